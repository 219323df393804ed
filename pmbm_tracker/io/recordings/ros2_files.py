"""Reads the storage files of a ROS 2 bag, as far as they are intact."""

import shutil
import sqlite3
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from importlib import import_module
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

from pmbm_tracker.io.recordings.storage import Channel, Record, read_up_to

SQLITE_MAGIC = b"SQLite format 3\0"
MCAP_MAGIC = b"\x89MCAP0\r\n"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x03, 0x04, 0x05, 0x06, 0x0F


def zstd() -> Any:
    """The zstd module of Python 3.14, or its backport, which rosbags brings."""
    try:
        return import_module("compression.zstd")
    except ImportError:
        return import_module("backports.zstd")


class SqliteFile:
    """A .db3 file. Its two tables are the same in every ROS release."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path = self._database = path
        self.damaged = False
        self.ros1_topics: set[str] = set()
        self._mode = "immutable=1"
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


class McapFile:
    """An .mcap file: through its index by rosbags, or record by record if it has none or is of ROS 1."""

    def __init__(self, path: Path) -> None:
        from rosbags.rosbag2 import Reader

        self.path = path
        self.damaged = False
        self.ros1_topics: set[str] = set()
        self._indexed = False
        self.counts: dict[Channel, int] = Counter()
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
                if kind == _SCHEMA:
                    schemas[key] = _string(data, 2)
                elif kind == _CHANNEL:
                    topic = _string(data, 4)
                    channels[key] = Channel.of(topic, schemas.get(int.from_bytes(data[2:4], "little"), ""))
                    if _string(data, 8 + len(topic.encode())) == "ros1":
                        self.ros1_topics.add(topic)
                elif kind == _MESSAGE:
                    yield (int.from_bytes(data[6:14], "little"), *channels[key], data[22:])
                elif kind == _DATA_END:
                    return
        self.damaged = True


def _mcap_records(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """(opcode, content) of each whole record, those inside chunks included."""
    while head := file.read(9):
        kind, length = struct.unpack("<BQ", head)
        data = read_up_to(file, length)
        if kind == _CHUNK:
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
