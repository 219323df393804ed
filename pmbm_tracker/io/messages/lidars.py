"""The latest scan of each lidar, for viewers: its returns, and a mark where the lidar is and faces."""

from typing import NamedTuple

import numpy as np

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.cdr import Part, pose_of, sequence, serialise
from pmbm_tracker.io.messages.clouds import XYZ, of_places
from pmbm_tracker.io.messages.markers import TRIANGLE_LIST, deletion, marker, point, points
from pmbm_tracker.products.masking import places_of
from pmbm_tracker.scan import MOST_LIDARS, Scan

LIFETIME = 0.5
"""Seconds for which a lidar's scan is shown: the slowest turn at 2 Hz."""
DART = points([point(*xy) for xy in ((0.6, 0), (-0.4, 0.4), (-0.15, 0), (0.6, 0), (-0.15, 0), (-0.4, -0.4))])
"""The two triangles of a lidar's mark, in object widths."""
DARK_GREY = (0.1, 0.1, 0.1, 1.0)


class _Seen(NamedTuple):
    """A scan, whose poses are in the fixed frame as that lay in the room at the time."""

    time: float
    scan: Scan
    drift: Pose


class LatestScans:
    """RViz can show these whatever the scans' type, topic and tf. An older scan keeps its place in the room."""

    def __init__(self) -> None:
        self._seen: dict[str, _Seen] = {}
        self._drift = Pose()
        self._marks = 0

    def add(self, scan: Scan, drift: Pose, now: float) -> None:
        recent = [(name, seen) for name, seen in self._seen.items() if now - seen.time < LIFETIME]
        self._seen, self._drift = dict(recent[-MOST_LIDARS:]) | {scan.frame: _Seen(now, scan, drift)}, drift

    def poses(self) -> list[Pose]:
        """Of each lidar in the fixed frame, half way through its sweep, in the order of their names."""
        return [self._since(seen) @ _middle(seen.scan) for _, seen in sorted(self._seen.items())]

    def returns(self, header: Part, origin: complex = 0j) -> bytes:
        places = np.concatenate([self._since(seen).apply(places_of(seen.scan)) for seen in self._seen.values()])
        return of_places(header, XYZ, places - origin)

    def marks(self, header: Part, size: float) -> bytes:
        """A MarkerArray with a dart for each lidar, `size` metres long."""
        places = [pose_of(each, z=0.1) for each in self.poses()]
        marks = [
            marker(header, "lidar", number, TRIANGLE_LIST, place, (size, size, size), DARK_GREY, DART, lifetime=0)
            for number, place in enumerate(places)
        ]
        marks += [deletion(header, "lidar", number) for number in range(len(places), self._marks)]
        self._marks = len(places)
        return serialise(sequence(marks))

    def _since(self, seen: _Seen) -> Pose:
        """Takes the fixed frame as it was at a scan to the fixed frame as it is now."""
        return Pose() if seen.drift == self._drift else self._drift @ seen.drift.inverse()


def _middle(scan: Scan) -> Pose:
    start = Pose.of(scan.pose)
    return start if scan.end_pose is None else start @ start.to(Pose.of(scan.end_pose)).scaled(0.5)
