"""The part of the undetected intensity that can take the shape of a shadow: a raster over position."""

import math

import numpy as np

from pmbm_tracker.ggiw.matrices import Array

Window = tuple[slice, ...]
"""Some rows and columns of a grid."""

MOST_CELLS = 255
"""Cells along a side. A wider area gets coarser cells, so that time and memory stay bounded."""
MOST_PASSES = 8
"""Diffusion passes in one step. More would only follow a long gap, after which birth dominates anyway."""
_CROSS = np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])


class IntensityGrid:
    """Undetected objects per m² on a square that can roll. `values[row, column]` has x along the columns.

    Where nobody looks, birth and death balance at the intensity `unseen`.
    """

    def __init__(self, centre: Array, reach: float, finest: float, unseen: float) -> None:
        self.reach, self.unseen = reach, unseen
        self.half = min(math.ceil(reach / finest) + 1, MOST_CELLS // 2)
        self.resolution = reach / (self.half - 1)
        self.values = np.full((2 * self.half + 1,) * 2, unseen, np.float32)
        self.centre = np.array(centre, float)
        """The middle of the middle cell."""
        self._owed_variance = 0.0

    def axes(self) -> tuple[Array, Array]:
        """The x of each column's middle, and the y of each row's."""
        offsets = self.resolution * np.arange(-self.half, self.half + 1)
        return self.centre[0] + offsets, self.centre[1] + offsets

    def cells_from_centre(self, xy: Array) -> tuple[int, int]:
        """How many columns and rows a point (2,) lies from the middle cell."""
        x, y = ((xy - self.centre) / self.resolution).tolist()
        return round(x), round(y)

    def around(self, xy: Array, radius: float) -> Array:
        """The mean intensity at and about points (n, 2). The edge stands in for all that lies beyond it."""
        cell = (xy[:, None] + (radius * _CROSS - self.centre)) / self.resolution + (self.half + 0.5)
        column, row = np.minimum(np.maximum(cell, 0), 2 * self.half).astype(np.intp).T
        return self.values[row, column].sum(axis=0, dtype=float) / len(_CROSS)

    def follow(self, xy: Array, slack: float) -> None:
        """Roll by whole cells to centre on a point that is more than `slack` metres off. New cells are unseen."""
        columns, rows = self.cells_from_centre(xy)
        if max(abs(columns), abs(rows)) * self.resolution <= slack:
            return
        side = len(self.values)
        rolled = np.full_like(self.values, self.unseen)
        if max(abs(columns), abs(rows)) < side:
            source = tuple(slice(max(n, 0), side + min(n, 0)) for n in (rows, columns))
            target = tuple(slice(max(-n, 0), side + min(-n, 0)) for n in (rows, columns))
            rolled[target] = self.values[source]
        self.values = rolled
        self.centre = self.centre + self.resolution * np.array([columns, rows], float)

    def predict(self, survival: float, variance: float) -> None:
        """D₊ = D_b + p_S (D * f), where f is a random walk with this variance along each axis, in m²."""
        flat, side = self.values.reshape(-1), len(self.values)
        flat *= survival
        flat += (1 - survival) * self.unseen
        self._owed_variance += variance / self.resolution**2
        # One pass moves a quarter of each difference between neighbours, which adds half a cell² of variance.
        passes, self._owed_variance = divmod(self._owed_variance, 0.5)
        for _ in range(min(int(passes), MOST_PASSES)):
            for stride in (1, side):
                flow = flat[stride:] - flat[:-stride]
                flow *= 0.25
                if stride == 1:
                    flow[side - 1 :: side] = 0  # From the end of one row to the start of the next.
                flat[:-stride] += flow
                flat[stride:] -= flow

    def miss(self, window: Window, p_d: Array, silence: float) -> None:
        """D = q_D D₊, in the window. `silence` is the probability that a detected object gives no points."""
        self.values[window] *= 1 - (1 - silence) * p_d
