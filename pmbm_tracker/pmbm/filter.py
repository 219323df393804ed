"""The GGIW-PMBM recursion."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import Array
from pmbm_tracker.ggiw.predict import carry, predict, restore
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.pmbm import classes
from pmbm_tracker.pmbm.association import associate, join
from pmbm_tracker.pmbm.bernoulli import miss_probability, missed_density
from pmbm_tracker.pmbm.density import Components, Group, Hypothesis, indices, marginals
from pmbm_tracker.pmbm.gating import Gates, Problem, bisect, gate, separate
from pmbm_tracker.pmbm.model import Approximations, Dynamics
from pmbm_tracker.pmbm.partitions import Partitioner, by_label, distance_clusters
from pmbm_tracker.pmbm.poisson import reduce_mixture
from pmbm_tracker.pmbm.reduction import merge_similar, part, recycle, renumber, rows_in_use
from pmbm_tracker.pmbm.scores import Scores
from pmbm_tracker.pmbm.sensor import Cell, Sensor, View

EXISTS = 0.5
"""The estimator's threshold on r."""


class PMBM:
    """A PMBM density, and the steps that move it on: `predict`, `update`, `reduce`, then `estimate`."""

    def __init__(self, dynamics: Dynamics, limits: Approximations) -> None:
        self.dynamics, self.limits = dynamics, limits
        self.undetected = dynamics.initial
        self.bernoullis = self._nothing = Components.none(dynamics.motion.dimension)
        self.groups: list[Group] = []
        self.truncated_weight = 0.0
        """The weight that the last update cut. Twice this bounds the L1 error (section V-D)."""
        self.best_cells: list[Cell] = []
        """The partition of the last update's points in its best hypothesis."""
        self._next_track = 1

    def predict(
        self,
        T: float,
        survival: Callable[[GGIW, float], Array | float],
        confine: Callable[[GGIW, GGIW], GGIW] | None = None,
    ) -> None:
        """Table V. `survival` gives p_S over these T seconds, and `confine` corrects a move that is impossible."""
        dynamics, tracked = self.dynamics, len(self.bernoullis)
        prior = Components.stack(self.bernoullis, self.undetected)
        if len(prior):
            moved = classes.by_class(prior, lambda kind, part: _moved(part, (dynamics.classes or [dynamics])[kind], T))
            moved.weight = prior.weight * survival(prior.density, T)
            if confine:
                moved.density = confine(prior.density, moved.density)
            prior = classes.forget(moved, T)
            self.bernoullis, self.undetected = (
                (prior[:tracked], prior[tracked:]) if tracked < len(prior) else (prior, self._nothing)
            )
        if T and len(dynamics.birth):
            birth = replace(dynamics.birth, weight=dynamics.birth.weight * T)
            self.undetected = Components.stack(self.undetected, birth)

    def carry(self, T: float) -> None:
        """Move by T seconds within the time already predicted: back for a measurement that comes late, or on again."""
        if T:
            self.bernoullis, self.undetected = (
                replace(each, density=carry(each.density, self.dynamics.motion, T))
                for each in (self.bernoullis, self.undetected)
            )

    def update(self, points: Cells, sensor: Sensor) -> None:
        """Table VI, over the associations that gating, partitioning and ranked assignment leave."""
        limits, tracked = self.limits, len(self.bernoullis)
        prior = Components.stack(self.bernoullis, self.undetected)
        self.truncated_weight, self.best_cells = 0.0, []
        if not (len(prior) or len(points)):
            return
        view = classes.view(prior, sensor)
        q_d, r = miss_probability(view), self.bernoullis.weight
        missed_likelihood = 1 - r + r * q_d[:tracked]

        trust = marginals(self.groups, len(prior)) * prior.weight * view.p_d
        gates = gate(prior, trust, points.mean, sensor.noise, limits)
        partitioner = Partitioner(points, gates, prior, sensor, limits)
        cells: dict[Cell, int] = {}
        problems, kept = [], 1.0
        for problem in self._problems(gates, points.mean, partitioner.clusters):
            group, share = join(problem.groups, limits)
            partitions = partitioner.propose(problem.points, group)
            problems.append((group, [[cells.setdefault(c, len(cells)) for c in sorted(p)] for p in partitions]))
            kept *= share

        scores = Scores(prior, tracked, points, list(cells), gates, sensor, exhaustive="all" in limits.partitions)
        log_missed = np.log(missed_likelihood).tolist()
        groups = []
        for group, numbered_partitions in problems:
            outcome = associate(group, numbered_partitions, scores, log_missed, limits)
            groups.append(outcome.group)
            kept *= outcome.kept
            self.best_cells += [scores.cells[c] for c in outcome.partition]
        self.truncated_weight = 1 - kept

        weight_if_missed = prior.weight * q_d
        weight_if_missed[:tracked] /= missed_likelihood
        self._adopt(groups, scores, view, replace(prior, weight=weight_if_missed))
        self._next_track += len(points)

    def pass_over(self, points: Cells) -> None:
        """In place of `update`, for points that are no new evidence. They are clustered by distance alone."""
        (cluster,) = distance_clusters(points.mean, self.limits.radii[-1:])
        self.truncated_weight, self.best_cells = 0.0, sorted(by_label(range(len(points)), cluster))

    def _problems(self, gates: Gates, xy: Array, clusters: list[list[int]]) -> list[Problem]:
        problems, most = separate(self.groups, gates, clusters[-1]), self.limits.max_problem
        if len(xy) + len(self.bernoullis) <= most:
            return problems
        return [part for problem in problems for part in bisect(problem, gates, xy, clusters[0], most)]

    def _adopt(self, groups: list[Group], scores: Scores, view: View, missed: Components) -> None:
        """Build the Bernoullis that the kept hypotheses use, and the PPP after its own missed detection."""
        used = rows_in_use(groups)
        numbers = indices(used)
        a, b = numbers.searchsorted([scores.first_new, scores.first_detected]).tolist()
        (terms,) = (missed.weight[scores.first_new :] > self.limits.prune_undetected).nonzero()
        rows = np.concatenate([numbers[:a], scores.first_new + terms])
        missed = missed[rows] if len(rows) else self._nothing
        if len(rows):
            missed.density = missed_density(view, rows)
        parts = [missed[:a] if len(terms) else missed, scores.detected(numbers[b:])]
        if a < b:
            parts.insert(1, scores.newborn(numbers[a:b], self._next_track, self.limits.prune))
        self.bernoullis, self.undetected = Components.stack(*parts), missed[a:] if len(terms) else self._nothing
        self.groups = renumber(groups, {number: row for row, number in enumerate(used)})

    def reduce(self) -> None:
        """Recycle weak Bernoullis, merge what is alike, and part the groups that are independent again."""
        limits = self.limits
        groups, recycled = recycle(self.bernoullis, self.groups, limits.recycle, limits.max_bernoullis)
        self.undetected = reduce_mixture(Components.stack(self.undetected, recycled), limits)
        table, groups = merge_similar(self.bernoullis, groups, limits.merge)
        track = table.track.tolist()
        groups = [each for group in groups for each in part(group, track, limits.independence)]
        used = rows_in_use(groups)
        if len(used) < len(table):
            table, groups = table[indices(used)], renumber(groups, {old: new for new, old in enumerate(used)})
        self.bernoullis, self.groups = table, groups

    def estimate(self, favour: Sequence[float] = ()) -> Components:
        """Section VII: the Bernoullis with r > 0.5 in the heaviest global hypothesis.

        `favour` has a factor for each Bernoulli, on the weight of the hypotheses that hold it. The paper has none.
        """
        r = self.bernoullis.weight.tolist()
        best = [row for group in self.groups for row in _heaviest(group, favour) if r[row] > EXISTS]
        return self.bernoullis[indices(best)] if best else self._nothing


def _heaviest(group: Group, favour: Sequence[float]) -> Hypothesis:
    if len(group) == 1 or not favour:
        return next(iter(group))
    return max(group, key=lambda rows: group[rows] * math.prod([favour[row] for row in rows]))


def _moved(prior: Components, dynamics: Dynamics, T: float) -> Components:
    """Table III for objects of one class."""
    memories = dynamics.extent_memory, dynamics.rate_memory
    density = predict(prior.density, dynamics.motion, T, *memories)
    if dynamics.anchor:
        density = restore(density, dynamics.anchor, T, *memories)
    return Components(prior.weight, density, prior.track, prior.classes, parent=prior.parent)
