"""Reads the three kinds of file that bags are stored in, as far as they are intact."""

import bz2
import heapq
import shutil
import sqlite3
import struct
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing, suppress
from importlib import import_module
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from pmbm_tracker.errors import InputError

Record = tuple[int, str, str, bytes]
"""Bag time in nanoseconds, topic, ROS 2 type name, and the serialised message."""
ROS1_MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_DAMAGE = (struct.error, KeyError, ValueError, OSError, EOFError, RuntimeError, StopIteration)

_Header = dict[bytes, bytes]
SQLITE_MAGIC = b"SQLite format 3\0"
MCAP_MAGIC = b"\x89MCAP0\r\n"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK, _MCAP_DATA_END = 0x03, 0x04, 0x05, 0x06, 0x0F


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


class Storage(ABC):
    """One file of a bag."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.counts: dict[Channel, int] = Counter()
        self.ros1_topics: set[str] = set()
        """Those whose messages are serialised as in ROS 1, and not as CDR."""
        self.damaged = False
        """Part of the file cannot be read."""

    @abstractmethod
    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The messages of these topics, by bag time."""


def _read_up_to(file: BinaryIO, size: int) -> bytes:
    """`size` bytes, or what the file has left: a corrupt size must not be allocated."""
    here = file.tell()
    left = file.seek(0, 2) - here
    file.seek(here)
    return file.read(max(min(size, left), 0))


def _in_time_order(chunks: Iterable[tuple[int, int]], load: Callable[[int], Iterable[Record]]) -> Iterator[Record]:
    """Merge chunks, given as (first time, position), holding only those that overlap in time."""
    pending: list[tuple[int, int, int, Record]] = []
    for start, position in sorted(chunks):
        while pending and pending[0][0] < start:
            yield heapq.heappop(pending)[3]
        for index, record in enumerate(load(position)):
            heapq.heappush(pending, (record[0], position, index, record))
    while pending:
        yield heapq.heappop(pending)[3]


class Ros1File(Storage):
    """A bag of format 2.0: plain, bz2 or lz4, with or without its index. It is read chunk by chunk.

    The reader of rosbags holds an index of every message, and refuses a bag whose recorder was killed.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._channels: dict[int, Channel] = {}
        self._chunks: dict[int, tuple[int, dict[int, int]]] = {}
        """By position: the first time, and the messages of each connection."""
        with path.open("rb") as file:
            file.seek(len(ROS1_MAGIC))
            header, _ = next(_records(file), ({}, b""))
            if header.get(b"encryptor"):
                raise InputError(f"{path} is encrypted; decrypt it with 'rosbag decrypt'")
            first_chunk = file.tell()
            if not self._read_index(file, header):
                self.damaged = True
                self._rebuild_index(file, first_chunk)
        for _, counts in self._chunks.values():
            for connection in counts.keys() & self._channels.keys():
                self.counts[self._channels[connection]] += counts[connection]
        self.ros1_topics = {channel.topic for channel in self.counts}

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        wanted = {connection: channel for connection, channel in self._channels.items() if channel.topic in topics}

        def load(position: int) -> Iterator[Record]:
            file.seek(position)
            for connection, time, data in self._messages(file):
                if connection in wanted:
                    yield (time, *wanted[connection], data)

        chunks = [(start, position) for position, (start, counts) in self._chunks.items() if counts.keys() & wanted]
        with self.path.open("rb") as file:
            yield from _in_time_order(chunks, load)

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
        header = _fields(_read_up_to(file, _integer(size)))
        (length,) = struct.unpack("<I", file.read(4))
        data = _read_up_to(file, length)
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


def zstd() -> Any:
    """The zstd module of Python 3.14, or its backport, which rosbags brings."""
    try:
        return import_module("compression.zstd")
    except ImportError:
        return import_module("backports.zstd")


class SqliteFile(Storage):
    """A .db3 file. Its two tables are the same in every ROS release."""

    def __init__(self, path: Path, scratch: Path) -> None:
        super().__init__(path)
        self._database, self._mode = path, "immutable=1"
        journal = Path(f"{path}-wal")
        if journal.exists() and journal.stat().st_size:
            # The recorder was killed, and the last messages are in its journal. Reading that writes, so use a copy.
            shutil.copyfile(journal, scratch / journal.name)
            self._database, self._mode = shutil.copyfile(path, scratch / path.name), "mode=rw"
        self._channels = {
            key: Channel.of(*map(str, row)) for key, *row in self._query("SELECT id, name, type FROM topics")
        }
        counts = Counter(key for (key,) in self._query("SELECT topic_id FROM messages"))
        self.counts = {channel: counts[key] for key, channel in self._channels.items()}

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The messages of these topics, by bag time; in a damaged file, whose index may be lost, as written."""
        keys = ",".join(f"{key:d}" for key, channel in self._channels.items() if channel.topic in topics)
        order = "id" if self.damaged else "timestamp"
        query = f"SELECT timestamp, topic_id, data FROM messages WHERE topic_id IN ({keys}) ORDER BY {order}"
        for time, key, data in self._query(query):
            yield (time, *self._channels[key], data)

    def _query(self, query: str) -> Iterator[Any]:
        try:
            with closing(sqlite3.connect(f"{self._database.resolve().as_uri()}?{self._mode}", uri=True)) as database:
                database.execute("PRAGMA writable_schema=ON")  # Or SQLite refuses a file shorter than its header says.
                yield from database.execute(query)
        except sqlite3.Error:
            self.damaged = True


