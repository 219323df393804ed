"""LaserScan messages: made from a `Scan`, read quickly, and passed on without the tracks for SLAM."""

import struct
from collections.abc import Iterator, Sequence
from types import SimpleNamespace

import numpy as np

from pmbm_tracker.arrays import Mask
from pmbm_tracker.io.messages import ros_objects
from pmbm_tracker.io.messages.cdr import array, header_of, serialise
from pmbm_tracker.io.messages.ros_objects import Make, Message
from pmbm_tracker.io.pipeline.decoding import ranges_of
from pmbm_tracker.io.pipeline.source import Handled
from pmbm_tracker.products.masking import predicted_beams, tracked_beams
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings

LASER_SCAN = "sensor_msgs/msg/LaserScan"
NUMBERS = ("angle_min", "angle_max", "angle_increment", "time_increment", "scan_time", "range_min", "range_max")
"""The fields of a LaserScan between its header and its ranges."""
STATIC_SCAN = "static_scan"


def laser_scan(make: Make, scan: Scan) -> Message:
    return make(
        LASER_SCAN,
        header=ros_objects.header(make, ros_objects.time(make, scan.stamp), scan.frame),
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


def static_scan_topic(scan_topic: str, scan_topics: Sequence[str]) -> str:
    """Under the node's name."""
    return STATIC_SCAN if len(scan_topics) == 1 else f"{STATIC_SCAN}/{scan_topic.lstrip('~/')}"


def static_scans(handled: Handled, latest: Result | None, settings: Settings) -> Iterator[bytes]:
    """A LaserScan for each of the messages, with NaN on the tracks. A sweep that was dropped goes by the `latest`."""
    scan, removed = handled.scan, None
    if scan and handled.result:
        removed = tracked_beams(scan, handled.result, settings)
    elif scan and latest:
        removed = predicted_beams(scan, latest, settings)
    for message in handled.messages:
        ranges = np.array(ranges_of(message), np.float32)
        if scan and removed is not None:
            ranges[_sector(removed, scan, message)] = np.nan
        echoes = len(ranges) and hasattr(message.ranges[0], "echoes")
        yield serialise(
            header_of(message.header),
            ("7f", [getattr(message, name) for name in NUMBERS]),
            array(ranges),
            array(np.asarray([] if echoes else message.intensities, np.float32)),
        )


def _sector(removed: Mask, scan: Scan, message: Message) -> Mask:
    """The part of a sweep's beams that came in one message."""
    first, count = round((message.angle_min - scan.angle_min) / scan.angle_increment), len(message.ranges)
    return np.concatenate([removed, np.zeros(count, bool)])[first : first + count]
