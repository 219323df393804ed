"""Tracks, their predicted paths and the foreground as PointCloud2 and PoseArray messages."""

from functools import cache

import numpy as np
from numpy.typing import DTypeLike

from pmbm_tracker.arrays import Floats, Ints, Places
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.io.messages.cdr import Part, array, pose, sequence, serialise, string
from pmbm_tracker.result import TRACK_FIELDS, Result
from pmbm_tracker.settings import Settings

XYZ = [("x", "<f4"), ("y", "<f4"), ("z", "<f4")]  # First and in single precision, as PCL and RViz expect.
_NOT_SINGLE = {"stamp": "<f8", "id": "<u4", "hidden": "<u4", "class": "<u4", "scan": "<u4"}
_OTHER_COLUMNS = [(name, _NOT_SINGLE.get(name, "<f4")) for name in TRACK_FIELDS if name not in ("x", "y")]
_TRACK = np.dtype([*XYZ, *_OTHER_COLUMNS, ("x_double", "<f8"), ("y_double", "<f8")], align=True)
_COLUMNS = _TRACK[list(TRACK_FIELDS)]  # NumPy assigns fields by their order, and not by their names.
_FOREGROUND = np.dtype([*XYZ, ("cluster", "<i4"), ("score", "<f4")])
_COLOURED = np.dtype([*XYZ, ("rgba", "<u4")])
_POINT_FIELD_TYPES = {"<i4": 5, "<u4": 6, "<f4": 7, "<f8": 8}
SWEPT_HEIGHT = 0.25
"""Metres above the fixed frame's floor. By default the collision monitor takes points from 0.05 to 0.5 m."""
OUTLINE_POINTS = 16
STRIDE = 0.5
"""Object widths between one outline and the next, so that they overlap and no zone fits between them."""
MOST_OUTLINES = 40
"""Along one path, however fast the track."""

_SWEPT = np.dtype([*XYZ, ("id", "<u4"), ("time", "<f4")])
_CIRCLE = np.exp(2j * np.pi * np.arange(OUTLINE_POINTS) / OUTLINE_POINTS)
_OUTLINES = {"round": _CIRCLE / 2, "box": _CIRCLE / np.maximum(np.abs(_CIRCLE.real), np.abs(_CIRCLE.imag)) / 2}


def tracks(header: Part, result: Result) -> bytes:
    """A point per track, with the columns of tracks.csv as its fields, and its position again in double precision."""
    points = np.zeros(len(result.tracks), _TRACK)
    points.view(_COLUMNS)[:] = result.tracks
    points["x_double"], points["y_double"] = result.tracks["x"], result.tracks["y"]
    return cloud(header, points)


def foreground(header: Part, result: Result, origin: complex = 0j) -> bytes:
    """The points that may be of objects, with their cluster and score. `origin` is that of the header's frame."""
    scores = result.scores if len(result.scores) else 0.0
    return of_places(header, _FOREGROUND, as_complex(result.foreground) - origin, cluster=result.clusters, score=scores)


def coloured(header: Part, places: Places, colours: Ints, z: float) -> bytes:
    """Points x + iy, with colours as 0xAARRGGBB."""
    return of_places(header, _COLOURED, places, z=z, rgba=colours)


def poses(header: Part, result: Result) -> bytes:
    """A pose per track, in the order of `tracks`."""
    return serialise(header, sequence([[pose(*row)] for row in np.asarray(result.tracks)[["x", "y", "yaw"]].tolist()]))


def of_places(header: Part, record: DTypeLike, places: Places, **columns: Floats | Ints | float) -> bytes:
    """A PointCloud2 of points x + iy. A field that is not among the `columns` is zero."""
    points = np.zeros(places.shape, record)
    for name, column in {"x": places.real, "y": places.imag, **columns}.items():
        points[name] = column
    return cloud(header, points.ravel())


def cloud(header: Part, points: np.ndarray) -> bytes:
    """A PointCloud2 of a row of records."""
    return serialise(
        header,
        ("II", (1, len(points))),  # height, width
        _point_fields(points.dtype),
        ("?II", (False, points.itemsize, points.nbytes)),  # is_bigendian, point_step, row_step
        array(points.view(np.uint8)),
        ("?", (True,)),  # is_dense
    )


@cache
def _point_fields(record: np.dtype) -> Part:
    fields = [
        (string(name), ("IBI", (offset, _POINT_FIELD_TYPES[kind.str], 1)))  # name, offset, datatype, count
        for name, (kind, offset, *_) in (record.fields or {}).items()
    ]
    return sequence(fields)


def swept(header: Part, records: np.recarray, settings: Settings, origin: complex = 0j) -> bytes:
    """For Nav2's collision monitor: the tracks' outlines at constant velocity, from now until `forecast_time`.

    Each point has its track's `id`, and its `time` ahead. `origin` is that of the header's frame.
    """
    tracks, horizon = np.asarray(records), settings.forecast_time
    unit = np.array([_OUTLINES[each.outline] for each in settings.by_class])[tracks["class"]]
    centre, velocity = tracks["x"] + 1j * tracks["y"], tracks["vx"] + 1j * tracks["vy"]
    outlines = tracks["length"][:, None] * unit.real + 1j * tracks["width"][:, None] * unit.imag
    outlines = centre[:, None] + outlines * np.exp(1j * tracks["yaw"])[:, None]

    width = settings.of_classes("object_width")[tracks["class"]]
    strides = np.ceil(np.abs(velocity) * horizon / (STRIDE * width)).astype(int)
    strides = np.minimum(strides, MOST_OUTLINES - 1)
    track, stride = (np.arange(MOST_OUTLINES) <= strides[:, None]).nonzero()
    time = horizon * stride / np.maximum(strides[track], 1)
    places = outlines[track] + (velocity[track] * time)[:, None]
    return of_places(header, _SWEPT, places - origin, z=SWEPT_HEIGHT, id=tracks["id"][track, None], time=time[:, None])
