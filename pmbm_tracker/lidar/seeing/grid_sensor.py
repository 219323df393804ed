# Compiled
"""Sensors whose new objects come from the grid of the undetected, and which thin that grid where they look."""

from math import atan2, erfc, sqrt, tau
from typing import Any

import numpy as np

from pmbm_tracker.ggiw.density import GGIW, Cell
from pmbm_tracker.ggiw.matrices import deviation
from pmbm_tracker.ggiw.update import silence
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.pmbm.sensor import Sensor

DEEP_SHADOW = 0.01
"""p_D straight behind an object, as a share of that in the open. An estimate is never certain enough for 0."""


class GridSensor(Sensor):
    """It sees the whole grid, whose objects all have the `typical` prior."""

    grid: IntensityGrid | None
    share: float
    """Of this model's class among the objects of the grid."""

    def __init__(
        self, p_d: float, clutter: float, noise: float, ghosts: float, typical: GGIW | None, grid: IntensityGrid | None
    ) -> None:
        Sensor.__init__(self, p_d, clutter, noise, ghosts, typical)
        self.grid, self.share = grid, 1.0

    def p_d_map(self, grid: IntensityGrid) -> Any:
        """p_D in each cell of the grid, in single precision; None if this scan is not to change the grid."""
        return np.full((grid.side, grid.side), self.p_d, np.float32)

    def newcomer(self, cell: Cell) -> Component | None:
        if self.grid is None or self.typical is None or not self.grid.unseen or not self.admits(cell):
            return None
        density = self.typical_for(cell)
        return Component(self.share * tau * density.P.at(0, 0), density)

    def intensity(self, cell: Cell) -> float:
        """The part in view may belong to a centre in shadow.

        Someone who was lost adds a spike to the grid. It must not outbid the tracks of the people who pass there.
        """
        assert self.grid and self.typical
        return min(self.grid.around(cell.mean, 4 * sqrt(self.typical.extent().at(0, 0))), self.grid.unseen)

    def miss_undetected(self) -> None:
        if self.grid is not None and self.grid.unseen and self.typical is not None:
            p_d = self.p_d_map(self.grid)
            if p_d is not None:
                self.grid.miss(p_d, silence(self.typical))


class ShadowedSensor(GridSensor):
    """For points that come with no scan: a sensor at `origin` that cannot see through the objects that the filter
    expects (section VII-B)."""

    origin: complex
    _shadows: list[tuple[float, complex, float, float, float]]
    """Of each object: r, its direction, the range of its far side, h and e."""

    def __init__(self, origin: complex, *model: Any) -> None:
        GridSensor.__init__(self, *model)
        self.origin, self._shadows = origin, []

    def expect(self, objects: list[Component]) -> None:
        self._shadows = []
        for each in objects:
            sight, X = each.density.position() - self.origin + 1e-9, each.density.extent()
            distance, along = abs(sight), sight / abs(sight)
            h, e = 2 * deviation(X, 1j * along) / distance, deviation(each.density.P, 1j * along) / distance
            self._shadows.append((each.weight, along, distance + 2 * deviation(X, along), h, e))
        for model in self.classes:
            model.expect(objects)

    def p_d_at(self, place: complex) -> float:
        """p_D = p_min + (p₀ - p_min) ∏ (1 - r [Φ((δ + h) / e) - Φ((δ - h) / e)]), over the nearer objects.

        δ is the difference in bearing, h the object's angular half-width and e the uncertainty of its bearing.
        """
        sight, light = place - self.origin, 1.0
        for r, direction, far_side, h, e in self._shadows:
            if abs(sight) > far_side:  # Nothing hides itself.
                relative = sight * direction.conjugate()
                delta = atan2(relative.imag, relative.real)
                light *= 1 - r * (erfc((delta - h) / (e * sqrt(2))) - erfc((delta + h) / (e * sqrt(2)))) / 2
        return self.p_d * (DEEP_SHADOW + (1 - DEEP_SHADOW) * light)

    def p_d_map(self, grid: IntensityGrid) -> Any:
        values = [self.p_d_at(grid.middle(row, column)) for row in range(grid.side) for column in range(grid.side)]
        return np.array(values, np.float32).reshape(grid.side, grid.side)
