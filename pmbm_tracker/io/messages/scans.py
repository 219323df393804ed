"""Scans as messages."""

import struct
from types import SimpleNamespace

import numpy as np

from pmbm_tracker.io.messages import common
from pmbm_tracker.io.messages.common import Make, Message
from pmbm_tracker.scan import Scan

LASER_SCAN = "sensor_msgs/msg/LaserScan"
NUMBERS = ("angle_min", "angle_max", "angle_increment", "time_increment", "scan_time", "range_min", "range_max")
"""The fields of a LaserScan between its header and its ranges."""


def laser_scan(make: Make, scan: Scan) -> Message:
    return make(
        LASER_SCAN,
        header=common.header(make, common.time(make, scan.stamp), scan.frame),
        angle_max=float(scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)),
        ranges=np.asarray(scan.ranges, np.float32),
        intensities=np.zeros(0, np.float32),
        **{name: float(getattr(scan, name)) for name in NUMBERS if name != "angle_max"},
    )


def deserialise_laser_scan(data: bytes) -> Message:
    """The fields of a LaserScan, from CDR, which rclpy takes several times as long to read."""
    order = "<" if struct.unpack_from("xB", data)[0] & 1 else ">"
    sec, nanosec, size = struct.unpack_from(order + "iII", data, 4)
    layout = f"{order}{size}s{-size % 4}x7fI"
    frame, *numbers, beams = struct.unpack_from(layout, data, 16)
    start = 16 + struct.calcsize(layout)
    (count,) = struct.unpack_from(order + "I", data, start + 4 * beams)
    return SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(sec=sec, nanosec=nanosec), frame_id=frame.rstrip(b"\0").decode()),
        ranges=np.frombuffer(data, order + "f4", beams, start),
        intensities=np.frombuffer(data, order + "f4", count, start + 4 * beams + 4),
        **dict(zip(NUMBERS, numbers, strict=True)),
    )
