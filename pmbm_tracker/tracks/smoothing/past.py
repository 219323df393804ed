"""The steps that are held, and what their scans say of a place. Positions are complex numbers, x + iy."""

import math
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Ints, Mask, Places
from pmbm_tracker.tracks.smoothing.steps import Step

WITNESSES = 8
"""The scans that are asked whether a place is free, before a time and again after it."""
VACANT = 0.6
"""It is if this share of them see through it, either before or after, of those that see it at all."""
CLEARANCE, DEPTH = 0.1, 0.25
"""Metres round a place that the beams must pass, since poses err; and metres from a surface to its object's centre."""


class Past:
    def __init__(self, steps: list[Step]) -> None:
        self.steps = sorted(steps, key=lambda step: step.time)
        self.times = np.array([step.time for step in self.steps])

    def between(self, start: Any, end: Any, most: int | None = None) -> list[Step]:
        """The steps strictly between two times, or an even choice of them."""
        steps = self.steps[self.times.searchsorted(start, "right") : self.times.searchsorted(end, "left")]
        if most is None or len(steps) <= most:
            return steps
        return [steps[(2 * i + 1) * len(steps) // (2 * most)] for i in range(most)]

    def vacated(self, places: Places, start: float, end: float) -> Mask:
        """Whether what was at these places between two times had come there, or went away."""
        sides = self.witness(places, -math.inf, start), self.witness(places, end, math.inf)
        return np.any([(free >= 2) & (free >= VACANT * (free + struck)) for free, struck in sides], axis=0)

    def witness(self, places: Places, start: float, end: float) -> tuple[Ints, Ints]:
        """How many of some scans between two times saw through each place, and how many struck something there."""
        views = [step.coverage.visibility for step in self.between(start, end, WITNESSES)]
        beyond = np.reshape([view.clearance(places, CLEARANCE) for view in views if view], (-1, len(places)))
        return (beyond > DEPTH).sum(axis=0), (np.abs(beyond) <= DEPTH).sum(axis=0)
