"""From a scan's ranges to points in the plane: invalid ranges, the mount, and the motion during the sweep."""

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Mask, Places
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.scan import Scan

MIN_STEP = 1e-6
"""Radians. Keeps the bearings increasing when a driver sends no increment."""


class Moment(NamedTuple):
    """When a sweep was taken, and how well its pose is known."""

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


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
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
    """(n,) when each beam was fired, from 0 for the first to 1 for the last."""

    @classmethod
    def of(cls, scan: Scan, max_range: float) -> "Beams":
        ranges = np.asarray(scan.ranges, float)
        reach = min(scan.range_max, max_range) if scan.range_max > 0 else max_range
        hit = (ranges > max(0.0, scan.range_min)) & (ranges < reach)
        depth = np.where(hit, ranges, reach)
        depth[ranges == -math.inf] = 0.0
        directions, phase = _fan(scan.angle_min, scan.angle_increment, len(ranges))
        first, step = scan.angle_min, scan.angle_increment
        if scan.pose is not None and scan.pose[2, 2] < 1 - 1e-9 and len(ranges):
            x_axis, y_axis = (scan.pose[0, :2] + 1j * scan.pose[1, :2]) * cmath.rect(1.0, -Pose.of(scan.pose).yaw)
            directions = directions.real * x_axis + directions.imag * y_axis
            if scan.pose[2, 2] < 0:
                first, step = -first, -step
        points = depth * directions
        if scan.pose is not None and abs(scan.pose[2, 2]) < 1 - 1e-9:
            depth = np.where(hit, np.abs(points), depth)
        if step < 0:
            first, step = first + step * (len(ranges) - 1), -step
            points, hit, depth, phase = points[::-1].copy(), hit[::-1].copy(), depth[::-1].copy(), phase[::-1].copy()
        return cls(scan.frame, first, max(step, MIN_STEP), points, hit, depth, reach, phase)

    def place(self, pose: Pose, velocity: Pose, middle: float, duration: float, skew: float = 0.0) -> Sweep:
        """The sweep of a sensor that is at `pose` half way through it, `middle` seconds after the stamp.

        `duration` may be a guess. That straightens a sweep, but says nothing of where in it the stamp falls, so the
        beams' delays go by `middle` alone.
        """
        motion, centred = Pose(velocity.shift * duration, velocity.yaw * duration + skew), self.phase - 0.5
        points, first, step = self.points, self.first_bearing + pose.yaw, self.step
        if motion != Pose() and len(points) > 1:
            points = deskew(points, centred, motion)
            first += motion.yaw * centred[0]
            step = max(step + motion.yaw * (self.phase[1] - self.phase[0]), MIN_STEP)
        return Sweep(
            self.sensor,
            complex(pose.shift),
            first,
            step,
            pose.apply(points),
            self.hit,
            self.depth,
            self.reach,
            middle + centred * math.copysign(2 * middle, duration),
        )


def deskew(points: Places, phase: Floats, motion: Pose) -> Places:
    """Points measured at a `phase` from -0.5 to 0.5 of a `motion`, in the sensor's frame half way through it."""
    return points * np.exp((1j * motion.yaw) * phase) + motion.shift * phase


@lru_cache(maxsize=32)
def _fan(first: float, step: float, count: int) -> tuple[Places, Floats]:
    """Each beam's direction and phase, which most sensors never change."""
    return np.exp(1j * (first + step * np.arange(count))), np.linspace(0.0, 1.0, count)
