"""What the public functions convert and what they refuse, before they change any state."""

import math
import reprlib
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from numbers import Integral, Real
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pmbm_tracker.arrays import Floats, Places
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.result import Grid
from pmbm_tracker.scan import Points, Scan

MOST_POINTS = 5000
"""Bare points in one step."""
MOST_DETECTIONS = 500
"""People that another detector reports in one step: as many as a scan can hold pairs of legs."""
FARTHEST = 1e8
"""Metres from the origin. Earth-centred and UTM coordinates are within it."""
LARGEST_ERROR = 1e4
"""Metres: the largest standard deviation of a point."""
THINNEST_ERROR = 1e-5
"""A point's error ellipse is at least this wide, as a share of its length, so that its covariance can be inverted."""
ROUNDING = 1e-6
"""The share of its largest entry by which a covariance may be off, as it is after single precision."""

Data = TypeVar("Data", bound=Scan | Points)
_NUMBERS: tuple[str, ...] = (
    "stamp",
    "angle_min",
    "angle_increment",
    "range_min",
    "range_max",
    "time_increment",
    "scan_time",
)
_NUMBERS += ("free_range",)
_numbers_of = attrgetter(*_NUMBERS)
_PLAIN_NUMBERS, _PLAIN_POSES = {float, int, np.float64}, {np.ndarray, type(None)}


def checked(data: Data) -> Data:
    """The input with its stamp in seconds and its lists as arrays. Raises `InputError` unless it can be tracked."""
    if isinstance(data, Points):
        return _points(data)  # type: ignore[return-value]
    if not isinstance(data, Scan):
        hint = "; give an array of positions as Points(stamp, xy)" * isinstance(data, np.ndarray | list | tuple)
        raise InputError(f"the tracker takes a Scan or Points, not {type(data).__name__}{hint}")
    scan = data if _is_plain(data) else _converted(data)
    _check_scan(scan)
    return scan  # type: ignore[return-value]


def _is_plain(scan: Scan) -> bool:
    """Whether it needs no conversion. This is the quick way for nearly every scan."""
    if not _PLAIN_NUMBERS.issuperset(map(type, _numbers_of(scan))):
        return False
    if not (type(scan.ranges) is np.ndarray and scan.ranges.dtype.kind == "f"):
        return False
    return type(scan.pose) in _PLAIN_POSES and type(scan.end_pose) in _PLAIN_POSES


def _converted(scan: Scan) -> Scan:
    values: dict[str, Any] = {"stamp": seconds(scan.stamp), "ranges": numbers("a scan's ranges", scan.ranges)}
    for name in _NUMBERS[1:]:
        if not isinstance(value := getattr(scan, name), Real):
            raise InputError(f"a scan's {name} must be a number, not {reprlib.repr(value)}")
        values[name] = float(value)
    for name in ("pose", "end_pose"):
        if (pose := getattr(scan, name)) is not None:
            values[name] = numbers(f"a scan's {name}", pose)
    return replace(scan, **values)


def _check_scan(scan: Scan) -> None:
    if scan.ranges.ndim != 1 or not len(scan.ranges):
        raise InputError(f"a scan's ranges must be a row of one or more numbers, not of shape {np.shape(scan.ranges)}")
    of_type("a scan's frame", scan.frame, str)
    if not isinstance(scan.has_odometry, int | np.bool_ | np.integer):
        raise InputError(f"a scan's has_odometry must be True or False, not {reprlib.repr(scan.has_odometry)}")
    span = abs(scan.angle_increment) * len(scan.ranges)
    if not (abs(scan.angle_min) <= 2 * math.tau and 0 < span <= 2 * math.tau):
        raise InputError(f"angle_min {scan.angle_min:g} and angle_increment {scan.angle_increment:g} make no sweep")
    if not math.isfinite(scan.time_increment):
        raise InputError(f"time_increment must be finite, not {scan.time_increment}")
    for pose in (scan.pose, scan.end_pose):
        if pose is not None:
            _check_pose(pose)


