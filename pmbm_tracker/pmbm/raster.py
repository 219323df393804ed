"""A square of cells that can roll."""

import math
from typing import Any

import numpy as np

from pmbm_tracker.ggiw.matrices import Array

Window = tuple[slice, ...]
"""Some rows and columns of a raster."""

MOST_CELLS = 255
"""Cells along a side. A wider area gets coarser cells, so that time and memory stay bounded."""


class Raster:
    """The geometry of arrays `[..., row, column]` that have x along the columns."""

    def __init__(self, centre: Array, reach: float, finest: float) -> None:
        self.reach = reach
        self.half = min(math.ceil(reach / finest) + 1, MOST_CELLS // 2)
        self.resolution = reach / (self.half - 1)
        self.shape = (2 * self.half + 1,) * 2
        self.centre = np.array(centre, float)
        """The middle of the middle cell."""

    def axes(self) -> tuple[Array, Array]:
        """The x of each column's middle, and the y of each row's."""
        offsets = self.resolution * np.arange(-self.half, self.half + 1)
        return self.centre[0] + offsets, self.centre[1] + offsets

    def cells_from_centre(self, xy: Array) -> tuple[int, int]:
        """How many columns and rows a point (2,) lies from the middle cell."""
        x, y = ((xy - self.centre) / self.resolution).tolist()
        return round(x), round(y)

    def cells(self, points: Array) -> Array:
        """The flat index of the cell of each point, x + iy. The rim stands in for all that lies beyond it."""
        scale, middle = 1 / self.resolution, self.half + 0.5
        column, row = (
            np.minimum(np.maximum(each * scale + (middle - centre * scale), 0), 2 * self.half).astype(np.intp)
            for each, centre in zip((points.real, points.imag), self.centre.tolist(), strict=True)
        )
        return row * self.shape[1] + column

    def middles(self, cells: Array) -> Array:
        """x + iy of the cells with these flat indices."""
        row, column = np.divmod(cells, self.shape[1])
        return complex(*self.centre.tolist()) + self.resolution * (column - self.half + 1j * (row - self.half))


def rolled(values: Array, columns: int, rows: int, new: Any) -> Array:
    """The values after their raster has moved by so many cells. Those that come into it are `new`."""
    side, result = values.shape[-1], np.empty_like(values)
    result[...] = new
    if max(abs(columns), abs(rows)) < side:
        source = [slice(max(n, 0), side + min(n, 0)) for n in (rows, columns)]
        target = [slice(max(-n, 0), side + min(-n, 0)) for n in (rows, columns)]
        result[..., target[0], target[1]] = values[..., source[0], source[1]]
    return result
