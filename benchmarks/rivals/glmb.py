"""The GGIW δ-GLMB filter, with prediction and update ranked together. In a hypothesis, each label exists for certain.

Like the PMBM, it keeps a mixture for each independent group. It merges only hypotheses with the same labels.
"""

import math

import numpy as np

from pmbm_tracker.ggiw.density import Cell
from pmbm_tracker.pmbm.association import join
from pmbm_tracker.pmbm.density import TINY, Component, Group, heaviest_first, marginals
from pmbm_tracker.pmbm.gating import gate, separate
from pmbm_tracker.pmbm.partitions import Partitioner
from pmbm_tracker.pmbm.reduction import merge_similar, part, renumber, rows_in_use
from rivals.labelled import LabelledFilter, Outcomes, within


class GLMB(LabelledFilter):
    def update(self, points: list[Cell]) -> None:
        """The table's weights are p_S, or a birth's existence. Afterwards they are 1."""
        prior, limits = self.table, self.limits
        trust = [
            weight * prior[row].weight * self.sensor.p_d
            for row, weight in enumerate(marginals(self.groups, len(prior)))
        ]
        gates = gate(prior, trust, points, self.sensor.noise, limits)
        partitioner = Partitioner(points, gates, prior, self.sensor, limits)
        cells: dict[tuple, int] = {}
        problems = []
        for problem in separate(self.groups, gates, partitioner.clusters[-1]):
            if problem.groups:
                group, _ = join(problem.groups, limits)
                guides = {tuple(row for row in rows if prior[row].weight > 0.5): w for rows, w in group.items()}
                partitions = partitioner.propose(problem.points, guides)
                problems.append((group, [[cells.setdefault(c, len(cells)) for c in each] for each in partitions]))
        outcomes = Outcomes(prior, points, list(cells), gates, self.sensor)
        groups = [self._associate(group, partitions, outcomes) for group, partitions in problems]
        table, groups = self._merge([each.child(1.0, each.density) for each in outcomes.table], groups)
        labels = [each.track for each in table]
        groups = [each for group in groups for each in part(group, labels, limits.independence)]
        used = rows_in_use(groups)
        self.table = [table[row] for row in used]
        self.groups = renumber(groups, {old: new for new, old in enumerate(used)})

    def _associate(self, prior: Group, partitions: list[list[int]], outcomes: Outcomes) -> Group:
        """Each label is gone, or missed, or takes a cell."""
        options, becomes = {}, {}
        for row in rows_in_use([prior]):
            gone, missed = ~(2 * row), ~(2 * row + 1)
            options[row] = sorted(
                [
                    (-math.log(1 - self.table[row].weight + TINY), gone),
                    (-math.log(outcomes.missed[row]), missed),
                    *((-value, cell) for cell, value, _ in outcomes.detections[row]),
                ]
            )
            becomes[row] = {missed: row} | {cell: number for cell, _, number in outcomes.detections[row]}
        sources = [(rows, partition) for partition in partitions for rows in prior]
        problems = [(-math.log(prior[rows]), [within(options[row], each) for row in rows]) for rows, each in sources]
        found: dict[tuple, float] = {}  # Partitions that differ only in how they cut up clutter count once.
        for weight, index, solution in self.rank(problems):
            rows = sources[index][0]
            taken = [becomes[row].get(column) for row, (_, column) in zip(rows, solution, strict=True)]
            found.setdefault((rows, tuple(sorted(row for row in taken if row is not None))), weight)
            if len(found) == self.limits.max_hypotheses:
                break
        group: Group = {}
        for (_, rows), weight in found.items():
            group[rows] = group.get(rows, 0.0) + weight / sum(found.values())
        return heaviest_first(group)

    def _merge(self, table: list[Component], groups: list[Group]) -> tuple[list[Component], list[Group]]:
        """Else histories that have ceased to differ take all the places, and no label can die."""
        alike: dict[tuple, Group] = {}
        labels = [each.track for each in table]
        for number, group in enumerate(groups):
            for rows, weight in group.items():
                alike.setdefault((number, *sorted(labels[row] for row in rows)), {})[rows] = weight
        table, merged = merge_similar(table, list(alike.values()), self.limits.merge)
        groups = [{} for _ in groups]
        for (number, *_), each in zip(alike, merged, strict=True):
            groups[number] |= each
        return table, [heaviest_first(group) for group in groups]

    def estimate(self) -> list[Component]:
        """In each group, the heaviest hypothesis with the likeliest number of objects."""
        chosen: list[int] = []
        for group in self.groups:
            count = np.bincount([len(rows) for rows in group], list(group.values())).argmax()
            chosen += next(rows for rows in group if len(rows) == count)
        return [self.table[row] for row in chosen]
