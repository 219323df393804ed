"""Tracks and points as PointCloud2 and PoseArray messages."""

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.lidar.scan import Scan
from pmbm_tracker.messages.common import Make, Message, pose
from pmbm_tracker.result import TRACK_FIELDS, Result

RETURNS_LIFETIME = 0.5
"""Seconds for which a lidar's scan is shown: the slowest turn at 2 Hz."""

_XYZ = [("x", "<f4"), ("y", "<f4"), ("z", "<f4")]  # First and in single precision, as PCL and RViz expect.
_NOT_SINGLE = {"stamp": "<f8", "id": "<u4", "hidden": "<u4"}
_TRACK = np.dtype(
    [*_XYZ, *((name, _NOT_SINGLE.get(name, "<f4")) for name in TRACK_FIELDS if name not in ("x", "y"))], align=True
)
_FOREGROUND = np.dtype([*_XYZ, ("cluster", "<i4")])
_POINT_FIELD_TYPES = {"<i4": 5, "<u4": 6, "<f4": 7, "<f8": 8}


def tracks(make: Make, header: Message, result: Result) -> Message:
    """A point per track, with the columns of tracks.csv as its fields."""
    points = np.zeros(len(result.tracks), _TRACK)
    records = np.asarray(result.tracks)
    for name in TRACK_FIELDS:
        points[name] = records[name]
    return _cloud(make, header, points)


def foreground(make: Make, header: Message, result: Result) -> Message:
    """The points that the filter saw, with their cluster."""
    points = np.zeros(len(result.foreground), _FOREGROUND)
    points["x"], points["y"] = result.foreground.T
    points["cluster"] = result.clusters
    return _cloud(make, header, points)


def poses(make: Make, header: Message, result: Result) -> Message:
    """A pose per track, in the order of `tracks`."""
    rows = zip(result.tracks.x, result.tracks.y, result.tracks.yaw, strict=True)
    return make("geometry_msgs/msg/PoseArray", header=header, poses=[pose(make, *row) for row in rows])


class Returns:
    """The latest scan of each lidar in the fixed frame, which RViz can show whatever the scans' type, topic and tf."""

    def __init__(self, make: Make) -> None:
        self._make = make
        self._latest: dict[str, tuple[float, Floats]] = {}

    def build(self, header: Message, scan: Scan, now: float) -> Message:
        self._latest = {name: last for name, last in self._latest.items() if now - last[0] < RETURNS_LIFETIME}
        self._latest[scan.frame] = now, _returns(scan)
        xy = np.concatenate([xy for _, xy in self._latest.values()], axis=1)
        points = np.zeros(xy.shape[1], _XYZ)
        points["x"], points["y"] = xy
        return _cloud(self._make, header, points)


def _returns(scan: Scan) -> Floats:
    """(2, n) where the beams that hit something end, each from the sensor's pose as it was fired."""
    beams = np.flatnonzero((scan.ranges > scan.range_min) & (scan.ranges < scan.range_max))
    angles, ranges = scan.angle_min + scan.angle_increment * beams, scan.ranges[beams]
    local = np.array([ranges * np.cos(angles), ranges * np.sin(angles)])
    if scan.pose is None:
        return local
    xy = scan.pose[:2, :2] @ local + scan.pose[:2, 3:]
    if scan.end_pose is not None:
        xy += (scan.end_pose[:2, :2] @ local + scan.end_pose[:2, 3:] - xy) * beams / max(len(scan.ranges) - 1, 1)
    return xy


def _cloud(make: Make, header: Message, points: np.ndarray) -> Message:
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