class McapFile(Storage):
    """An .mcap file: through its index by rosbags, or record by record if it has none or is of ROS 1."""

    def __init__(self, path: Path) -> None:
        from rosbags.rosbag2 import Reader

        super().__init__(path)
        self._indexed = False
        with suppress(Exception), Reader(path) as reader:  # What rosbags raises depends on where the damage is.
            for connection in reader.connections:
                self.counts[Channel.of(connection.topic, connection.msgtype)] += connection.msgcount
            self._indexed = next(iter(reader.messages()), None) is not None
        if not self._indexed:
            self.counts = Counter(Channel(topic, type_name) for _, topic, type_name, _ in self._walk())

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The messages of these topics, by bag time; with no index, as written."""
        from rosbags.rosbag2 import Reader

        if not self._indexed:
            yield from (record for record in self._walk() if record[1] in topics)
            return
        try:
            with Reader(self.path) as reader:
                if connections := [each for each in reader.connections if each.topic in topics]:
                    for connection, time, data in reader.messages(connections):
                        yield (time, *Channel.of(connection.topic, connection.msgtype), data)
        except Exception:
            self.damaged = True

    def _walk(self) -> Iterator[Record]:
        schemas: dict[int, str] = {}
        channels: dict[int, Channel] = {}
        with self.path.open("rb") as file, suppress(Exception):  # The decompressors each have errors of their own.
            file.seek(len(MCAP_MAGIC))
            for kind, data in _mcap_records(file):
                key = int.from_bytes(data[:2], "little")
                if kind == _MCAP_SCHEMA:
                    schemas[key] = _string(data, 2)
                elif kind == _MCAP_CHANNEL:
                    topic = _string(data, 4)
                    channels[key] = Channel.of(topic, schemas.get(int.from_bytes(data[2:4], "little"), ""))
                    if _string(data, 8 + len(topic.encode())) == "ros1":
                        self.ros1_topics.add(topic)
                elif kind == _MCAP_MESSAGE:
                    yield (int.from_bytes(data[6:14], "little"), *channels[key], data[22:])
                elif kind == _MCAP_DATA_END:
                    return
        self.damaged = True


def _mcap_records(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """(opcode, content) of each whole record, those inside chunks included."""
    while head := file.read(9):
        kind, length = struct.unpack("<BQ", head)
        data = _read_up_to(file, length)
        if kind == _MCAP_CHUNK:
            compression = _string(data, 28)
            data = data[40 + len(compression) :]
            if compression == "zstd":
                data = zstd().ZstdDecompressor().decompress(data)
            elif compression == "lz4":
                data = import_module("lz4.frame").LZ4FrameDecompressor().decompress(data)
            yield from _mcap_records(BytesIO(data))
        elif not kind or len(data) < length:
            raise EOFError
        else:
            yield kind, data


def _string(data: bytes, start: int) -> str:
    (length,) = struct.unpack_from("<I", data, start)
    return data[start + 4 : start + 4 + length].decode()
