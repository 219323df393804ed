"""The GGIW LMB filter: each label has an existence and a GGIW mixture, and all labels are independent.

A group is one label, and each row of it a component, whose weight is its share times the label's existence.
"""

import math
from collections import defaultdict
from dataclasses import replace
from functools import reduce

import numpy as np

from pmbm_tracker.ggiw.matrices import IDENTITY
from pmbm_tracker.ggiw.predict import predict
from pmbm_tracker.ggiw.update import Cells, update
from pmbm_tracker.pmbm.density import Components, indices
from pmbm_tracker.pmbm.gating import TINY, gate, separate
from pmbm_tracker.pmbm.partitions import Partitioner, distance_clusters
from pmbm_tracker.pmbm.poisson import reduce_mixture
from pmbm_tracker.pmbm.sensor import Cell

from .labelled import LIKELIEST_BIRTH, LabelledFilter, Outcomes, within

FEWEST_POINTS = 3
"""Of a cluster that is born from."""


class LMB(LabelledFilter):
    def update(self, points: Cells) -> None:
        prior, limits = self.table, self.limits
        gates = gate(prior, prior.weight * self.sensor.p_d, points.mean, self.sensor.noise, limits)
        partitioner = Partitioner(points, gates, prior, self.sensor, limits)
        cells: dict[Cell, int] = {}
        problems = []
        for problem in separate(self.groups, gates, partitioner.clusters[-1]):
            if labels := [next(iter(group)) for group in problem.groups]:
                likely = tuple(rows[0] for rows in labels if prior.weight[indices(rows)].sum() > 0.5)
                partitions = partitioner.propose(problem.points, {likely: 0.5, tuple(rows[0] for rows in labels): 0.5})
                problems.append((labels, [[cells.setdefault(c, len(cells)) for c in each] for each in partitions]))
        outcomes = Outcomes(prior, points, list(cells), gates, self.sensor)
        weight, taken = np.zeros(len(outcomes.table)), np.zeros(len(cells))
        for labels, partitions in problems:
            self._associate(labels, partitions, outcomes, weight, taken)
        self.unexplained = points, np.ones(len(points))
        for cell, chance in zip(cells, taken.tolist(), strict=True):
            self.unexplained[1][indices(cell)] -= chance
        self._reduce(replace(outcomes.table, weight=weight)[weight > limits.prune_undetected])

    def _associate(
        self,
        labels: list[tuple],
        partitions: list[list[int]],
        outcomes: Outcomes,
        weight: np.ndarray,
        taken: np.ndarray,
    ) -> None:
        """Add the marginal probability of each outcome to `weight`, and that of each cell to `taken`."""
        terms = []  # For each label and column, the ln of each outcome's part in its likelihood. None is no object.
        for rows in labels:
            columns = defaultdict(list)
            columns[~rows[0]] = [(None, math.log(max(1 - self.table.weight[indices(rows)].sum(), TINY)))]
            for row in rows:
                columns[~rows[0]].append((row, math.log(outcomes.missed[row])))
                for cell, value, number in outcomes.detections[row]:
                    columns[cell].append((number, value))
            terms.append(columns)
        options = [sorted((-_log_sum(parts), column) for column, parts in columns.items()) for columns in terms]
        found: dict[tuple, float] = {}
        for chance, _, solution in self.rank([(0.0, [within(row, each) for row in options]) for each in partitions]):
            found.setdefault(tuple(solution), chance)
            if len(found) == self.limits.max_hypotheses:
                break
        for solution, chance in found.items():
            chance /= sum(found.values())
            for columns, (cost, column) in zip(terms, solution, strict=True):
                if column >= 0:
                    taken[column] += chance
                for number, value in columns[column]:
                    if number is not None:
                        weight[number] += chance * math.exp(value + cost)

    def _reduce(self, table: Components) -> None:
        """Drop the labels that the PMBM would recycle, and merge the components that are alike."""
        mixtures, self.groups, rows = [table[:0]], [], 0
        limits = replace(self.limits, max_undetected=self.limits.max_hypotheses)
        for label in np.unique(table.track):
            if (mixture := table[table.track == label]).weight.sum() > limits.recycle:
                mixture = reduce_mixture(mixture, limits)
                mixtures.append(mixture[np.argsort(-mixture.weight)])
                self.groups.append({tuple(range(rows, rows := rows + len(mixture))): 1.0})
        self.table = Components.stack(*mixtures)

    def estimate(self) -> Components:
        """The likeliest number of labels, each by its heaviest component."""
        labels = [next(iter(group)) for group in self.groups]
        existence = np.array([self.table.weight[indices(rows)].sum() for rows in labels])
        count = reduce(np.convolve, ([1 - r, r] for r in existence), np.ones(1)).argmax()
        chosen = np.argsort(-existence)[:count]
        return replace(self.table[indices([labels[i][0] for i in chosen])], weight=existence[chosen])


class AdaptiveLMB(LMB):
    """The paper's LMB. Not told where objects are born, it takes the last step's unexplained clusters."""

    def births(self, T: float) -> Components:
        if math.isnan(T):
            return self.table[:0]
        (points, chance), dynamics = self.unexplained, self.dynamics
        cluster = np.array(distance_clusters(points.mean, self.limits.radii)[-1], int)
        cells = [np.flatnonzero(cluster == each) for each in np.unique(cluster)]
        cells = [cell for cell in cells if len(cell) >= FEWEST_POINTS and chance[cell].mean() > 0.5]
        if not cells:
            return self.table[:0]
        pooled = points[np.concatenate(cells)].pool(indices([len(cell) for cell in cells]))
        prior = dynamics.birth.density[np.zeros(len(cells), int)]
        prior.m[:, :2], prior.P[:, :2, :2] = pooled.mean, 1e4 * IDENTITY
        density, _ = update(prior, pooled, self.sensor.noise)
        density = predict(density, dynamics.motion, T, dynamics.extent_memory, dynamics.rate_memory)
        free = np.array([chance[cell].mean() for cell in cells])
        existence = np.minimum(dynamics.birth.weight.sum() * T * free / free.sum(), LIKELIEST_BIRTH)
        return Components.unlabelled(existence, density)


def _log_sum(parts: list[tuple[int | None, float]]) -> float:
    return float(np.logaddexp.reduce([value for _, value in parts]))
