"""What is kept of each step of the filter, and which of its Bernoullis turn out to have been right."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Table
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
