"""Writes small bags with the writers of rosbags."""

import struct
from dataclasses import fields
from functools import cache

import pytest
from input_messages import laser, scans

from pmbm_tracker.io.messages.typed import DEFINITIONS

typesys = pytest.importorskip("rosbags.typesys")
rosbag1 = pytest.importorskip("rosbags.rosbag1")
rosbag2 = pytest.importorskip("rosbags.rosbag2")

LASER, TF = "sensor_msgs/msg/LaserScan", "tf2_msgs/msg/TFMessage"


@cache
def _store(ros1):
    store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if ros1 else typesys.Stores.ROS2_JAZZY)
    for name in (TF, "tf/msg/tfMessage") if ros1 else ():
        store.register(typesys.get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name))
    for path in () if ros1 else DEFINITIONS.glob("vision_msgs/*.msg"):
        store.register(typesys.get_types_from_msg(path.read_text(), f"vision_msgs/msg/{path.stem}"))
    return store


def _typed(store, type_name, message):
    values = {"seq": 0, **vars(message)}
    for name, (_, detail) in store.fielddefs[type_name][1]:
        if isinstance(detail, str):
            values[name] = _typed(store, detail, values[name])
        elif isinstance(values[name], list):
            values[name] = [_typed(store, detail[0][1], item) for item in values[name]]
    kind = store.types[type_name]
    return kind(**{each.name: values[each.name] for each in fields(kind) if each.name in values})


def scan_entries(topic="/scan", **changes):
    return [(topic, LASER, scan.stamp, laser(scan, **changes)) for scan in scans()]


def write_bag(path, entries, storage="ros1", compression=None):
    """`entries` are (topic, type, time, message or bytes). `storage` is ros1, SQLITE3 or MCAP."""
    ros1 = storage == "ros1"
    store = _store(ros1)
    if ros1:
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 8000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    serialise = store.serialize_ros1 if ros1 else store.serialize_cdr
    connections = {}
    with writer:
        for topic, type_name, time, message in entries:
            if (topic, type_name) not in connections:
                connections[topic, type_name] = writer.add_connection(topic, type_name, typestore=store)
            data = message if isinstance(message, bytes) else serialise(_typed(store, type_name, message), type_name)
            writer.write(connections[topic, type_name], round(time * 1e9), data)
    return path


def write_mcap(path, entries, profile, encoding):
    """A plain MCAP file, by its specification, whose schemas are named as in ROS 1. `encoding` is ros1 or cdr."""

    def text(value):
        return struct.pack("<I", len(value.encode())) + value.encode()

    def record(opcode, *fields):
        return struct.pack("<BQ", opcode, sum(map(len, fields))) + b"".join(fields)

    store, keys, records = _store(encoding == "ros1"), {}, [record(1, text(profile), text(""))]
    serialise = store.serialize_ros1 if encoding == "ros1" else store.serialize_cdr
    for topic, type_name, time, message in entries:
        if topic not in keys:
            key = keys[topic] = struct.pack("<H", len(keys) + 1)
            language = "ros1msg" if encoding == "ros1" else "ros2msg"
            records.append(record(3, key, text(type_name.replace("/msg/", "/")), text(language), text("")))
            records.append(record(4, key, key, text(topic), text(encoding), bytes(4)))
        data = bytes(serialise(_typed(store, type_name, message), type_name))
        records.append(record(5, keys[topic], struct.pack("<IQQ", 0, *[round(time * 1e9)] * 2), data))
    magic = b"\x89MCAP0\r\n"
    path.write_bytes(b"".join([magic, *records, record(15, bytes(4)), record(2, bytes(20)), magic]))
    return path
