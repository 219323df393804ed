# Compiled
"""What the front end knows of the confirmed tracks. This is all that flows back from one step to the next."""

from math import sqrt
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Complexes, Indices
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.plane import norm
from pmbm_tracker.ggiw.matrices import Matrix, det, quadratic, trace

MARGIN = 0.375
"""Object widths round a track's outline in which its returns may fall: a foot, a bag, the corner of a car."""


class Object:
    """A track in the tracking frame. Positions are complex numbers, x + iy."""

    centre: complex
    velocity: complex
    shape: Matrix
    """The whole object's outline is (p - centre)ᵀ shape⁻¹ (p - centre) = 1."""
    scale: float
    """The `object_width` of its class."""
    hidden: bool

    def __init__(self, centre: complex, velocity: complex, shape: Matrix, scale: float, hidden: bool = False) -> None:
        self.centre, self.velocity, self.shape, self.scale, self.hidden = centre, velocity, shape, scale, hidden

    def after(self, seconds: float) -> "Object":
        return Object(self.centre + seconds * self.velocity, self.velocity, self.shape, self.scale, self.hidden)

    def holds(self, place: complex) -> bool:
        """Whether a place is within its outline and margin."""
        offset = place - self.centre + 1e-9
        distance = norm(offset)
        radius = distance * sqrt(abs((det(self.shape) + 1e-18) / (quadratic(self.shape, 1j * offset) + 1e-30)))
        return distance - radius < MARGIN * self.scale


class Objects:
    """Says which track a return is of."""

    all: list[Object]
    _by_scale: list[tuple[list[int], Neighbours, float]]
    """For each scale, the smallest first: its objects' indices and centres, and how far from those they reach."""

    def __init__(self, objects: list[Object] | None = None) -> None:
        self.all, self._by_scale = objects or [], []
        for scale in sorted({each.scale for each in self.all}):
            rows = [row for row, each in enumerate(self.all) if each.scale == scale]
            reach = sqrt(max([trace(self.all[row].shape) for row in rows])) + MARGIN * scale + 1e-6
            self._by_scale.append((rows, Neighbours([self.all[row].centre for row in rows]), reach))

    def owner(self, place: complex) -> int:
        """The index of the nearest object if that holds a place, small classes first; or -1."""
        rows: list[int]
        centres: Neighbours
        nearest: Object
        for rows, centres, reach in self._by_scale:
            found = centres.nearest(place, reach)
            if found >= 0:
                nearest = self.all[rows[found]]
                if nearest.holds(place):
                    return rows[found]
        return -1

    def owners(self, places: Complexes) -> Any:
        """The `owner` of each place."""
        result = np.empty(len(places), np.intp)
        owners: Indices = result
        for i in range(len(places)):
            owners[i] = self.owner(places[i])
        return result
