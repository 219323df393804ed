"""What is kept of each step of the filter, and which of its Bernoullis turn out to have been right."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.ggiw.density import DOF_OFFSET
from pmbm_tracker.lidar.bare import Outlook
from pmbm_tracker.pmbm.density import Components, Group
from pmbm_tracker.pmbm.sensor import SIGHTING
from pmbm_tracker.result import Result

DETECTION = np.dtype(
    [
        *(("step", np.int64), ("time", float), *SIGHTING.descr, ("evidence", float), ("V", float, (2, 2))),
        *(("existence", float), ("kind", np.int64), ("certainty", float), ("checked", bool)),
    ]
)
"""A `SIGHTING`, and what the filter made of it: v - 6 and V, and the likeliest class with its probability."""


@dataclass(eq=False)
class Step:
    number: int
    time: float
    result: Result
    outlook: Outlook
    groups: list[Group]
    parents: list[int]
    """For each Bernoulli, the row in the step before that it came from; -1 for a new one."""
    detections: Floats
    """A `DETECTION` for each Bernoulli. That of a miss has no `error`."""


def detections_of(table: Components, existence: Floats, number: int, time: float) -> Floats:
    found = np.zeros(len(table), DETECTION)
    if table.sighting is not None:
        found[["centre", "error", "bias"]] = table.sighting
    found["step"], found["time"], found["existence"], found["kind"] = number, time, existence, table.kind
    found["evidence"], found["V"] = table.density.v - DOF_OFFSET, table.density.V
    found["certainty"] = 1.0 if table.classes is None else table.classes.max(axis=1)
    return found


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
