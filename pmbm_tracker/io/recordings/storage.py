"""What the readers of the three bag formats share."""

import heapq
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple, Protocol

Record = tuple[int, str, str, bytes]
"""Bag time in nanoseconds, topic, ROS 2 type name, and the serialised message."""


class Channel(NamedTuple):
    """A topic, with one of its types."""

    topic: str
    type_name: str

    @classmethod
    def of(cls, topic: str, type_name: str) -> "Channel":
        """With the type named as in ROS 2: sensor_msgs/LaserScan becomes sensor_msgs/msg/LaserScan."""
        if type_name.count("/") == 1:
            type_name = type_name.replace("/", "/msg/")
        return cls(topic, "tf2_msgs/msg/TFMessage" if type_name == "tf/msg/tfMessage" else type_name)


class Storage(Protocol):
    """One file of a bag."""

    path: Path
    counts: dict[Channel, int]
    ros1_topics: set[str]
    """Those whose messages are serialised as in ROS 1, and not as CDR."""
    damaged: bool
    """Part of the file cannot be read."""

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The messages of these topics, by bag time."""


def read_up_to(file: BinaryIO, size: int) -> bytes:
    """`size` bytes, or what the file has left: a corrupt size must not be allocated."""
    here = file.tell()
    left = file.seek(0, 2) - here
    file.seek(here)
    return file.read(max(min(size, left), 0))


def in_time_order(chunks: Iterable[tuple[int, int]], load: Callable[[int], Iterable[Record]]) -> Iterator[Record]:
    """Merge chunks, given as (first time, position), holding only those that overlap in time."""
    pending: list[tuple[int, int, int, Record]] = []
    for start, position in sorted(chunks):
        while pending and pending[0][0] < start:
            yield heapq.heappop(pending)[3]
        for index, record in enumerate(load(position)):
            heapq.heappush(pending, (record[0], position, index, record))
    while pending:
        yield heapq.heappop(pending)[3]
