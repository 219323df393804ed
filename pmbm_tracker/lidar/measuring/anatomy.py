"""What bodies are made of, of which Poisson counts know nothing: one torso or two legs, and limbs within reach."""

import math

import numpy as np

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.pmbm.sensor import Cell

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
"""The odds that something limb-sized within that reach is another object."""


class Anatomy:
    """Judges the cells made of one scan's segments."""

    def __init__(self, centres: Floats, widths: Floats, tracked: Floats, object_length: float) -> None:
        """`widths` are in object widths. `centres`, and those of the `tracked` objects in view, are complex."""
        reach = REACH * object_length
        near, legs = np.abs(centres[:, None] - centres) < reach, (widths > LEG / 4) & (widths < 2 * LEG)
        alone = near.sum(axis=1) == 1
        attached = (np.abs(centres[:, None] - tracked) < reach).any(axis=1)
        self._centres: list[complex] = centres.tolist()
        self._widths: list[float] = widths.tolist()
        self._whole: list[bool] = (alone | (widths > LIMB)).tolist()
        self._legs: list[bool] = legs.tolist()
        self._partnered: list[bool] = (legs & (near[:, legs].sum(axis=1) == 2)).tolist()
        self._limb: list[bool] = (attached & (widths < LIMB)).tolist()

    def is_body(self, members: list[Cell]) -> Mask:
        """Which cells are one piece that is not one of several limbs."""
        return np.array([len(cell) == 1 and self._whole[cell[0]] for cell in members], bool)

    def between_legs(self, members: list[Cell]) -> tuple[Mask, Floats]:
        """Which cells are two legs, and the point half way between them, however much of each is in view."""
        legs, centres = self._legs, self._centres
        paired = [len(cell) == 2 and legs[cell[0]] and legs[cell[1]] for cell in members]
        return np.array(paired, bool), np.array([centres[cell[0]] + centres[cell[-1]] for cell in members]) / 2

    def pairs_of_legs(self, cell: Cell) -> float:
        return sum([self._widths[i] > LEG / 2 for i in cell]) / 2

    def odds(self, members: list[Cell], newcomer: Mask, rate: float) -> Floats:
        """How plausible each cell is as the whole of its object, which may be a `newcomer`: new, or long lost.

        `rate` is in updates a second.
        """
        unity = {cell: _unity([self._widths[i] for i in cell]) for cell in set(members)}
        limb = np.array([len(cell) == 1 and self._limb[cell[0]] for cell in members], bool)
        parted = np.array([len(cell) == 1 and self._partnered[cell[0]] for cell in members], bool)
        odds = np.where(parted, min(STRIDE_RATE / rate, 1.0) ** 2, [unity[cell] for cell in members])
        return np.where(limb & newcomer, STRANGER, odds)


def _unity(widths: list[float]) -> float:
    """The odds that segments of these widths are one object."""
    if len(widths) < 2:
        return 1.0
    *rest, second, first = sorted(widths)
    if first > 2 * LEG:
        return math.exp(-max(second - LIMB, 0.0) / LIMB_SPREAD)
    return THIRD_LEG ** (sum(rest) / LEG)
