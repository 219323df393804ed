"""The frames that the tracker adds to tf, so that a viewer needs to know none of the robot's."""

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.messages.common import TF_MESSAGE, Make, Message, transform
from pmbm_tracker.settings import NODE_NAME

ROOM, LIDAR = "room", "lidar"
"""Under the node's name: the frame in which the walls stand still, and one that moves with the lidar."""


def viewing_frames(make: Make, header: Message, node: str, drift: Pose, lidar: Pose) -> Message:
    """A TFMessage with both frames. `drift` and `lidar` are their poses in the fixed frame."""
    links = [
        transform(make, header, f"{node}/{name}", pose.shift.real, pose.shift.imag, pose.yaw)
        for name, pose in ((ROOM, drift), (LIDAR, lidar))
    ]
    return make(TF_MESSAGE, transforms=links)


def without_viewing_frames(transforms: list[Message]) -> list[Message]:
    """Of a recording's transforms, those that are the robot's. An earlier tracker's would fight with this one's."""
    ours = f"/{NODE_NAME}/{ROOM}", f"/{NODE_NAME}/{LIDAR}"
    return [each for each in transforms if not f"/{each.child_frame_id}".endswith(ours)]
