"""Tracks and points as PointCloud2 and PoseArray messages."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.messages.common import Make, Message, pose
from pmbm_tracker.result import TRACK_FIELDS, Result

XYZ = [("x", "<f4"), ("y", "<f4"), ("z", "<f4")]  # First and in single precision, as PCL and RViz expect.
_NOT_SINGLE = {"stamp": "<f8", "id": "<u4", "hidden": "<u4", "class": "<u4"}
_TRACK = np.dtype(
    [*XYZ, *((name, _NOT_SINGLE.get(name, "<f4")) for name in TRACK_FIELDS if name not in ("x", "y"))], align=True
)
_FOREGROUND = np.dtype([*XYZ, ("cluster", "<i4")])
_COLOURED = np.dtype([*XYZ, ("rgba", "<u4")])
_POINT_FIELD_TYPES = {"<i4": 5, "<u4": 6, "<f4": 7, "<f8": 8}


def tracks(make: Make, header: Message, result: Result) -> Message:
    """A point per track, with the columns of tracks.csv as its fields."""
    points = np.zeros(len(result.tracks), _TRACK)
    records = np.asarray(result.tracks)
    for name in TRACK_FIELDS:
        points[name] = records[name]
    return cloud(make, header, points)


def foreground(make: Make, header: Message, result: Result) -> Message:
    """The points that may be of objects, with their cluster."""
    points = np.zeros(len(result.foreground), _FOREGROUND)
    points["x"], points["y"] = result.foreground.T
    points["cluster"] = result.clusters
    return cloud(make, header, points)


def coloured(make: Make, header: Message, places: Floats, colours: Ints, z: float) -> Message:
    """Points x + iy, with colours as 0xAARRGGBB."""
    points = np.zeros(len(places), _COLOURED)
    points["x"], points["y"], points["z"], points["rgba"] = places.real, places.imag, z, colours
    return cloud(make, header, points)


def poses(make: Make, header: Message, result: Result) -> Message:
    """A pose per track, in the order of `tracks`."""
    rows = zip(result.tracks.x, result.tracks.y, result.tracks.yaw, strict=True)
    return make("geometry_msgs/msg/PoseArray", header=header, poses=[pose(make, *row) for row in rows])


def cloud(make: Make, header: Message, points: np.ndarray) -> Message:
    """A PointCloud2 of an array of records."""
    fields = [
        make("sensor_msgs/msg/PointField", name=name, offset=offset, datatype=_POINT_FIELD_TYPES[kind.str], count=1)
        for name, (kind, offset, *_) in (points.dtype.fields or {}).items()
    ]
    return make(
        "sensor_msgs/msg/PointCloud2",
        header=header,
        height=1,
        width=len(points),
        fields=fields,
        point_step=points.itemsize,
        row_step=points.nbytes,
        data=points.view(np.uint8),
        is_dense=True,
    )
