"""Messages as the bytes that DDS sends and bags store, which is many times quicker than making an object of each field.

That encoding, CDR, is a message's numbers in the order of its definition, each aligned to its own size, as `struct`
packs them by default. The definitions that the outputs use are the same from Humble on.
"""

import math
import struct
import sys
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np

from pmbm_tracker.geometry.pose import Pose

Part = tuple[str, Sequence[Any]]
"""Successive fields of a message, as a `struct` format and its values. A Point is `("3d", (x, y, z))`."""

EMPTY: Part = ("I", (0,))
"""A sequence of any type with nothing in it."""
_ENCODING = bytes([0, sys.byteorder == "little", 0, 0])


def serialise(*parts: Part) -> bytes:
    """The message that has these fields."""
    layout, values = join(*parts)
    return _ENCODING + struct.pack(layout, *values)


def join(*parts: Part) -> Part:
    layouts, values = zip(*parts, strict=True)
    return "".join(layouts), [*chain(*values)]


def sequence(items: Sequence[Sequence[Part]]) -> Part:
    """A sequence of messages, from the fields of each."""
    return join(("I", (len(items),)), *chain(*items))


def array(values: np.ndarray) -> Part:
    """A sequence of numbers of up to four bytes each."""
    return f"I{values.nbytes}s", (values.size, values.tobytes())


def block(*parts: Part) -> Part:
    """Fields packed once, to go into many messages. The first has four bytes, and none has more."""
    data = serialise(*parts)[len(_ENCODING) :]
    return f"0I{len(data)}s", (data,)


@lru_cache(maxsize=1024)
def string(text: str) -> Part:
    data = text.encode() + b"\0"
    return f"I{len(data)}s", (len(data), data)


def header(sec: int, nanosec: int, frame: str) -> Part:
    return block(("iI", (sec, nanosec)), string(frame))


def header_of(message: Any) -> Part:
    return header(message.stamp.sec, message.stamp.nanosec, message.frame_id)


def pose(x: float, y: float, yaw: float = 0.0, z: float = 0.0) -> Part:
    """A Pose or a Transform."""
    return "7d", (x, y, z, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def pose_of(place: Pose, z: float = 0.0) -> Part:
    return pose(place.shift.real, place.shift.imag, place.yaw, z)
