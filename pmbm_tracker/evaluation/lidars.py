"""Simulated lidars and their faults: from the true range of each beam to what a driver would report."""

import math
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Floats

MIXING_DEPTH = (0.1, 1.5)  # m; the steps in range over which a beam on an edge blends the two echoes.
WEAKEST_SLANT = 0.25  # The least share of its light that a surface sends back, however it is turned or however thin.
SHARPNESS = 3.0  # The power of the echo's strength by which the odds of a return rise.
WOBBLE_RATES = (5.3, 8.9)  # rad/s; of a platform's roll and pitch on its wheels.


@dataclass(frozen=True)
class Lidar:
    """A planar lidar. Angles are in radians. It has no faults but those that are set."""

    beams: int = 720
    fov: float = math.tau
    rate: float = 10.0
    """Scans a second."""
    range_min: float = 0.05
    range_max: float = 20.0
    noise: float = 0.01
    """Standard deviation of a range."""
    dropout: float = 0.0
    """Chance that a return is lost."""
    mixed_pixels: float = 0.0
    """Chance that a beam at an edge reads a range between the near surface and the far one."""
    mount: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """x, y and yaw on the robot."""
    sweep_time: float = 0.0
    """Seconds that all the beams take; 0 for a snapshot."""
    delay: float = 0.0
    """Time of the first scan."""
    frame: str = "laser"
    range_error: float = 0.0
    """Further noise, as a share of the range."""
    range_bias: float = 0.0
    """Metres that it adds to every range."""
    fade: float = math.inf
    """The range at which a white wall, square on, answers every other beam."""
    dead: tuple[tuple[float, float], ...] = ()
    """Sectors, from one bearing to another, whose beams never answer."""
    glints: float = 0.0
    """Chance that a beam meets dust, rain or the sun on its way."""
    height: float = 0.2
    """Metres above the floor."""
    tilt: tuple[float, float] = (0.0, 0.0)
    """The slope of the beams to its front and to its left, of which tf knows nothing."""
    wobble: float = 0.0
    """The amplitude by which that slope rocks."""
    yaw_error: float = 0.0
    """How much farther it is turned on its mount than tf says."""
    stamp_offset: float = 0.0
    """Seconds from the first beam to the stamp."""
    latency: float = 0.0
    """Seconds by which its scans arrive later than those of a lidar with none."""

    @property
    def increment(self) -> float:
        """The angle between beams. A full circle does not repeat its first beam."""
        return self.fov / (self.beams if math.isclose(self.fov, math.tau) else self.beams - 1)

    @property
    def bearings(self) -> Floats:
        return self.increment * np.arange(self.beams) - self.fov / 2

    def slopes(self, time: float, pitch: float) -> Floats:
        """The metres that each beam rises in a metre, on a platform whose nose is up by `pitch`."""
        front, left = np.add(self.tilt, self.wobble * np.sin(np.multiply(WOBBLE_RATES, time)))
        bearings = self.bearings
        return front * np.cos(bearings) + left * np.sin(bearings) + pitch * np.cos(bearings + self.mount[2])

    def measure(self, ranges: Floats, reflectance: Floats, random: np.random.Generator) -> Floats:
        """What it reports for the true ranges: inf for no return, and -inf for one that is too close."""
        lost = reflectance == 0
        if math.isfinite(self.fade):
            lost |= random.random(len(ranges)) > self._chance_of_return(ranges, reflectance)
        for first, last in self.dead:
            lost |= (self.bearings - first) % math.tau < last - first
        if self.mixed_pixels:
            with np.errstate(invalid="ignore"):
                step = np.append(np.diff(ranges), 0.0)
            edge = (np.abs(step) > MIXING_DEPTH[0]) & (np.abs(step) < MIXING_DEPTH[1])
            mixed = edge & (random.random(len(ranges)) < self.mixed_pixels)
            ranges = ranges + np.where(mixed, step, 0.0) * random.random(len(ranges))
        reached = np.minimum(ranges, self.range_max)
        ranges = ranges + random.normal(self.range_bias, self.noise + self.range_error * reached)
        ranges[lost | (ranges >= self.range_max) | (random.random(len(ranges)) < self.dropout)] = np.inf
        ranges[ranges <= self.range_min] = -np.inf
        return ranges

    def _chance_of_return(self, ranges: Floats, reflectance: Floats) -> Floats:
        """The echo weakens with the square of the range, and with the slant, which the neighbouring beams tell."""
        ranges = np.clip(ranges, 1e-3, 2 * self.range_max)
        steps = np.abs(np.diff(ranges, prepend=ranges[0], append=ranges[-1]))
        slant = 1 / np.hypot(1, np.minimum(steps[1:], steps[:-1]) / (ranges * abs(self.increment)))
        odds = (reflectance * np.maximum(slant, WEAKEST_SLANT) * (self.fade / ranges) ** 2) ** SHARPNESS
        return odds / (1 + odds)
