"""What the walls of the grid do to a single object. Positions are complex numbers, x + iy."""

import math
from dataclasses import replace

import numpy as np

from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import Array
from pmbm_tracker.pmbm.grid import IntensityGrid

MOST_PROBES = 40
_AROUND = np.array([complex(x, y) for x in range(-3, 4) for y in range(-3, 4) if 0 < abs(complex(x, y)) < 3.2])


def blocked(grid: IntensityGrid, paths: Array) -> Array:
    """For paths (..., k) in steps of under a cell, which points lie in or beyond a wall.

    The cells are coarse, so a path may start in a wall that it only brushes. That one does not count.
    """
    inside = grid.walls.take(grid.cells(paths))
    return np.logical_or.accumulate(inside & np.logical_or.accumulate(~inside, axis=-1), axis=-1)


def confine(grid: IntensityGrid, before: GGIW, after: GGIW, hidden: Array, radius: float) -> GGIW:
    """`after`, but the `hidden` objects that would have come within `radius` of a wall slide along it, or stop."""
    start, end = (each.m[:, 0] + 1j * each.m[:, 1] for each in (before, after))
    (rows,) = (hidden & (start != end)).nonzero()
    if len(rows) and len(rows := rows[_meets_wall(grid, start[rows], (end - start)[rows], radius)]):
        start, way, velocity = start[rows], (end - start)[rows], after.m[rows, 2] + 1j * after.m[rows, 3]
        near = grid.walls.take(grid.cells(start[:, None] + grid.resolution * _AROUND))
        normal = np.exp(1j * np.angle(near @ (_AROUND / np.abs(_AROUND) ** 2)))
        way, velocity = (each - normal * np.maximum((each / normal).real, 0) for each in (way, velocity))
        sliding = ~_meets_wall(grid, start, way, 0.0)
        end, velocity, m = start + way * sliding, velocity * sliding, after.m.copy()
        m[rows, :4] = np.array([end.real, end.imag, velocity.real, velocity.imag]).T
        return replace(after, m=m)
    return after


def _meets_wall(grid: IntensityGrid, start: Array, way: Array, radius: float) -> Array:
    way = way * (1 + radius / (np.abs(way) + 1e-12))
    probes = min(math.ceil(3 * np.abs(way).max() / grid.resolution) + 1, MOST_PROBES)
    return blocked(grid, start[:, None] + way[:, None] * (np.arange(probes + 1) / probes))[:, -1]