def _check_pose(pose: Floats) -> None:
    if pose.shape != (4, 4):
        raise InputError(f"a pose must have the shape (4, 4), not {pose.shape}")
    (a, b, c, x), (d, e, f, y), (g, h, i, z), _ = pose.tolist()
    if not math.hypot(x, y, z) < FARTHEST:
        raise InputError(f"a pose must be finite and within {FARTHEST:g} m of the origin")
    x_axis, y_axis, z_axis = (a, d, g), (b, e, h), (c, f, i)
    for axis, other in ((x_axis, y_axis), (y_axis, z_axis), (z_axis, x_axis)):
        if not abs(math.hypot(*axis) - 1) + abs(math.dist(axis, other) - math.sqrt(2)) < 1e-3:
            raise InputError("a pose must be a rigid motion, but its rotation is not orthonormal")


def _points(points: Points) -> Points:
    stamp, xy = seconds(points.stamp), numbers("points", points.xy)
    if not xy.size:
        return Points(stamp, np.empty((0, 2)))
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise InputError(f"points must have the shape (n, 2), not {xy.shape}")
    if len(xy) > MOST_POINTS:
        raise InputError(f"there are {len(xy)} points at time {stamp:g}, and the limit is {MOST_POINTS}")
    if not np.abs(xy).max() < FARTHEST:
        raise InputError(f"a point at time {stamp:g} is not finite, or is over {FARTHEST:g} m from the origin")
    if points.covariance is None:
        return Points(stamp, xy)
    errors = numbers("the covariance of the points", points.covariance)
    if errors.shape not in ((2, 2), (len(xy), 2, 2)):
        raise InputError(f"the covariance must have the shape (2, 2) or ({len(xy)}, 2, 2), not {errors.shape}")
    if not np.abs(errors).max() <= LARGEST_ERROR**2:
        raise InputError(f"a point's covariance at time {stamp:g} is not finite, or is over ({LARGEST_ERROR:g} m)²")
    errors = covariances(f"a point's covariance at time {stamp:g}", errors)
    errors += THINNEST_ERROR**2 * errors.max(axis=(-1, -2), keepdims=True) * np.eye(2)
    return Points(stamp, xy, np.broadcast_to(errors, (len(xy), 2, 2)))


def checked_detections(detections: Any) -> Floats | None:
    """Rows of x, y and probability as an array, or None if there are none."""
    rows = numbers("detections", detections)
    if not rows.size:
        return None
    if rows.ndim != 2 or rows.shape[1] != 3:
        raise InputError(f"detections must be rows of x, y and probability, of shape (n, 3), not {rows.shape}")
    if len(rows) > MOST_DETECTIONS:
        raise InputError(f"there are {len(rows)} detections, and the limit is {MOST_DETECTIONS}")
    if not np.abs(rows[:, :2]).max() < FARTHEST:
        raise InputError(f"a detection's x or y is not finite, or is over {FARTHEST:g} m from the origin")
    if len(wrong := rows[~((rows[:, 2] >= 0) & (rows[:, 2] <= 1)), 2]):
        raise InputError(f"a detection's probability must be from 0 to 1, not {wrong[0]:g}")
    return rows


def checked_map(grid: Grid | None) -> Grid | None:
    """An occupancy map with its values as an array. Raises `InputError` unless the tracker can use it."""
    if grid is None:
        return None
    of_type("a map", grid, Grid)
    values = grid.values
    if not (type(values) is np.ndarray and values.dtype.kind == "f"):  # A large map in single precision stays so.
        values = numbers("a map's values", values)
    if values.ndim != 2 or not values.size:
        raise InputError(f"a map's values must have the shape (rows, columns), not {values.shape}")
    if (values < 0).any() or (values > 1).any():
        raise InputError("a map's values must be from 0 to 1, or NaN where unknown; an OccupancyGrid's are in per cent")
    resolution = float(finite("a map's resolution", grid.resolution, ()))
    if resolution <= 0:
        raise InputError(f"a map's resolution must be above 0, not {resolution:g}")
    x, y = finite("a map's origin", grid.origin, (2,)).tolist()
    return Grid(values, resolution, (x, y), float(finite("a map's yaw", grid.yaw, ())))


