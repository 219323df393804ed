"""What the tracker refuses, before it changes any state."""

import math

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError
from pmbm_tracker.scan import Points, Scan

MOST_POINTS = 5000
"""Bare points in one step."""
FARTHEST = 1e8
"""Metres from the origin. Earth-centred and UTM coordinates are within it."""


def check(data: Scan | Points) -> None:
    """Raise `InputError` unless the input can be tracked."""
    if isinstance(data, Scan):
        _check_scan(data)
    elif isinstance(data, Points):
        _check_points(data)
    else:
        raise InputError(f"the tracker takes a Scan or Points, not {type(data).__name__}")


def _check_scan(scan: Scan) -> None:
    if np.ndim(scan.ranges) != 1 or not len(scan.ranges):
        raise InputError(f"a scan's ranges must be a row of one or more numbers, not of shape {np.shape(scan.ranges)}")
    span = abs(scan.angle_increment) * len(scan.ranges)
    if not (abs(scan.angle_min) <= 2 * math.tau and 0 < span <= 2 * math.tau):
        raise InputError(f"angle_min {scan.angle_min:g} and angle_increment {scan.angle_increment:g} make no sweep")
    if not math.isfinite(scan.time_increment):
        raise InputError(f"time_increment must be finite, not {scan.time_increment}")
    for pose in (scan.pose, scan.end_pose):
        if pose is not None:
            _check_pose(pose)


def _check_pose(pose: Floats) -> None:
    if not isinstance(pose, np.ndarray) or pose.shape != (4, 4):
        raise InputError("a pose must be a NumPy array of shape (4, 4)")
    *axes, position = pose[:3].T.tolist()
    if not math.hypot(*position) < FARTHEST:
        raise InputError(f"a pose must be finite and within {FARTHEST:g} m of the origin")
    for axis, other in zip(axes, axes[1:] + axes[:1], strict=True):
        if not abs(math.hypot(*axis) - 1) + abs(math.dist(axis, other) - math.sqrt(2)) < 1e-3:
            raise InputError("a pose must be a rigid motion, but its rotation is not orthonormal")


def _check_points(points: Points) -> None:
    if not np.size(points.xy):
        return
    if np.ndim(points.xy) != 2 or np.shape(points.xy)[1] != 2:
        raise InputError(f"points must have the shape (n, 2), not {np.shape(points.xy)}")
    if len(points.xy) > MOST_POINTS:
        raise InputError(f"there are {len(points.xy)} points at time {points.stamp:g}, and the limit is {MOST_POINTS}")
    if not np.abs(points.xy).max() < FARTHEST:
        raise InputError(f"a point at time {points.stamp:g} is not finite, or is over {FARTHEST:g} m from the origin")
