"""All of a sweep's returns, cut into connected patches of surface."""

import math

import numpy as np

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.settings import Settings

LINK = 0.3
"""The widest gap within one surface, in object widths."""
SLANT = 3.0
"""Beam spacings between neighbouring returns from a surface that is seen at 20 degrees."""
LARGEST = 1.5
"""The longest patch that may be one object, as a multiple of an object's diagonal."""
WALL = 1.5
"""A straight patch of this many object lengths is no object's side."""
ABEAM = 0.5
"""The cosine of 60 degrees. Glass answers only square on, so its echo slides along beside a passing robot."""
GLINT = 0.5
"""Radians. The widest such echo."""
HOLES = 2
"""A patch with this many gaps, and no more returns than this between them, is ragged. Two legs have one gap."""
ROUGHNESS = 0.002
"""The share of its range by which a flat surface looks rougher than `sensor_noise`."""


class Patches:
    """The patches of a sweep that has at least one return. Points are complex."""

    def __init__(self, sweep: Sweep, settings: Settings) -> None:
        # One value a return.
        self.beams = sweep.hit.nonzero()[0]
        self.points, self.depth = as_complex(sweep.points)[self.beams], sweep.depth[self.beams]
        self.width = self.depth * sweep.step
        self.gaps = np.abs(self.points[1:] - self.points[:-1])
        cut = np.ones(len(self.beams) + 1, bool)
        cut[1:-1] = self.gaps > LINK * settings.object_width + 2 * settings.sensor_noise + SLANT * self.width[1:]
        edges = cut.nonzero()[0]
        # One value a patch.
        self.starts, self.count = edges[:-1], edges[1:] - edges[:-1]
        self.chord = self.points[edges[1:] - 1] - self.points[self.starts]
        self.compact = np.abs(self.chord) < LARGEST * math.hypot(settings.object_length, settings.object_width)

    def total(self, values: Floats) -> Floats:
        """From values of the returns to their sum over each patch, along the last axis."""
        return np.add.reduceat(values, self.starts, axis=-1, dtype=float)

    def spread(self, values: Floats) -> Floats:
        """From values of the patches to those of their returns."""
        return values.repeat(self.count)

    def ragged(self) -> Mask:
        """Which patches are mostly holes, as a surface is that answers only now and then."""
        after_hole = np.zeros(len(self.beams), bool)
        after_hole[1:] = self.beams[1:] - self.beams[:-1] > 1
        holes = self.total(after_hole) - after_hole[self.starts]
        return (holes >= HOLES) & (HOLES * (holes + 1) >= self.count)

    def walls(self, sweep: Sweep, travel: complex, settings: Settings) -> tuple[Mask, Mask]:
        """Which patches are a wall, and which the echo of a glass one beside a sensor that has just gone `travel`."""
        length = np.abs(self.chord)
        direction = self.spread(self.chord.conj() / (length + 1e-9))
        across = ((self.points - self.spread(self.points[self.starts])) * direction).imag
        mean, square = self.total(np.array([across, across * across])) / self.count
        straight = square - mean**2 < (settings.sensor_noise + ROUGHNESS * self.depth[self.starts]) ** 2
        ray = self.points[self.starts] + self.chord / 2 - complex(*sweep.origin)
        abeam = np.abs((ray * travel.conjugate()).real) < ABEAM * np.abs(ray * travel)
        beside = np.array([self.beams[self.starts] - 1, self.beams[self.starts + self.count - 1] + 1])
        alone = ~sweep.hit.take(beside, mode="wrap").any(axis=0)
        return straight & (length > WALL * settings.object_length), straight & abeam & alone & (
            length < GLINT * np.abs(ray)
        )