def checked_path(name: str, path: Any) -> Path:
    if not isinstance(path, str | PathLike) or "\0" in str(path):
        raise InputError(f"{name} must be the path of a file, not {reprlib.repr(path)}")
    return Path(path)


def checked_way(path: Any) -> Places:
    """A robot's path as points x + iy, without repeats."""
    xy = numbers("a path", path)
    if xy.ndim != 2 or xy.shape[1] != 2 or not (np.abs(xy) < FARTHEST).all():
        raise InputError(f"a path must be numbers within ±{FARTHEST:g} of the shape (n, 2), such as [(0, 0), (2, 0)]")
    places = as_complex(xy)
    places = places[np.diff(places, prepend=np.inf) != 0]
    if len(places) < 2:
        raise InputError("a path must have two or more different points, to show which way the robot goes")
    return places


def checked_links(links: Any) -> list[Any]:
    """Static transforms, each as parent, child, x, y and yaw, and perhaps z, roll and pitch. None stands for none."""
    with suppress(TypeError, ValueError):
        rows = [(a, b, *map(float, pose)) for a, b, *pose in (() if links is None else links)]
        if all(isinstance(name, str) and len(row) in (5, 8) for row in rows for name in row[:2]):
            return rows
    raise InputError(f"static_tf must be a list of (parent, child, x, y, yaw), not {reprlib.repr(links)}")


def of_type(name: str, value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {reprlib.repr(value)}")
    return int(value)


def finite(name: str, values: Any, shape: tuple[int, ...]) -> Floats:
    """`values` as an array, which must have this shape."""
    array = numbers(name, values)
    if array.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, not {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {array.tolist()}")
    return array


def covariances(name: str, matrices: Floats) -> Floats:
    """One or more finite matrices, with what rounding has done to their symmetry and their eigenvalues undone."""
    mirrored, slack = matrices.swapaxes(-1, -2), ROUNDING * np.abs(matrices).max(axis=(-1, -2), keepdims=True)
    symmetric = (matrices + mirrored) / 2
    least = np.linalg.eigvalsh(symmetric)[..., :1, None]
    if (np.abs(matrices - mirrored) > slack).any() or (least < -slack).any():
        raise InputError(f"{name} must be symmetric, with no negative eigenvalue")
    return symmetric - np.minimum(least, 0) * np.eye(matrices.shape[-1])


def numbers(name: str, values: Any) -> Floats:
    """An array of real numbers, from an array or from nested lists. What is masked becomes NaN."""
    with suppress(TypeError, ValueError, OverflowError):
        if not np.iscomplexobj(values) and values is not None:
            is_masked = isinstance(values, np.ma.MaskedArray)
            return values.astype(float).filled(np.nan) if is_masked else np.asarray(values, float)
    raise InputError(f"{name} must be an array of real numbers, not {reprlib.repr(values)}")


def finite_seconds(stamp: Any) -> float:
    if not math.isfinite(value := seconds(stamp)):
        raise InputError(f"a stamp must be finite, not {value}")
    return value


def seconds(stamp: Any) -> float:
    """A stamp as a number. Dates count from 1970, and one with no time zone is in local time, as in Python."""
    if isinstance(stamp, datetime):
        return stamp.timestamp()
    if isinstance(stamp, timedelta):
        return stamp.total_seconds()
    if isinstance(stamp, np.datetime64 | np.timedelta64):
        return float(
            (stamp - np.datetime64(0, "s") if isinstance(stamp, np.datetime64) else stamp) / np.timedelta64(1, "s")
        )
    if isinstance(stamp, Real):
        return float(stamp)
    if hasattr(stamp, "sec") and hasattr(stamp, "nanosec"):
        return stamp.sec + stamp.nanosec * 1e-9
    raise InputError(f"a stamp must be seconds, a datetime, a timedelta or a ROS stamp, not {reprlib.repr(stamp)}")
