"""Scans as messages."""

import numpy as np

from pmbm_tracker.messages import common
from pmbm_tracker.messages.common import Make, Message
from pmbm_tracker.scan import Scan


def laser_scan(make: Make, scan: Scan) -> Message:
    numbers = ("angle_min", "angle_increment", "time_increment", "scan_time", "range_min", "range_max")
    return make(
        "sensor_msgs/msg/LaserScan",
        header=common.header(make, common.time(make, scan.stamp), scan.frame),
        angle_max=float(scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)),
        ranges=np.asarray(scan.ranges, np.float32),
        **{name: float(getattr(scan, name)) for name in numbers},
    )
