# Compiled without bounds checks
"""Finds the nearest of a few thousand places, or all those within reach."""

from math import inf
from typing import final

import numpy as np

from pmbm_tracker.arrays import Doubles2

_NOWHERE: Doubles2 = np.empty((0, 3))


@final
class Neighbours:
    """The places are complex numbers, x + iy. They are sorted by x, so a search need only look to either side."""

    _table: Doubles2
    """A row for each place: its x, its y and its index."""

    def __init__(self, places: list[complex]) -> None:
        self._table = np.empty((len(places), 3)) if places else _NOWHERE
        for i in range(len(places)):
            self._table[i, 0], self._table[i, 1], self._table[i, 2] = places[i].real, places[i].imag, i
        self._sort()

    def _sort(self) -> None:
        """Shell's method. A step sorts ten short tables, for which NumPy's calls cost more than the sorting."""
        stride: int = self._table.shape[0]
        while stride > 1:
            stride = stride // 3 + 1
            for i in range(stride, self._table.shape[0]):
                x, y, index, j = self._table[i, 0], self._table[i, 1], self._table[i, 2], i
                while j >= stride and self._table[j - stride, 0] > x:
                    for column in range(3):
                        self._table[j, column] = self._table[j - stride, column]
                    j -= stride
                self._table[j, 0], self._table[j, 1], self._table[j, 2] = x, y, index

    def nearest(self, place: complex, reach: float = inf) -> int:
        """The index of the nearest place that is closer than `reach`, or -1."""
        found: int = -1
        least, start = reach * reach, self._first_from(place.real)
        for way in range(-1, 2, 2):
            i = start if way > 0 else start - 1
            while 0 <= i < self._table.shape[0]:
                x, y = self._table[i, 0] - place.real, self._table[i, 1] - place.imag
                if x * x >= least:
                    break
                if x * x + y * y < least:
                    least, found = x * x + y * y, int(self._table[i, 2])
                i += way
        return found

    def within(self, place: complex, reach: float) -> list[int]:
        """The indices of the places that are closer than `reach`."""
        found = []
        for i in range(self._first_from(place.real - reach), self._first_from(place.real + reach)):
            x, y = self._table[i, 0] - place.real, self._table[i, 1] - place.imag
            if x * x + y * y < reach * reach:
                found.append(int(self._table[i, 2]))
        return found

    def _first_from(self, x: float) -> int:
        low: int = 0
        high: int = self._table.shape[0]
        while low < high:
            middle = (low + high) >> 1
            if self._table[middle, 0] < x:
                low = middle + 1
            else:
                high = middle
        return low
