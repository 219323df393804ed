"""Scans as messages."""

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.lidar.scan import Scan, returns
from pmbm_tracker.messages import common
from pmbm_tracker.messages.clouds import XYZ, cloud
from pmbm_tracker.messages.common import Make, Message

RETURNS_LIFETIME = 0.5
"""Seconds for which a lidar's scan is shown: the slowest turn at 2 Hz."""


def laser_scan(make: Make, scan: Scan) -> Message:
    numbers = ("angle_min", "angle_increment", "time_increment", "scan_time", "range_min", "range_max")
    return make(
        "sensor_msgs/msg/LaserScan",
        header=common.header(make, common.time(make, scan.stamp), scan.frame),
        angle_max=float(scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)),
        ranges=np.asarray(scan.ranges, np.float32),
        **{name: float(getattr(scan, name)) for name in numbers},
    )


class Returns:
    """The latest scan of each lidar in the fixed frame, which RViz can show whatever the scans' type, topic and tf."""

    def __init__(self, make: Make) -> None:
        self._make = make
        self._latest: dict[str, tuple[float, Floats]] = {}

    def build(self, header: Message, scan: Scan, now: float) -> Message:
        self._latest = {name: last for name, last in self._latest.items() if now - last[0] < RETURNS_LIFETIME}
        self._latest[scan.frame] = now, returns(scan)
        xy = np.concatenate(
            [xy for _, xy in self._latest.values()],
        )
        points = np.zeros(len(xy), XYZ)
        points["x"], points["y"] = xy.T
        return cloud(self._make, header, points)
