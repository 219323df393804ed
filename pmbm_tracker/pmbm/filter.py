# Compiled
"""The GGIW-PMBM recursion."""

from math import exp, log
from typing import Any

from pmbm_tracker.ggiw.density import GGIW, Cell
from pmbm_tracker.ggiw.predict import carry, predict, restore
from pmbm_tracker.pmbm.association import associate, join
from pmbm_tracker.pmbm.bernoulli import miss_probability, missed_density
from pmbm_tracker.pmbm.classes import forget, model_of
from pmbm_tracker.pmbm.density import Component, Group, heaviest, marginals
from pmbm_tracker.pmbm.gating import Problem, gate, halve, separate
from pmbm_tracker.pmbm.model import Approximations, Dynamics
from pmbm_tracker.pmbm.partitions import Partitioner, by_label, distance_clusters
from pmbm_tracker.pmbm.poisson import reduce_mixture
from pmbm_tracker.pmbm.reduction import merge_similar, part, recycle, renumber, rows_in_use
from pmbm_tracker.pmbm.scores import Scores
from pmbm_tracker.pmbm.sensor import Sensor, View

EXISTS = 0.5
"""The estimator's threshold on r."""


class Environment:
    """Where objects live. The paper's has a constant p_S and no walls; subclasses make both depend on the place."""

    lifetime: float
    """Mean seconds for which an object stays."""

    def __init__(self, lifetime: float) -> None:
        self.lifetime = lifetime

    def survival(self, density: GGIW, T: float) -> float:
        """p_S over T seconds."""
        return exp(-T / self.lifetime)

    def confine(self, before: GGIW, after: GGIW) -> GGIW:
        """Correct a predicted move that is impossible."""
        return after

    def predict(self, T: float) -> None:
        """Table V for a part of the undetected intensity that the environment holds itself, such as a raster."""


