"""Messages as objects of rclpy or rosbags: those that are copied, simulated or rare. `cdr` makes the outputs."""

import dataclasses
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from pmbm_tracker.geometry import rigid
from pmbm_tracker.geometry.pose import Pose

Message = Any
Make = Callable[..., Message]
"""`make("builtin_interfaces/msg/Time", sec=1, nanosec=0)`: a message of that type, from all of its fields.

Numbers must be Python's own, not NumPy's. Sequences of numbers are NumPy arrays of the field's type.
"""

TF_MESSAGE = "tf2_msgs/msg/TFMessage"
NANOSECONDS = 10**9
"""In a second."""


def plain(_: str, /, **fields: Any) -> Message:
    """The quickest `Make`, for a message that goes no further than this package."""
    return SimpleNamespace(**fields)


def time(make: Make, seconds: float) -> Message:
    """A Time, to the microsecond: a float holds no more of a date."""
    sec, nanosec = divmod(max(round(seconds * 1e6), 0) * 1000, NANOSECONDS)
    return make("builtin_interfaces/msg/Time", sec=sec, nanosec=nanosec)


def seconds(stamp: Message) -> float:
    """The inverse of `time`."""
    return float(stamp.sec + stamp.nanosec / NANOSECONDS)


def header(make: Make, stamp: Message, frame: str) -> Message:
    return make("std_msgs/msg/Header", stamp=stamp, frame_id=frame)


def transform(make: Make, parent: Message, child: str, *pose: float) -> Message:
    """A TransformStamped from the header `parent`. The `pose` is as for `rigid.spatial`."""
    x, y, z, i, j, k, w = map(float, rigid.spatial(*pose))
    shift = make("geometry_msgs/msg/Vector3", x=x, y=y, z=z)
    turn = make("geometry_msgs/msg/Quaternion", x=i, y=j, z=k, w=w)
    offset = make("geometry_msgs/msg/Transform", translation=shift, rotation=turn)
    return make("geometry_msgs/msg/TransformStamped", header=parent, child_frame_id=child, transform=offset)


def odometry(make: Make, seconds: float, child: str, pose: Pose) -> Message:
    """An Odometry from `odom`, with no twist. Only rclpy's `make` fills in the fields that are left out."""
    message = make("nav_msgs/msg/Odometry", header=header(make, time(make, seconds), "odom"), child_frame_id=child)
    place, turn = message.pose.pose.position, message.pose.pose.orientation
    place.x, place.y, turn.z, turn.w = pose.shift.real, pose.shift.imag, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
    return message


def convert(make: Make, value: Any) -> Any:
    """A message decoded by rosbags from a ROS 1 or ROS 2 bag, remade as a ROS 2 message."""
    if isinstance(value, list):
        return [convert(make, item) for item in value]
    if not dataclasses.is_dataclass(value):
        return value
    fields = {
        field.name: convert(make, getattr(value, field.name))
        for field in dataclasses.fields(value)
        if field.default is dataclasses.MISSING and field.name != "seq"  # Constants have a default; seq is ROS 1's.
    }
    for name in fields.keys() & {"frame_id", "child_frame_id"}:
        fields[name] = fields[name].lstrip("/")  # tf2 refuses the leading slash of ROS 1.
    return make(TF_MESSAGE if "transforms" in fields else value.__msgtype__, **fields)  # type: ignore[union-attr]


class StaticTransforms:
    """Every static transform so far. /tf_static keeps only a publisher's last message, so each must hold them all."""

    def __init__(self, make: Make) -> None:
        self._make = make
        self._by_child: dict[str, Message] = {}

    def add(self, transforms: list[Message]) -> Message:
        """Take these in, and return the TFMessage to publish."""
        self._by_child.update((each.child_frame_id, each) for each in transforms)
        return self._make(TF_MESSAGE, transforms=list(self._by_child.values()))
