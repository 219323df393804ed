"""The steps that are held, and what their scans say of a place. Positions are complex numbers, x + iy."""

import numpy as np

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.smoothing.steps import Step

WITNESSES = 16
"""The scans that are asked whether a place is ever free."""
VACANT = 0.6
"""It is if this share of them see through it, either before or after, of those that see it at all."""
CLEARANCE = 0.1
"""Metres round a place that the beams must pass, since poses err."""


class Past:
    def __init__(self, steps: list[Step]) -> None:
        self.steps = sorted(steps, key=lambda step: step.time)
        self.times = np.array([step.time for step in self.steps])

    def between(self, start: float, end: float, most: int | None = None) -> list[Step]:
        """The steps strictly between two times, or an even choice of them."""
        steps = self.steps[self.times.searchsorted(start, "right") : self.times.searchsorted(end, "left")]
        if most is None or len(steps) <= most:
            return steps
        return [steps[(2 * i + 1) * len(steps) // (2 * most)] for i in range(most)]

    def vacated(self, places: Floats, time: float) -> Mask:
        """Whether what was at these places at this time had come there, or went away."""
        vacated = np.zeros(len(places), bool)
        for start, end in ((time - 1e3, time), (time, time + 1e3)):
            free, seen = np.zeros((2, len(places)))
            for step in self.between(start, end, WITNESSES // 2):
                if view := step.outlook.visibility:
                    beyond = view.clearance(places, CLEARANCE)
                    free += beyond > 2 * CLEARANCE
                    seen += beyond > -2 * CLEARANCE
            vacated |= (free >= 2) & (free >= VACANT * seen)
        return vacated
