"""What one sweep says is in view. Positions here are complex numbers, x + iy."""

import math
from functools import lru_cache

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.geometry.plane import unit
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.pmbm.grid import IntensityGrid
from pmbm_tracker.pmbm.raster import Window

SEAM = 3
"""A blind sector up to this many beams wide is only the seam of a 360° sweep."""
_ACROSS_BODY = np.linspace(-0.8, 0.8, 5)
_FLANKS = np.outer([-1, 1], np.linspace(0.1, 1.0, 16))


class Visibility:
    """The depth that the sensor saw to, by bearing. With `shadows` off it sees through everything."""

    def __init__(self, sweep: Sweep, shadows: bool) -> None:
        self.origin, self.reach, self.step = complex(*sweep.origin), sweep.reach, sweep.step
        self._first, self._beams, self._delay = sweep.first_bearing, len(sweep.depth), sweep.delay
        self.closed = (self._beams + SEAM) * self.step >= math.tau
        depth = sweep.depth if shadows else np.where(sweep.depth > 0, sweep.reach, 0.0)
        # A lone beam with no return is a dropout, not a view through the wall.
        depth = depth.copy()
        np.minimum(depth[1:-1], np.maximum(depth[:-2], depth[2:]), out=depth[1:-1], where=~sweep.hit[1:-1])
        # One more entry stands for every bearing past the last beam.
        self._depth = np.append(depth, depth[:1] if self.closed and self._beams else 0.0)
        self._between = self._depth.copy()
        np.minimum(depth, self._depth[1:], out=self._between[:-1])

    def polar(self, position: Floats) -> tuple[Floats, Floats]:
        offset = position - self.origin
        return np.abs(offset), np.arctan2(offset.imag, offset.real)

    def depth(self, bearing: Floats) -> Floats:
        """How far the nearest beam saw; 0 outside the field of view."""
        return self._depth.take(self._beam(bearing, self.step / 2), mode="clip")

    def delay(self, position: Floats) -> Floats:
        """Seconds from the stamp until the sweep passed these positions."""
        return self._delay.take(self._beam(np.angle(position - self.origin), self.step / 2), mode="clip")

    def _beam(self, bearing: Floats, lead: float = 0.0) -> Ints:
        """The last beam before `bearing + lead`."""
        return ((bearing + (lead - self._first)) % math.tau / self.step).astype(np.intp)

    def covers(self, position: Floats) -> Mask:
        """Whether positions are in the field of view and in range, shadows aside."""
        distance, bearing = self.polar(position)
        return (distance < self.reach) & (self.depth(bearing) > 0)

    def hides(self, position: Floats) -> Mask:
        """Whether something could be at these positions unseen: a beam on either side stops short of it."""
        distance, bearing = self.polar(position)
        return distance > self._between.take(self._beam(bearing), mode="clip")

    def is_enclosed(self, position: complex, width: float) -> bool:
        """Whether any shadow at a position is under this width, and the range goes as far beyond it."""
        sight = position - self.origin
        hidden = self.hides(position + 1j * width * unit(np.array(sight)) * _FLANKS)
        return np.logical_and.accumulate(hidden, axis=1).sum() < _FLANKS.shape[1] and abs(sight) + width < self.reach

    def clearance(self, position: Floats, radius: float) -> Floats:
        """The metres by which all the beams that come within `radius` of a position go past it."""
        distance, bearing = self.polar(position)
        beams = np.ceil(np.arctan2(radius, distance) / self.step)
        widest = beams.max(initial=0)
        offsets = np.arange(-widest, widest + 1).clip(-beams[:, None], beams[:, None])
        return self.depth(bearing[:, None] + offsets * self.step).min(axis=1) - distance

    def share(self, centre: Floats, half_width: Floats, allowance: Floats) -> Floats:
        """The part of an object's width that is in view, for any shape of array.

        A return less than `allowance` in front of the centre may be the object's own, and does not hide it.
        """
        distance, bearing = self.polar(centre)
        spread = np.arctan2(half_width, distance)
        depth = self.depth(bearing[..., None] + spread[..., None] * _ACROSS_BODY)
        seen = depth > np.maximum(distance - allowance, 0.0)[..., None]
        return seen.sum(axis=-1) * ((distance < self.reach) / len(_ACROSS_BODY))

    def raster(self, grid: IntensityGrid) -> tuple[Window, Mask]:
        """The part of the grid that the sweep reaches, and which of its cells are in view.

        The sensor counts as being in the middle of its cell. So beams stop half a cell short of a wall.
        """
        bearings, bins, distance = _polar_table(grid.half)
        depth = self.depth(bearings)
        limit = (depth / grid.resolution - 0.5).astype(np.float32)
        half, radius = grid.half, int(limit.max() + 1)
        window, offsets = [], []
        for n in grid.cells_from_centre(np.array([self.origin.real, self.origin.imag]))[::-1]:
            if abs(n) > half:
                return (slice(0), slice(0)), np.zeros((0, 0), bool)
            low, high = max(n - radius, -half), min(n + radius, half) + 1
            window.append(slice(half + low, half + high))
            offsets.append(slice(2 * half + low - n, 2 * half + high - n))
        return tuple(window), distance[tuple(offsets)] < limit.take(bins[tuple(offsets)])


@lru_cache(maxsize=2)
def _polar_table(half: int) -> tuple[Floats, Ints, Floats]:
    """Bearings under a cell apart, and for every offset between two cells the nearest of them and its length."""
    x, count = np.arange(-2 * half, 2 * half + 1), 8 * half
    bins = np.round(np.arctan2(x[:, None], x) * (count / math.tau)).astype(np.intp) % count
    return np.arange(count) * (math.tau / count), bins, np.hypot(x[:, None], x).astype(np.float32)
