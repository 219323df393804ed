# Compiled
"""What bodies are made of, of which Poisson counts know nothing: one torso or two legs, and limbs within reach."""

from math import exp

from pmbm_tracker.geometry.neighbours import Neighbours

LEG = 0.3
"""The width of a leg, in object widths."""
LIMB = 0.8
"""An object's second largest part, which is a leg, an arm or a bag, is up to this many object widths wide."""
LIMB_SPREAD = 0.035
"""Each such excess, in object widths, makes a cell e times less likely to be one object."""
THIRD_LEG = 0.02
"""The odds that one object shows one more leg's width than two legs."""
REACH = 1.5
"""Object lengths from its centre to the farthest that a limb goes."""
STRIDE_RATE = 15.0
"""Updates a second. A long stride fits two objects a little better than one, and at a higher rate that would add up to
a track for each leg. So the odds of parting two legs fall with the square of the excess."""
STRANGER = 0.01
"""The odds that something limb-sized within that reach is another object. Two such things have their square root."""


class Anatomy:
    """Judges the cells made of one scan's segments. A cell is given as the indices of its segments."""

    _centres: list[complex]
    _widths: list[float]
    _legs: list[bool]
    _whole: list[bool]
    _partnered: list[bool]
    _limb: list[bool]
    _parting: float

    def __init__(
        self, centres: list[complex], widths: list[float], tracked: list[complex], object_length: float, rate: float
    ) -> None:
        """`widths` are in object widths, `tracked` are the objects in view, and `rate` is in updates a second."""
        self._centres, self._widths, self._parting = centres, widths, min(STRIDE_RATE / rate, 1.0) ** 2
        self._legs = [LEG / 4 < width < 2 * LEG for width in widths]
        self._whole, self._partnered, self._limb = [], [], []
        self._relate(Neighbours(centres), Neighbours(tracked), REACH * object_length)

    def _relate(self, segments: Neighbours, tracked: Neighbours, reach: float) -> None:
        for i in range(len(self._centres)):
            near = segments.within(self._centres[i], reach)
            self._whole.append(len(near) == 1 or self._widths[i] > LIMB)
            self._partnered.append(self._legs[i] and sum([self._legs[other] for other in near]) == 2)
            self._limb.append(self._widths[i] < LIMB and tracked.nearest(self._centres[i], reach) >= 0)

    def is_body(self, cell: tuple[int, ...]) -> bool:
        """Whether a cell is one piece that is not one of several limbs."""
        return len(cell) == 1 and self._whole[cell[0]]

    def is_two_legs(self, cell: tuple[int, ...]) -> bool:
        return len(cell) == 2 and self._legs[cell[0]] and self._legs[cell[1]]

    def between(self, cell: tuple[int, ...]) -> complex:
        """The point half way between two legs, however much of each is in view."""
        return (self._centres[cell[0]] + self._centres[cell[1]]) / 2

    def pairs_of_legs(self, cell: tuple[int, ...]) -> float:
        return sum([self._widths[i] > LEG / 2 for i in cell]) / 2

    def odds(self, cell: tuple[int, ...], newcomer: bool) -> float:
        """How plausible a cell is as the whole of its object, which may be a `newcomer`: new, or long lost."""
        if newcomer and len(cell) <= 2 and self._limb[cell[0]] and self._limb[cell[-1]]:
            return STRANGER ** (1 / len(cell))
        if len(cell) == 1:
            return self._parting if self._partnered[cell[0]] else 1.0
        widths = sorted([self._widths[i] for i in cell])
        if widths[-1] > 2 * LEG:
            return exp(-max(widths[-2] - LIMB, 0.0) / LIMB_SPREAD)
        return THIRD_LEG ** (sum(widths[:-2]) / LEG) if len(cell) > 2 else 1.0
