# Compiled
"""What the front end knows of the confirmed tracks. This is all that flows back from one step to the next."""

from math import sqrt
from typing import Any, final

import numpy as np

from pmbm_tracker.arrays import Complexes, Indices
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.plane import norm
from pmbm_tracker.ggiw.matrices import Matrix, det, quadratic, trace

MARGIN = 0.375
"""Object widths round a track's outline in which its returns may fall: a foot, a bag, the corner of a car."""


@final
class Object:
    """A track in the tracking frame. Positions are complex numbers, x + iy."""

    centre: complex
    velocity: complex
    shape: Matrix
    """The whole object's outline is (p - centre)ᵀ shape⁻¹ (p - centre) = 1."""
    scale: float
    """The `object_width` of its class."""
    hidden: bool
    stood: float
    """Seconds for which it has stood, if it is known to be alive."""
    track: int
    """The label of its Bernoullis."""

    def __init__(
        self,
        centre: complex,
        velocity: complex,
        shape: Matrix,
        scale: float,
        hidden: bool = False,
        stood: float = 0.0,
        track: int = 0,
    ) -> None:
        self.centre, self.velocity, self.shape, self.scale, self.hidden = centre, velocity, shape, scale, hidden
        self.stood, self.track = stood, track

    def after(self, seconds: float) -> "Object":
        centre = self.centre + seconds * self.velocity
        return Object(centre, self.velocity, self.shape, self.scale, self.hidden, self.stood, self.track)

    def holds(self, place: complex) -> bool:
        """Whether a place is within its outline and margin."""
        offset = place - self.centre + 1e-9
        distance = norm(offset)
        radius = distance * sqrt(abs((det(self.shape) + 1e-18) / (quadratic(self.shape, 1j * offset) + 1e-30)))
        return distance - radius < MARGIN * self.scale


@final
class _Class:
    """The objects of one scale."""

    rows: list[int]
    centres: Neighbours
    reach: float
    """How far from its centre any of them reaches."""

    def __init__(self, objects: list[Object], scale: float) -> None:
        self.rows, centres, largest = [], [], 0.0
        for row in range(len(objects)):
            each = objects[row]
            if each.scale == scale:
                self.rows.append(row)
                centres.append(each.centre)
                largest = max(largest, trace(each.shape))
        self.centres, self.reach = Neighbours(centres), sqrt(largest) + MARGIN * scale + 1e-6


class Objects:
    """Says which track a return is of."""

    all: list[Object]
    _by_scale: list[_Class]

    def __init__(self, objects: list[Object] | None = None) -> None:
        self.all = objects or []
        self._by_scale = [_Class(self.all, scale) for scale in sorted({each.scale for each in self.all})]

    def longest_stand(self) -> float:
        each: Object
        longest = 0.0
        for each in self.all:
            longest = max(longest, each.stood)
        return longest

    def owner(self, place: complex) -> int:
        """The index of the nearest object if that holds a place, small classes first; or -1."""
        for group in self._by_scale:
            found = group.centres.nearest(place, group.reach)
            if found >= 0:
                row: int = group.rows[found]
                nearest: Object = self.all[row]
                if nearest.holds(place):
                    return row
        return -1

    def owners(self, places: Complexes) -> Any:
        """The `owner` of each place."""
        result = np.empty(len(places), np.intp)
        owners: Indices = result
        for i in range(len(places)):
            owners[i] = self.owner(places[i])
        return result
