"""What one sweep says is in view. Positions here are complex numbers, x + iy."""

import math
from functools import lru_cache

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.pmbm.grid import IntensityGrid

SEAM = 3
"""A blind sector up to this many beams wide is only the seam of a 360° sweep."""
BEARING_BINS = 2048
_BIN_BEARINGS = (np.arange(BEARING_BINS) + 0.5) * (math.tau / BEARING_BINS)
_ACROSS_BODY = np.linspace(-0.8, 0.8, 5)


class Visibility:
    """The depth that the sensor saw to, by bearing. With `shadows` off it sees through everything."""

    def __init__(self, sweep: Sweep, shadows: bool) -> None:
        self.origin, self.reach, self.step = complex(*sweep.origin), sweep.reach, sweep.step
        self._first, self._beams = sweep.first_bearing, len(sweep.depth)
        self.closed = (self._beams + SEAM) * self.step >= math.tau
        depth = sweep.depth if shadows else np.where(sweep.depth > 0, sweep.reach, 0.0)
        # One more entry stands for every bearing past the last beam.
        self._depth = np.append(depth, depth[:1] if self.closed and self._beams else 0.0)

    def polar(self, position: Floats) -> tuple[Floats, Floats]:
        offset = position - self.origin
        return np.abs(offset), np.arctan2(offset.imag, offset.real)

    def depth(self, bearing: Floats) -> Floats:
        """How far the nearest beam saw; 0 outside the field of view."""
        turns = (bearing + (self.step / 2 - self._first)) / math.tau
        beam = ((turns - np.floor(turns)) * (math.tau / self.step)).astype(np.intp)
        return self._depth.take(beam, mode="clip")

    def covers(self, position: Floats) -> Mask:
        """Whether positions are in the field of view and in range, shadows aside."""
        distance, bearing = self.polar(position)
        return (distance < self.reach) & (self.depth(bearing) > 0)

    def hides(self, position: Floats) -> Mask:
        """Whether something could be at these positions unseen: a beam on either side stops short of it."""
        distance, bearing = self.polar(position)
        return distance > np.minimum(self.depth(bearing - self.step / 2), self.depth(bearing + self.step / 2))

    def share(self, centre: Floats, half_width: Floats, allowance: Floats) -> Floats:
        """The part of an object's width that is in view, for any shape of array.

        A return less than `allowance` in front of the centre may be the object's own, and does not hide it.
        """
        distance, bearing = self.polar(centre)
        spread = np.arctan2(half_width, distance)
        depth = self.depth(bearing[..., None] + spread[..., None] * _ACROSS_BODY)
        seen = depth > np.maximum(distance - allowance, 0.0)[..., None]
        return seen.sum(axis=-1) * ((distance < self.reach) / len(_ACROSS_BODY))

    def raster(self, grid: IntensityGrid, allowance: float) -> Mask:
        """Which cells of the grid are in view. The sensor counts as being in the middle of its cell."""
        bins, distance = _polar_table(grid.half)
        columns, rows = grid.cells_from_centre(np.array([self.origin.real, self.origin.imag]))
        if max(abs(columns), abs(rows)) > grid.half:
            return np.zeros(grid.values.shape, bool)
        window = tuple(slice(grid.half - n, 3 * grid.half + 1 - n) for n in (rows, columns))
        depth = self.depth(_BIN_BEARINGS)
        limit = np.minimum(depth + allowance * (depth > 0), self.reach) / grid.resolution
        return distance[window] < limit.astype(np.float32).take(bins[window])


@lru_cache(maxsize=2)
def _polar_table(half: int) -> tuple[Ints, Floats]:
    """The bearing bin and the distance, in cells, of every offset between two cells of a grid."""
    x = np.arange(-2 * half, 2 * half + 1)
    bins = np.floor(np.arctan2(x[:, None], x) * (BEARING_BINS / math.tau)).astype(np.intp) % BEARING_BINS
    return bins, np.hypot(x[:, None], x).astype(np.float32)
