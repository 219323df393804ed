# Compiled
"""How far a track has got about: the distance between the farthest two of its places, which are x + iy."""

from math import sqrt, tau

import numpy as np

from pmbm_tracker.arrays import Complexes

SIDES = 32
"""Only the outermost place in each of so many directions is kept. That is short by 0.5 % at most."""
_OUTWARD: Complexes = np.exp(1j * tau * np.arange(SIDES) / SIDES)


class Travel:
    metres: float
    _outermost: Complexes
    _is_new: bool

    def __init__(self) -> None:
        self.metres, self._outermost, self._is_new = 0.0, np.zeros(SIDES, complex), True

    def add(self, place: complex) -> None:
        farthest = 0.0
        for side in range(SIDES):
            way = 0j if self._is_new else place - self._outermost[side]
            farthest = max(farthest, way.real * way.real + way.imag * way.imag)
            if self._is_new or (way * _OUTWARD[side].conjugate()).real > 0:
                self._outermost[side] = place
        self.metres, self._is_new = max(self.metres, sqrt(farthest)), False
