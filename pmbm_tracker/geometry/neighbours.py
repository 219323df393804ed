# Compiled without bounds checks
"""Finds the nearest of a few thousand places, or all those within reach."""

from math import inf
from typing import Any, final

import numpy as np

from pmbm_tracker.arrays import Complexes, Indices


@final
class Neighbours:
    """The places are complex numbers, x + iy. They are sorted by x, so a search need only look to either side."""

    _places: Complexes
    _index: Indices

    def __init__(self, places: Any) -> None:
        places = np.asarray(places, complex).ravel()
        order = places.real.argsort(kind="stable")
        self._places, self._index = places[order], order

    def nearest(self, place: complex, reach: float = inf) -> int:
        """The index of the nearest place that is closer than `reach`, or -1."""
        found: int = -1
        least, start = reach * reach, self._first_from(place.real)
        for way in range(-1, 2, 2):
            i = start if way > 0 else start - 1
            while 0 <= i < self._places.shape[0]:
                gap = self._places[i] - place
                if gap.real * gap.real >= least:
                    break
                if gap.real * gap.real + gap.imag * gap.imag < least:
                    least, found = gap.real * gap.real + gap.imag * gap.imag, self._index[i]
                i += way
        return found

    def within(self, place: complex, reach: float) -> list[int]:
        """The indices of the places that are closer than `reach`."""
        found = []
        for i in range(self._first_from(place.real - reach), self._first_from(place.real + reach)):
            gap = self._places[i] - place
            if gap.real * gap.real + gap.imag * gap.imag < reach * reach:
                found.append(self._index[i])
        return found

    def _first_from(self, x: float) -> int:
        low: int = 0
        high = self._places.shape[0]
        while low < high:
            middle = (low + high) // 2
            if self._places[middle].real < x:
                low = middle + 1
            else:
                high = middle
        return low
