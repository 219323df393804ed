"""rclpy's message classes by name, for the shared message builders."""

import array
import re
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile

from pmbm_tracker.io.messages.ros_objects import TF_MESSAGE, Message
from pmbm_tracker.io.messages.typed import DEFINITIONS

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""For a publisher whose last message must reach those who subscribe later."""
_MSG_NAMES = {"double": "float64", "boolean": "bool"}
"""What a .msg file calls the types that rclpy names as IDL does."""


@cache
def message_class(type_name: str) -> Any:
    module, _, name = type_name.replace("/", ".").rpartition(".")
    return getattr(import_module(module), name)


@cache
def is_installed(type_name: str) -> bool:
    try:
        message_class(type_name)
    except (ImportError, AttributeError):
        return False
    return True


def mismatches(type_name: str) -> list[str]:
    """The types of this one's package that are not installed with the fields of messages/interfaces, in that order."""
    found = []
    for path in sorted(DEFINITIONS.glob(f"{type_name.partition('/')[0]}/*.msg")):
        name = f"{path.parent.name}/msg/{path.stem}"
        fields = message_class(name).get_fields_and_field_types() if is_installed(name) else {}
        lines = [f"{_MSG_NAMES.get(kind, kind)} {field}" for field, kind in fields.items()]
        if [re.sub(r"sequence<(.*)>", r"\1[]", line) for line in lines] != path.read_text("utf-8").splitlines():
            found.append(name)
    return found


def has_tf() -> bool:
    """Whether tf2_msgs is installed. Every ROS install has it, but the wheels do not."""
    return is_installed(TF_MESSAGE)


def make(type_name: str, /, **fields: Any) -> Message:
    """See `ros_objects.Make`."""
    for name, value in fields.items():
        if name == "level":  # A `byte`, for which rclpy wants bytes.
            fields[name] = bytes([value])
        elif isinstance(value, np.ndarray) and name != "covariance":  # Only fixed sizes stay NumPy arrays.
            native = value.astype(value.dtype.newbyteorder("="), copy=False)
            fields[name] = array.array(native.dtype.char, native.tobytes())
    return message_class(type_name)(**fields)
