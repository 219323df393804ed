"""rclpy's message classes by name, for the shared message builders."""

import array
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile

from pmbm_tracker.messages.common import TF_MESSAGE, Message

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""For a publisher whose last message must reach those who subscribe later."""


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


def has_tf() -> bool:
    """Whether tf2_msgs is installed. Every ROS install has it, but the wheels do not."""
    return is_installed(TF_MESSAGE)


def make(type_name: str, /, **fields: Any) -> Message:
    """See `messages.common.Make`."""
    for name, value in fields.items():
        if name == "level":  # A `byte`, for which rclpy wants bytes.
            fields[name] = bytes([value])
        elif isinstance(value, np.ndarray) and name != "covariance":  # Only fixed sizes stay NumPy arrays.
            native = value.astype(value.dtype.newbyteorder("="), copy=False)
            fields[name] = array.array(native.dtype.char, native.tobytes())
    return message_class(type_name)(**fields)