class PMBM:
    """A PMBM density, and the steps that move it on: `predict`, `update`, `reduce`, then `estimate`."""

    dynamics: Dynamics
    limits: Approximations
    undetected: list[Component]
    bernoullis: list[Component]
    groups: list[Group]
    truncated_weight: float
    """The weight that the last update cut. Twice this bounds the L1 error (section V-D)."""
    best_cells: list[tuple[int, ...]]
    """The partition of the last update's points in its best hypothesis."""
    _next_track: int

    def __init__(self, dynamics: Dynamics, limits: Approximations) -> None:
        self.dynamics, self.limits = dynamics, limits
        self.undetected, self.bernoullis, self.groups = list(dynamics.initial), [], []
        self.truncated_weight, self.best_cells, self._next_track = 0.0, [], 1

    def predict(self, T: float, environment: Environment) -> None:
        """Table V."""
        self.bernoullis = [self._predicted(each, T, environment) for each in self.bernoullis]
        self.undetected = [self._predicted(each, T, environment) for each in self.undetected]
        for row in range(len(self.bernoullis)):
            self.bernoullis[row].parent = row
        if T:
            self.undetected += [each.child(each.weight * T, each.density) for each in self.dynamics.birth]
            environment.predict(T)

    def _predicted(self, prior: Component, T: float, environment: Environment) -> Component:
        model = self.dynamics.classes[prior.kind] if self.dynamics.classes else self.dynamics
        density = predict(prior.density, model.motion, T, model.extent_memory, model.rate_memory)
        if model.anchor is not None:
            density = restore(density, model.anchor, T, model.extent_memory, model.rate_memory)
        weight = prior.weight * environment.survival(prior.density, T)
        predicted = prior.child(weight, environment.confine(prior.density, density))
        if prior.classes:
            predicted.set_classes(forget(prior.classes, T))
        return predicted

    def carry(self, T: float) -> None:
        """Move by T seconds within the time already predicted: back for a measurement that comes late, or on again."""
        if T:
            motion = self.dynamics.motion
            self.bernoullis = [each.child(each.weight, carry(each.density, motion, T)) for each in self.bernoullis]
            self.undetected = [each.child(each.weight, carry(each.density, motion, T)) for each in self.undetected]

    def update(self, points: list[Cell], sensor: Sensor) -> None:
        """Table VI, over the associations that gating, partitioning and ranked assignment leave."""
        share: float
        limits, tracked, prior = self.limits, len(self.bernoullis), self.bernoullis + self.undetected
        sensor.expect(self.estimate())
        views = [_view(each, sensor) for each in prior]
        marginal = marginals(self.groups, len(prior))
        trust = [_trust(marginal[row], prior[row], views[row]) for row in range(len(prior))]
        gates = gate(prior, trust, points, sensor.noise, limits, sensor.errors)

        partitioner = Partitioner(points, gates, prior, sensor, limits)
        cells: dict[tuple[int, ...], int] = {}
        problems, kept = [], 1.0
        for problem in self._problems(gates, points, partitioner.clusters):
            group, share = join(problem.groups, limits)
            partitions = partitioner.propose(problem.points, group)
            problems.append((group, [[cells.setdefault(c, len(cells)) for c in sorted(p)] for p in partitions]))
            kept *= share

        log_missed = [log(_missed_likelihood(prior[row], views[row])) for row in range(tracked)]
        scores = Scores(prior, log_missed, points, list(cells), gates, sensor, limits)
        groups, self.best_cells = [], []
        for group, numbered_partitions in problems:
            posterior, share, best = associate(group, numbered_partitions, scores, limits)
            groups.append(posterior)
            kept *= share
            self.best_cells += [scores.cells[c] for c in best]

        used = rows_in_use(groups)
        self.bernoullis = [self._updated(number, scores, views) for number in used]
        self.groups = renumber(groups, {number: row for row, number in enumerate(used)})
        self._miss_undetected(views[tracked:], sensor)
        self.truncated_weight, self._next_track = 1 - kept, self._next_track + len(points)

    def pass_over(self, points: list[Cell]) -> None:
        """In place of `update`, for points that are no new evidence. They are clustered by distance alone."""
        clusters = by_label(list(range(len(points))), distance_clusters(points, self.limits.radii[-1]))
        self.truncated_weight, self.best_cells = 0.0, sorted(clusters)

    def _problems(self, gates: Any, points: list[Cell], clusters: list[list[int]]) -> list[Problem]:
        problems = separate(self.groups, gates, clusters[-1])
        return [
            each for whole in problems for each in halve(whole, gates, points, clusters[0], self.limits.max_problem)
        ]

    def _updated(self, number: int, scores: Scores, views: list[View]) -> Component:
        """The Bernoulli that has this number in `scores`: Table IX, VIII or X."""
        if number >= scores.first_detected:
            return scores.detected(number)
        if number >= scores.first_new:
            return scores.newborn(number, self._next_track, self.limits.prune)
        prior: Component = self.bernoullis[number]
        view: View = views[number]
        return prior.child(
            prior.weight * miss_probability(view) / _missed_likelihood(prior, view), missed_density(view)
        )

    def _miss_undetected(self, views: list[View], sensor: Sensor) -> None:
        """Table VII."""
        missed = []
        for i in range(len(views)):
            term = self.undetected[i]
            weight = term.weight * miss_probability(views[i])
            if weight > self.limits.prune_undetected:
                missed.append(term.child(weight, missed_density(views[i])))
        self.undetected = missed
        sensor.miss_undetected()

    def reduce(self) -> None:
        """Recycle weak Bernoullis, merge what is alike, and part the groups that are independent again."""
        limits = self.limits
        groups, recycled = recycle(self.bernoullis, self.groups, limits.recycle, limits.max_bernoullis)
        self.undetected = reduce_mixture(self.undetected + recycled, limits)
        table, groups = merge_similar(self.bernoullis, groups, limits.merge)
        track = [each.track for each in table]
        groups = [each for group in groups for each in part(group, track, limits.independence)]
        used = rows_in_use(groups)
        if len(used) < len(table):
            table, groups = [table[row] for row in used], renumber(groups, {old: new for new, old in enumerate(used)})
        self.bernoullis, self.groups = table, groups

    def estimate(self) -> list[Component]:
        """Section VII: the Bernoullis with r > 0.5 in the heaviest global hypothesis."""
        best = [self.bernoullis[row] for group in self.groups for row in heaviest(group)]
        return [each for each in best if each.weight > EXISTS]


def _view(component: Component, sensor: Sensor) -> View:
    return model_of(sensor, component.kind).view(component.density)


def _trust(marginal: float, component: Component, view: View) -> float:
    """The probability that it is an object that is detected."""
    return marginal * component.weight * view.p_d


def _missed_likelihood(bernoulli: Component, view: View) -> float:
    """Table X: L = 1 - r + r q_D."""
    return 1 - bernoulli.weight + bernoulli.weight * miss_probability(view)
