"""The frames that the tracker adds to tf, so that a viewer needs to know none of the robot's."""

import re

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.cdr import Part, pose_of, sequence, serialise, string
from pmbm_tracker.io.messages.common import Message
from pmbm_tracker.settings import NODE_NAME

ROOM, LIDAR = "room", "lidar"
"""Under the node's name: the frame in which the walls stand still, and one that moves with the lidar."""
TILE = 32_000.0
"""Metres. A cloud's points are float32, which keeps 1 mm within half this distance of their frame's origin."""

_OURS = re.compile(rf"(^|/){NODE_NAME}/({ROOM}|{LIDAR}|at_-?\d+_-?\d+)$")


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
