# Compiled
"""How far a track has got about: the distance between the farthest two of its places, which are x + iy."""

from math import tau

from pmbm_tracker.geometry.plane import direction, norm

SIDES = 32
"""Only the outermost place in each of so many directions is kept. That is short by 0.5 % at most."""
_OUTWARD: list[complex] = [direction(tau * side / SIDES) for side in range(SIDES)]


class Travel:
    metres: float
    _outermost: list[complex]

    def __init__(self) -> None:
        self.metres, self._outermost = 0.0, []

    def add(self, place: complex) -> None:
        other: complex
        outward: complex
        if not self._outermost:
            self._outermost = [place] * SIDES
        for side in range(SIDES):
            other, outward = self._outermost[side], _OUTWARD[side]
            self.metres = max(self.metres, norm(place - other))
            if ((place - other) * outward.conjugate()).real > 0:
                self._outermost[side] = place
