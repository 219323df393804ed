"""The latest scan of each lidar, for viewers: its returns, and a mark where the lidar is and faces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.geometry.pose import Pose, as_complex
from pmbm_tracker.messages.clouds import XYZ, cloud
from pmbm_tracker.messages.common import Make, Message, point, pose, vector
from pmbm_tracker.messages.markers import DELETE, MARKER, MARKERS, TRIANGLE_LIST
from pmbm_tracker.scan import MOST_LIDARS, Scan, returns

LIFETIME = 0.5
"""Seconds for which a lidar's scan is shown: the slowest turn at 2 Hz."""
DART = ((0.6, 0), (-0.4, 0.4), (-0.15, 0), (0.6, 0), (-0.15, 0), (-0.4, -0.4))
"""The two triangles of a lidar's mark, in object widths."""


@dataclass
class _Seen:
    """A scan, whose poses are in the fixed frame as that lay in the room at the time."""

    time: float
    scan: Scan
    drift: Pose

    @cached_property
    def returns(self) -> Floats:
        return as_complex(returns(self.scan))


class LatestScans:
    """RViz can show these whatever the scans' type, topic and tf. An older scan keeps its place in the room."""

    def __init__(self, make: Make) -> None:
        self._make = make
        self._seen: dict[str, _Seen] = {}
        self._drift = Pose()
        self._marks = 0

    def add(self, scan: Scan, drift: Pose, now: float) -> None:
        recent = [(name, seen) for name, seen in self._seen.items() if now - seen.time < LIFETIME]
        self._seen, self._drift = dict(recent[-MOST_LIDARS:]) | {scan.frame: _Seen(now, scan, drift)}, drift

    def poses(self) -> list[Pose]:
        """Of each lidar in the fixed frame, half way through its sweep, in the order of their names."""
        return [self._since(seen) @ _middle(seen.scan) for _, seen in sorted(self._seen.items())]

    def returns(self, header: Message) -> Message:
        places = np.concatenate([self._since(seen).apply(seen.returns) for seen in self._seen.values()])
        points = np.zeros(len(places), XYZ)
        points["x"], points["y"] = places.real, places.imag
        return cloud(self._make, header, points)

    def marks(self, header: Message, size: float) -> Message:
        """A MarkerArray with a dart for each lidar, `size` metres long."""
        make, poses = self._make, self.poses()
        dart = {
            "type": TRIANGLE_LIST,
            "points": [point(make, x, y) for x, y in DART],
            "scale": vector(make, size, size, size),
            "color": make("std_msgs/msg/ColorRGBA", r=0.1, g=0.1, b=0.1, a=1.0),
        }
        places = [pose(make, each.shift.real, each.shift.imag, each.yaw, z=0.1) for each in poses]
        marks = [make(MARKER, header=header, ns="lidar", id=n, pose=place, **dart) for n, place in enumerate(places)]
        marks += [make(MARKER, header=header, ns="lidar", id=n, action=DELETE) for n in range(len(poses), self._marks)]
        self._marks = len(poses)
        return make(MARKERS, markers=marks)

    def _since(self, seen: _Seen) -> Pose:
        """Takes the fixed frame as it was at a scan to the fixed frame as it is now."""
        return Pose() if seen.drift == self._drift else self._drift @ seen.drift.inverse()


def _middle(scan: Scan) -> Pose:
    start = Pose.of(scan.pose)
    return start if scan.end_pose is None else start @ start.to(Pose.of(scan.end_pose)).scaled(0.5)
