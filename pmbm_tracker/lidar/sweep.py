"""From a scan's ranges to points in the plane: invalid ranges, the mount, and the motion during the sweep."""

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Mask, Places
from pmbm_tracker.errors import Note
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.rays import deskew, ends
from pmbm_tracker.scan import Scan

MIN_STEP = 1e-6
"""Radians. Keeps the bearings increasing when a driver sends no increment."""


class Egomotion(NamedTuple):
    """How the sensor has moved up to a sweep, and how well its pose is known."""

    time: float
    path: float
    """Metres that the sensor has travelled so far, turns included."""
    turned: float
    """Radians that it has turned, either way."""
    blur: float
    """Radians by which the bearings of this sweep alone may be off."""
    driving: bool
    fit: float = 0.0
    """The share of the points that recent matches have laid on a surface; 0 if there were none."""
    false_start: bool = False
    """Whether this second sweep shows that the first was taken in motion, and so was not deskewed."""
    unaided: bool = False
    """Whether the sensor moves, and only the scans say how."""


@dataclass(eq=False, slots=True)
class Sweep:
    """A scan in the tracking frame, its beams in order of increasing bearing whatever the mount."""

    sensor: str
    origin: complex
    """The sensor, half way through the sweep."""
    first_bearing: float
    step: float
    """Radians between beams; positive."""
    points: Places
    """(n,) where each beam ends."""
    hit: Mask
    """(n,) whether something came back."""
    depth: Floats
    """(n,) how far each beam saw: its range, `reach` where nothing came back, 0 where it is blocked."""
    reach: float
    """The usable range, in metres."""
    delay: Floats
    """(n,) seconds after the stamp."""
    backwards: bool = False
    """Whether the scan's ranges are in the opposite order."""


class Located(NamedTuple):
    """What the first stage makes of a scan."""

    sweep: Sweep
    ego: Egomotion
    to_fixed: Pose
    """From the tracking frame to the fixed frame, as tf gives that at the scan's stamp."""
    status: str
    """What the sensor is doing, in a few words."""
    warning: str
    """What is wrong with odometry, or nothing."""
    notes: tuple[Note, ...]


@dataclass(eq=False, slots=True)
class Beams:
    """A scan seen from above, in a level frame at the sensor. The fields are those of `Sweep`."""

    sensor: str
    first_bearing: float
    step: float
    points: Places
    hit: Mask
    depth: Floats
    reach: float
    phase: Floats
    """(n,) when each beam was fired, from -0.5 for the first to 0.5 for the last."""

    @classmethod
    def of(cls, scan: Scan, max_range: float) -> "Beams":
        reach = min(scan.range_max, max_range) if scan.range_max > 0 else max_range
        first, step, ranges, x_axis, y_axis = scan.angle_min, scan.angle_increment, scan.ranges, 1 + 0j, 1j
        if scan.pose is not None and scan.pose[2, 2] < 1 - 1e-9:
            x_axis, y_axis = (scan.pose[0, :2] + 1j * scan.pose[1, :2]) * cmath.rect(1.0, -Pose.of(scan.pose).yaw)
            if scan.pose[2, 2] < 0:
                first, step = -first, -step
        directions, phase = _fan(scan.angle_min, scan.angle_increment, len(ranges), backwards=step < 0)
        if step < 0:
            first, step, ranges = first + step * (len(ranges) - 1), -step, ranges[::-1]
        points, hit, depth = ends(ranges, directions, x_axis, y_axis, max(0.0, scan.range_min), reach)
        return cls(scan.frame, first, max(step, MIN_STEP), points, hit, depth, reach, phase)

    def place(self, pose: Pose, velocity: Pose, middle: float, duration: float, skew: float = 0.0) -> Sweep:
        """The sweep of a sensor that is at `pose` half way through it, `middle` seconds after the stamp.

        `duration` may be a guess. That straightens a sweep, but says nothing of where in it the stamp falls, so the
        beams' delays go by `middle` alone.
        """
        phase, first, step = self.phase, self.first_bearing + pose.yaw, self.step
        way, turn = (velocity.shift * duration, velocity.yaw * duration + skew) if len(phase) > 1 else (0j, 0.0)
        if turn:
            first, step = first + turn * phase[0], max(step + turn * (phase[1] - phase[0]), MIN_STEP)
        points = deskew(self.points, phase, way, turn, pose.shift, pose.yaw)
        delay = middle + phase * math.copysign(2 * middle, duration)
        origin, backwards = complex(pose.shift), len(phase) > 1 and bool(phase[0] > 0)
        return Sweep(self.sensor, origin, first, step, points, self.hit, self.depth, self.reach, delay, backwards)


@lru_cache(maxsize=32)
def _fan(first: float, step: float, count: int, backwards: bool) -> tuple[Places, Floats]:
    """Each beam's direction and phase, which most sensors never change."""
    beams = np.arange(count)[:: -1 if backwards else 1]
    return np.exp(1j * (first + step * beams)), np.linspace(-0.5, 0.5, count)[beams]
