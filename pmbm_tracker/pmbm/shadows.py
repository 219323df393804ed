# Compiled
"""Shadows cast by the estimated objects, for points that come with no scan (section VII-B)."""

from math import atan2, erfc, sqrt
from typing import Any

import numpy as np

from pmbm_tracker.ggiw.matrices import deviation
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.pmbm.sensor import Sensor

DEEP_SHADOW = 0.01
"""p_D straight behind an object, as a share of that in the open. An estimate is never certain enough for 0."""


class ShadowedSensor(Sensor):
    """A sensor at `origin` that cannot see through the objects that the filter expects."""

    origin: complex
    _shadows: list[tuple[float, complex, float, float, float]]
    """Of each object: r, its direction, the range of its far side, h and e."""

    def __init__(self, origin: complex, *model: Any) -> None:
        Sensor.__init__(self, *model)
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
