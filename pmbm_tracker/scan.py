"""What the tracker takes in: a lidar scan, or bare points."""

import math
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Floats

MOST_DETECTION_LAG = 1.5
"""Seconds by which a detection may be older than the scan. A network on a small computer can take a second."""
MOST_LIDARS = 16
"""Lidars followed at once. One more displaces the oldest."""


@dataclass(frozen=True, eq=False)
class Scan:
    """One sweep of a planar lidar, with the fields of a LaserScan and the sensor's pose.

    A range of -inf means that the beam is blocked at the sensor. Any other range outside
    (range_min, range_max), NaN and 0 included, means that nothing came back.
    """

    stamp: float
    """Time of the first beam, in seconds. The tracker also takes a datetime, a timedelta or a ROS stamp."""
    ranges: Floats
    """(n,) metres."""
    angle_min: float
    """The direction of the first beam, in radians anticlockwise from the sensor's x axis."""
    angle_increment: float
    """Radians between beams; negative for a sensor that sweeps clockwise."""
    range_min: float = 0.0
    """The shortest range that the sensor measures, in metres."""
    range_max: float = math.inf
    """The longest range that the sensor measures, in metres."""
    time_increment: float = 0.0
    """Seconds between beams."""
    scan_time: float = 0.0
    """Seconds between scans, or 0 if unknown. Used only when the stamps do not advance."""
    frame: str = "laser"
    """The sensor's name. Scans with different names come from different lidars."""
    pose: Floats | None = None
    """(4, 4) the transform from the sensor to the fixed frame, at the first beam. None if the two are the same."""
    end_pose: Floats | None = None
    """(4, 4) the same at the last beam. None if the sensor did not move during the sweep."""
    has_odometry: bool = False
    """True if `pose` comes from odometry. False if it only says where the sensor is mounted."""
    free_range: float = math.inf
    """Metres up to which a beam with no return shows that nobody is there, if that is less than `range_max`. The rings
    of a 3D lidar, for example, pass above and below people who are far away."""


@dataclass(frozen=True, eq=False)
class Points:
    """Detections with the background already removed. Each point is either from an object or a false detection."""

    stamp: float
    """Seconds, or any other stamp that a `Scan` takes."""
    xy: Floats
    """(n, 2) metres, in the fixed frame."""
    covariance: Floats | None = None
    """(n, 2, 2) the covariance of each point's error, or (2, 2) for all, in m². It replaces `sensor_noise`."""


def returns(scan: Scan) -> Floats:
    """(n, 2) where the beams that hit something end, each from the sensor's pose as it was fired."""
    beams = np.flatnonzero((scan.ranges > max(scan.range_min, 0.0)) & (scan.ranges < scan.range_max))
    angles, ranges = scan.angle_min + scan.angle_increment * beams, scan.ranges[beams]
    local = np.array([ranges * np.cos(angles), ranges * np.sin(angles)])
    if scan.pose is None:
        return local.T
    xy = scan.pose[:2, :2] @ local + scan.pose[:2, 3:]
    if scan.end_pose is not None:
        xy += (scan.end_pose[:2, :2] @ local + scan.end_pose[:2, 3:] - xy) * beams / max(len(scan.ranges) - 1, 1)
    return xy.T
