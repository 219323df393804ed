"""Reads a ROS 1 bag chunk by chunk.

The reader of rosbags holds an index of every message, and refuses a bag whose recorder was killed.
"""

import bz2
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from pmbm_tracker.errors import InputError
from pmbm_tracker.io.recordings.storage import Channel, Record, in_time_order, read_up_to

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_DAMAGE = (struct.error, KeyError, ValueError, OSError, EOFError, RuntimeError, StopIteration)

_Header = dict[bytes, bytes]


class Ros1File:
    """A bag of format 2.0: plain, bz2 or lz4, with or without its index."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged = False
        self._channels: dict[int, Channel] = {}
        self._chunks: dict[int, tuple[int, dict[int, int]]] = {}
        """By position: the first time, and the messages of each connection."""
        with path.open("rb") as file:
            file.seek(len(MAGIC))
            header, _ = next(_records(file), ({}, b""))
            if header.get(b"encryptor"):
                raise InputError(f"{path} is encrypted; decrypt it with 'rosbag decrypt'")
            first_chunk = file.tell()
            if not self._read_index(file, header):
                self.damaged = True
                self._rebuild_index(file, first_chunk)
        self.counts: dict[Channel, int] = Counter()
        for _, counts in self._chunks.values():
            for connection in counts.keys() & self._channels.keys():
                self.counts[self._channels[connection]] += counts[connection]
        self.ros1_topics = {channel.topic for channel in self.counts}

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The messages of these topics, by bag time."""
        wanted = {connection: channel for connection, channel in self._channels.items() if channel.topic in topics}

        def load(position: int) -> Iterator[Record]:
            file.seek(position)
            for connection, time, data in self._messages(file):
                if connection in wanted:
                    yield (time, *wanted[connection], data)

        chunks = [(start, position) for position, (start, counts) in self._chunks.items() if counts.keys() & wanted]
        with self.path.open("rb") as file:
            yield from in_time_order(chunks, load)

    def _read_index(self, file: BinaryIO, bag_header: _Header) -> bool:
        try:
            if not (position := _integer(bag_header[b"index_pos"])):
                return False
            file.seek(position)
            for header, data in _records(file):
                if header[b"op"] == _CONNECTION:
                    self._add_connection(header, data)
                elif header[b"op"] == _CHUNK_INFO:
                    counts = dict(struct.iter_unpack("<II", data))
                    self._chunks[_integer(header[b"chunk_pos"])] = (_time(header[b"start_time"]), counts)
            complete = len(self._chunks) == _integer(bag_header[b"chunk_count"])
            return complete and all(chunk < position for chunk in self._chunks)
        except _DAMAGE:
            return False

    def _rebuild_index(self, file: BinaryIO, position: int) -> None:
        self._chunks.clear()
        end = file.seek(0, 2)
        while position < end:
            file.seek(position)
            messages = [(connection, time) for connection, time, _ in self._messages(file)]
            if messages:
                self._chunks[position] = (min(time for _, time in messages), Counter(each for each, _ in messages))
            position = file.tell()

    def _messages(self, file: BinaryIO) -> Iterator[tuple[int, int, bytes]]:
        """(connection, time, data) from the record at the file's position, if it is a chunk, up to any damage."""
        try:
            header, data = next(_records(file))
            if header[b"op"] != _CHUNK:
                return
            if not data and not _integer(header[b"size"]):  # The recorder was killed before it wrote this chunk's size.
                data = file.read()
            for inner, content in _records(BytesIO(_decompress(header[b"compression"], data)), whole=True):
                if inner[b"op"] == _MESSAGE:
                    yield _integer(inner[b"conn"]), _time(inner[b"time"]), content
                elif inner[b"op"] == _CONNECTION:
                    self._add_connection(inner, content)
        except _DAMAGE:
            self.damaged = True
            file.seek(0, 2)

    def _add_connection(self, header: _Header, data: bytes) -> None:
        channel = Channel.of(header[b"topic"].decode(), _fields(data)[b"type"].decode())
        self._channels.setdefault(_integer(header[b"conn"]), channel)


def _records(file: BinaryIO, whole: bool = False) -> Iterator[tuple[_Header, bytes]]:
    """(header, data) up to the end. The last data may be cut short, unless `whole` makes that an error."""
    while size := file.read(4):
        header = _fields(read_up_to(file, _integer(size)))
        (length,) = struct.unpack("<I", file.read(4))
        data = read_up_to(file, length)
        if whole and len(data) < length:
            raise EOFError
        yield header, data


def _fields(data: bytes) -> _Header:
    fields, start = {}, 0
    while start < len(data):
        end = start + 4 + struct.unpack_from("<I", data, start)[0]
        name, value = data[start + 4 : end].split(b"=", 1)
        fields[name], start = value, end
    return fields


def _decompress(compression: bytes, data: bytes) -> bytes:
    if compression == b"lz4":
        import lz4.frame

        return lz4.frame.LZ4FrameDecompressor().decompress(data)
    return bz2.BZ2Decompressor().decompress(data) if compression == b"bz2" else data


def _integer(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _time(data: bytes) -> int:
    seconds, nanoseconds = struct.unpack("<II", data)
    return seconds * 10**9 + nanoseconds
