"""What lets a viewer work with any robot: tf frames of the tracker's own, and each lidar's returns and place."""

import re
from typing import NamedTuple

import numpy as np

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.cdr import Part, pose_of, sequence, serialise, string
from pmbm_tracker.io.messages.clouds import XYZ, of_places
from pmbm_tracker.io.messages.markers import TRIANGLE_LIST, deletion, marker, point, points
from pmbm_tracker.io.messages.ros_objects import Message
from pmbm_tracker.products.masking import places_of
from pmbm_tracker.scan import MOST_LIDARS, Scan
from pmbm_tracker.settings import NODE_NAME

LIFETIME = 0.5
"""Seconds for which a lidar's scan is shown: the slowest turn at 2 Hz."""
DART = points([point(*xy) for xy in ((0.6, 0), (-0.4, 0.4), (-0.15, 0), (0.6, 0), (-0.15, 0), (-0.4, -0.4))])
"""The two triangles of a lidar's mark, as shares of its length."""
DARK_GREY = (0.1, 0.1, 0.1, 1.0)
ROOM, LIDAR = "room", "lidar"
"""Under the node's name: the frame in which the walls stand still, and one that moves with the lidar."""
TILE = 32_000.0
"""Metres. A cloud's points are float32, which keeps 1 mm within half this distance of their frame's origin."""

_OURS = re.compile(rf"(^|/){NODE_NAME}/({ROOM}|{LIDAR}|at_-?\d+_-?\d+)$")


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


def cloud_origin(place: complex) -> complex:
    """The origin for clouds round a place x + iy. It is 0 unless that is far out, as it is in a UTM frame."""
    return complex(TILE * round(place.real / TILE), TILE * round(place.imag / TILE))


def cloud_frame(node: str, origin: complex) -> str:
    """The fixed frame, shifted to this origin. Each origin has its own name, so that no frame ever jumps."""
    return f"{node}/at_{origin.real:.0f}_{origin.imag:.0f}"


def viewing_frames(header: Part, node: str, drift: Pose, lidar: Pose, origin: complex = 0j) -> bytes:
    """A TFMessage with both frames, and that of the clouds if they have one. The poses are in the fixed frame."""
    frames = {f"{node}/{ROOM}": drift, f"{node}/{LIDAR}": lidar}
    if origin:
        frames[cloud_frame(node, origin)] = Pose(origin)
    links = [(header, string(name), pose_of(place)) for name, place in frames.items()]
    return serialise(sequence(links))


def without_viewing_frames(transforms: list[Message]) -> list[Message]:
    """Of a recording's transforms, those that are the robot's. An earlier tracker's would fight with this one's."""
    return [each for each in transforms if not _OURS.search(each.child_frame_id)]
