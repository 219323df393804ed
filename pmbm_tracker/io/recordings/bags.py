"""Opens any ROS 1 or ROS 2 bag without ROS, and streams its messages."""

import os
import re
import struct
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from pmbm_tracker.errors import InputError, require_rosbags
from pmbm_tracker.io.messages.ros_objects import TF_MESSAGE
from pmbm_tracker.io.messages.typed import DEFINITIONS
from pmbm_tracker.io.pipeline.decoding import unpack_transforms
from pmbm_tracker.io.recordings import bag_formats as formats

STORAGE_SUFFIXES = (".db3", ".mcap", ".zstd", ".zst")
PART_NAMES = (r"(?P<recording>.*?)(_(?P<number>\d+))?", r"(?P<number>\d+)_(?P<recording>.*?)_?\d{4}([-_T]?\d\d){2,}")
"""How rosbag2 names the files of a split bag: `run_0`, and in newer releases `0_run_2026_01_31-09_30_00`."""


class Topic(NamedTuple):
    """What a bag holds under one name."""

    type_name: str
    """As in ROS 2, such as sensor_msgs/msg/LaserScan, for a ROS 1 bag too."""
    count: int  # type: ignore[assignment]


class Bag:
    """An open bag. Messages are decoded by the standard definitions, so the bag need not hold any."""

    def __init__(self, files: list[formats.Storage], missing: list[str]) -> None:
        self.topics: dict[str, Topic] = {}
        self.undecodable: Counter[str] = Counter()
        """Messages that the latest pass had to leave out, by topic."""
        self.files, self._missing = files, missing
        for file in files:
            for (name, type_name), count in file.counts.items():
                known = self.topics.get(name, Topic(type_name, 0))
                self.topics[name] = Topic(known.type_name if known.count else type_name, known.count + count)

    def messages(self, topics: Collection[str], unpack_tf: bool = False) -> Iterator[tuple[str, str, float, Any]]:
        """(topic, type name, bag time in seconds, message), in the order of recording; tf as tuples if asked."""
        self.undecodable.clear()
        for file in self.files:
            for time, topic, type_name, data in file.records(set(topics)):
                decode = _decoder(ros1 := topic in file.ros1_topics)
                try:
                    if not ros1 and data[:4] == formats.ZSTD_MAGIC:  # A ROS 2 message starts with a zero byte.
                        data = formats.zstd().decompress(data)
                    unpack = unpack_tf and type_name == TF_MESSAGE
                    message = unpack_transforms(bytes(data), ros1) if unpack else decode(data, type_name)
                except Exception:  # Corrupt bytes can fail in any way inside the generated decoders.
                    self.undecodable[topic] += 1
                    continue
                yield topic, type_name, time * 1e-9, message

    @property
    def warnings(self) -> list[str]:
        """What could not be read, so far."""
        return [
            *(f"{name} is missing from the bag." for name in self._missing),
            *(
                f"{file.path.name} is cut short or damaged: using what is intact."
                for file in self.files
                if file.damaged
            ),
            *(f"Messages on {topic} that cannot be decoded: {count}." for topic, count in self.undecodable.items()),
        ]


@contextmanager
def open_bag(path: str | Path) -> Iterator[Bag]:
    """Open a ROS 1 bag, a ROS 2 folder, or a bare .db3 or .mcap file, which may be compressed with zstd."""
    require_rosbags()
    path = Path(path)
    with tempfile.TemporaryDirectory(prefix="pmbm-tracker-") as scratch:
        try:
            paths = storage_paths(path)
            files = [_open_file(each, Path(scratch)) for each in paths if each.exists() or len(paths) == 1]
        except OSError as error:
            raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from None
        except (ValueError, struct.error) as error:
            raise error if isinstance(error, InputError) else InputError(f"{path} is damaged at its start") from None
        bag = Bag(files, [each.name for each in paths if not each.exists()] + _missing_parts(paths))
        if not any(topic.count for topic in bag.topics.values()):
            raise InputError(f"{path} is cut short or damaged" if bag.warnings else f"{path} holds no messages")
        yield bag


