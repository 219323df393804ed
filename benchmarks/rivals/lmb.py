"""The GGIW LMB filter: each label has an existence and a GGIW mixture, and all labels are independent.

A group is one label, and each row of it a component, whose weight is its share times the label's existence.
"""

import math
from collections import defaultdict
from dataclasses import replace
from functools import reduce

import numpy as np

from pmbm_tracker.ggiw.density import Cell, pool
from pmbm_tracker.ggiw.matrices import Matrix
from pmbm_tracker.ggiw.update import update
from pmbm_tracker.pmbm.density import TINY, Component
from pmbm_tracker.pmbm.gating import gate, separate
from pmbm_tracker.pmbm.partitions import Partitioner, distance_clusters
from pmbm_tracker.pmbm.poisson import reduce_mixture
from rivals.labelled import LIKELIEST_BIRTH, LabelledFilter, Outcomes, within

FEWEST_POINTS = 3
"""Of a cluster that is born from."""


class LMB(LabelledFilter):
    def update(self, points: list[Cell]) -> None:
        prior, limits = self.table, self.limits
        gates = gate(prior, [each.weight * self.sensor.p_d for each in prior], points, self.sensor.noise, limits)
        partitioner = Partitioner(points, gates, prior, self.sensor, limits)
        cells: dict[tuple, int] = {}
        problems = []
        for problem in separate(self.groups, gates, partitioner.clusters[-1]):
            if labels := [next(iter(group)) for group in problem.groups]:
                likely = tuple(rows[0] for rows in labels if self._existence(rows) > 0.5)
                partitions = partitioner.propose(problem.points, {likely: 0.5, tuple(rows[0] for rows in labels): 0.5})
                problems.append((labels, [[cells.setdefault(c, len(cells)) for c in each] for each in partitions]))
        outcomes = Outcomes(prior, points, list(cells), gates, self.sensor)
        weight, taken = np.zeros(len(outcomes.table)), np.zeros(len(cells))
        for labels, partitions in problems:
            self._associate(labels, partitions, outcomes, weight, taken)
        self.unexplained = points, np.ones(len(points))
        for cell, chance in zip(cells, taken.tolist(), strict=True):
            self.unexplained[1][list(cell)] -= chance
        weighted = zip(outcomes.table, weight.tolist(), strict=True)
        self._reduce([each.child(mass, each.density) for each, mass in weighted if mass > limits.prune_undetected])

    def _existence(self, rows: tuple) -> float:
        return sum(self.table[row].weight for row in rows)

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
            columns[~rows[0]] = [(None, math.log(max(1 - self._existence(rows), TINY)))]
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

    def _reduce(self, table: list[Component]) -> None:
        """Drop the labels that the PMBM would recycle, and merge the components that are alike."""
        self.table, self.groups = [], []
        limits = replace(self.limits, max_undetected=self.limits.max_hypotheses)
        for label in sorted({each.track for each in table}):
            mixture = [each for each in table if each.track == label]
            if sum(each.weight for each in mixture) > limits.recycle:
                mixture = sorted(reduce_mixture(mixture, limits), key=lambda each: -each.weight)
                self.groups.append({tuple(range(len(self.table), len(self.table) + len(mixture))): 1.0})
                self.table += mixture

    def estimate(self) -> list[Component]:
        """The likeliest number of labels, each by its heaviest component."""
        labels = [next(iter(group)) for group in self.groups]
        existence = np.array([self._existence(rows) for rows in labels])
        count = reduce(np.convolve, ([1 - r, r] for r in existence), np.ones(1)).argmax()
        chosen = np.argsort(-existence)[:count]
        return [self.table[labels[i][0]].child(existence[i], self.table[labels[i][0]].density) for i in chosen]


class AdaptiveLMB(LMB):
    """The paper's LMB. Not told where objects are born, it takes the last step's unexplained clusters."""

    def births(self, T: float) -> list[Component]:
        if math.isnan(T):
            return []
        (points, chance), dynamics = self.unexplained, self.dynamics
        cluster = np.array(distance_clusters(points, self.limits.radii[-1]), int)
        cells = [np.flatnonzero(cluster == each) for each in np.unique(cluster)]
        cells = [cell for cell in cells if len(cell) >= FEWEST_POINTS and chance[cell].mean() > 0.5]
        rate, free, born = sum(each.weight for each in dynamics.birth), [chance[cell].mean() for cell in cells], []
        for members, share in zip(cells, free, strict=True):
            cell, prior = pool(points, tuple(members.tolist())), dynamics.birth[0].density
            P = np.array(prior.P)
            P[:2, :2] = 1e4 * np.eye(2)
            prior = prior.placed(cell.mean, prior.velocity())
            density, _ = update(prior.with_state(prior.m, Matrix(P)), cell, self.sensor.noise)
            born.append(Component(min(rate * T * share / sum(free), LIKELIEST_BIRTH), self.predicted(density, T)))
        return born


def _log_sum(parts: list[tuple[int | None, float]]) -> float:
    return float(np.logaddexp.reduce([value for _, value in parts]))
