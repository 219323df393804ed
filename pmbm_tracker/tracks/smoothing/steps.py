"""What is kept of each step of the filter, and which of its Bernoullis turn out to have been right."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Ints, Mask, Places, Table
from pmbm_tracker.ggiw.density import DOF_OFFSET
from pmbm_tracker.ggiw.matrices import Matrix, zeros
from pmbm_tracker.lidar.seeing.coverage import Coverage
from pmbm_tracker.people.belief import existence
from pmbm_tracker.pmbm.density import Component, Group, Sighting
from pmbm_tracker.result import Result

DETECTION = np.dtype(
    [
        *(("step", np.int64), ("time", float), ("centre", float, 2), ("error", float, (2, 2)), ("bias", float)),
        *(("score", float), ("evidence", float), ("V", float, (2, 2))),
        *(("existence", float), ("kind", np.int64), ("certainty", float), ("checked", bool)),
    ]
)
"""A `Sighting`, and what the filter made of it: v - 6 and V, and the likeliest class with its probability."""
_MISSED = Sighting(0j, zeros(2, 2), 0.0)
WITNESSES = 8
"""The scans that are asked whether a place is free, before a time and again after it."""
VACANT = 0.6
"""It is if this share of them see through it, either before or after, of those that see it at all."""
CLEARANCE, DEPTH = 0.1, 0.25
"""Metres round a place that the beams must pass, since poses err; and metres from a surface to its object's centre."""


@dataclass(eq=False)
class Step:
    number: int
    time: float
    result: Result
    coverage: Coverage
    groups: list[Group]
    parents: list[int]
    """For each Bernoulli, the row in the step before that it came from; -1 for a new one."""
    detections: Table
    """A `DETECTION` for each Bernoulli. That of a miss has no `error`."""


def detections_of(table: list[Component], number: int, time: float) -> Table:
    return np.array([_detection(each, number, time) for each in table], DETECTION)


def _detection(each: Component, number: int, time: float) -> tuple[Any, ...]:
    seen = each.sighting or _MISSED
    sighting = (seen.centre.real, seen.centre.imag), _entries(seen.error), seen.bias, seen.score
    extent = each.density.v - DOF_OFFSET, _entries(each.density.V)
    return number, time, *sighting, *extent, existence(each), each.kind, each.certainty(), False


def _entries(A: Matrix) -> tuple[tuple[float, float], ...]:
    return (A.at(0, 0), A.at(0, 1)), (A.at(1, 0), A.at(1, 1))


def winners(steps: Sequence[Step]) -> list[list[int]]:
    """The Bernoullis of each step that lead to the heaviest hypothesis of the last.

    A PMBM over trajectories would keep the dead ones in its hypotheses. Here they are found on the way back: they are
    the rest of the heaviest hypothesis that holds the parents of the living.
    """
    chosen: list[list[int]] = []
    parents: set[int] = set()
    for step in reversed(steps):
        rows: list[int] = []
        for group in step.groups:
            wanted = parents.intersection(row for hypothesis in group for row in hypothesis)
            rows += next(filter(wanted.issubset, group), wanted)
        chosen.append(rows)
        parents = {step.parents[row] for row in rows}
    return chosen[::-1]


class Past:
    """The steps that are held, and what their scans say of a place. Positions are complex numbers, x + iy."""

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