def is_bag(path: Path) -> bool:
    """Whether a path is meant as a bag, by its name or its first bytes."""
    if path.name == "metadata.yaml" or path.suffix.lower() in (".bag", *STORAGE_SUFFIXES):
        return True
    with suppress(OSError):
        if not path.is_file():  # A pipe can be read only once.
            return path.is_dir()
        with path.open("rb") as file:
            return file.read(len(formats.SQLITE_MAGIC)).startswith(
                (formats.ROS1_MAGIC, formats.MCAP_MAGIC, formats.SQLITE_MAGIC)
            )
    return False


def storage_paths(path: Path) -> list[Path]:
    """The files that make up a bag, in order. A recorder that was killed leaves metadata that lacks the last."""
    if path.name == "metadata.yaml":
        path = path.parent
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long.)
        return [path]
    import yaml

    found = [each for each in path.iterdir() if each.suffix in STORAGE_SUFFIXES and not each.name.startswith(".")]
    found = sorted(each for each in found if each.with_suffix("") not in found)  # Both compressed and not.
    with suppress(OSError, ValueError, TypeError, KeyError, yaml.YAMLError):
        metadata = yaml.safe_load((path / "metadata.yaml").read_bytes())["rosbag2_bagfile_information"]
        listed = [path / Path(name).name for name in metadata["relative_file_paths"]]
        if any(each.exists() for each in listed):
            for each in sorted(set(found).difference(listed)):
                listed = list(_parts([*listed, each]).values()) or listed
            return listed
    if not found:
        raise InputError(f"{path} is not a bag: it has no .db3 or .mcap file")
    if not (parts := _parts(found)):
        raise InputError(f"{path} holds several recordings; name one of {', '.join(each.name for each in found)}")
    return list(parts.values())


def _parts(paths: list[Path]) -> dict[int, Path]:
    """The files in the order of their numbers, if their names are those of different parts of one recording."""
    for pattern in PART_NAMES:
        names = [re.fullmatch(pattern + r"(\.(db3|mcap|zstd?))+", path.name) for path in paths]
        parts = {int(name["number"] or 0): path for name, path in zip(names, paths, strict=True) if name}
        if len(parts) == len(paths) and len({name["recording"] for name in names if name}) == 1:
            return dict(sorted(parts.items()))
    return {}


def _missing_parts(paths: list[Path]) -> list[str]:
    """Without metadata, only a gap in the numbers shows that a file is lost."""
    return [
        f"The part after {path.name}"
        for (number, path), (after, _) in pairwise(_parts(paths).items())
        if after > number + 1
    ]


def _open_file(path: Path, scratch: Path) -> formats.Storage:
    with path.open("rb") as file:
        head = file.read(len(formats.SQLITE_MAGIC))
    if head.startswith(formats.ROS1_MAGIC):
        return formats.Ros1File(path)
    if head.startswith(formats.MCAP_MAGIC):
        return formats.McapFile(path)
    if head == formats.SQLITE_MAGIC or (not head and path.suffix == ".db3"):
        return formats.SqliteFile(path, scratch)
    if not head and path.suffix == ".mcap":  # The last part of a split bag, begun as the recorder died.
        return formats.McapFile(path)
    if head.startswith(formats.ZSTD_MAGIC) and path.parent != scratch:
        with (
            formats.zstd().open(path) as source,
            (scratch / path.stem).open("wb") as sink,
            suppress(EOFError, formats.zstd().ZstdError),
        ):
            while block := source.read1():
                sink.write(block)
        return _open_file(scratch / path.stem, scratch)
    raise InputError(f"{path} is {'not a bag of ROS 1 (format 2.0) or ROS 2' if head else 'empty'}")


@cache
def _decoder(ros1: bool) -> Callable[[bytes, str], Any]:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    if not ros1:
        store = get_typestore(Stores.ROS2_HUMBLE)
        for path in DEFINITIONS.glob("vision_msgs/*.msg"):
            store.register(get_types_from_msg(path.read_text("utf-8"), f"vision_msgs/msg/{path.stem}"))
        return store.deserialize_cdr
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF_MESSAGE))
    return store.deserialize_ros1
