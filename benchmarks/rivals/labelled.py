"""What the δ-GLMB and the LMB share. Their models, gates, groups, partitions and limits are the PMBM's."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from pmbm_tracker import Points, Settings
from pmbm_tracker.arrays import Floats
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.ggiw.predict import predict
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.pmbm import bernoulli
from pmbm_tracker.pmbm.association import ROWS_PER_HYPOTHESIS, TRIES_PER_HYPOTHESIS
from pmbm_tracker.pmbm.density import Components, Group, indices
from pmbm_tracker.pmbm.gating import TINY, Gates
from pmbm_tracker.pmbm.model import Approximations, Dynamics
from pmbm_tracker.pmbm.murty import Option, Ranking, Rows
from pmbm_tracker.pmbm.sensor import Cell, Sensor
from pmbm_tracker.settings.models import Models
from pmbm_tracker.tracks import report

LIKELIEST_BIRTH = 0.35
"""A birth term is split into Bernoullis of at most this existence, so that several objects can come of it at once."""


class LabelledFilter:
    """`table` has the densities, with their labels in `track`."""

    def __init__(self, dynamics: Dynamics, limits: Approximations, sensor: Sensor, lifetime: float) -> None:
        self.dynamics, self.limits, self.sensor, self.lifetime = dynamics, limits, sensor, lifetime
        self.table, self.groups = Components.none(dynamics.motion.dimension), list[Group]()
        self._labels, self._stamp = 0, math.nan

    @classmethod
    def of(cls, settings: Settings) -> "LabelledFilter":
        models, s = Models.of(settings), settings
        sensor = Sensor(s.detection_probability, s.clutter_density, s.sensor_noise)
        return cls(models.dynamics, models.limits, sensor, s.lifetime)

    def step(self, points: Points) -> np.recarray:
        """The estimates, in the columns of the tracker's own."""
        T, self._stamp, dynamics = points.stamp - self._stamp, points.stamp, self.dynamics
        if not math.isnan(T):
            density = predict(self.table.density, dynamics.motion, T, dynamics.extent_memory, dynamics.rate_memory)
            self.table = Components(self.table.weight * math.exp(-T / self.lifetime), density, self.table.track)
        born = self.births(T)
        self.groups += [{(len(self.table) + row,): 1.0} for row in range(len(born))]
        self.table = Components.stack(self.table, replace(born, track=self._labels + 1 + np.arange(len(born))))
        self._labels += len(born)
        self.update(Cells.of_points(points.xy))
        found = self.estimate()
        objects, ones = (
            Objects(found.track, shape=4 * found.density.extent, hidden=found.track < 0),
            np.ones(len(found)),
        )
        findings = report.Findings(found, objects, found.weight, self.sensor.p_d * ones, ones > 0)
        return report.to_records(points.stamp, findings, Pose())

    def births(self, T: float) -> Components:
        """Bernoullis with the intensity of the PMBM's birth, or at the first step with its initial one."""
        birth = self.dynamics.birth
        terms = self.dynamics.initial if math.isnan(T) else replace(birth, weight=birth.weight * T)
        copies = np.ceil(terms.weight / LIKELIEST_BIRTH).astype(int)
        return replace(terms, weight=terms.weight / copies)[np.arange(len(terms)).repeat(copies)]

    def update(self, points: Cells) -> None:
        raise NotImplementedError

    def estimate(self) -> Components:
        raise NotImplementedError

    def rank(self, problems: list[tuple[float, Rows]]) -> Iterator[tuple[float, int, list[Option]]]:
        """The best assignments, with the effort that the PMBM has: each one's weight, its problem and its options."""
        most, prune, best = self.limits.max_hypotheses, self.limits.prune, None
        ranking = Ranking(problems, -math.log(prune) if prune else math.inf, ROWS_PER_HYPOTHESIS * most)
        for cost, index, solution in islice(ranking, TRIES_PER_HYPOTHESIS * most):
            best = cost if best is None else best
            yield math.exp(best - cost), index, solution


class Outcomes:
    """What each row of a table may become, in `table`: first each one missed, then each gated pair with a cell."""

    def __init__(self, prior: Components, points: Cells, cells: list[Cell], gates: Gates, sensor: Sensor) -> None:
        view = sensor.view(prior.density)
        self.missed: Floats = prior.weight * bernoulli.miss_probability(view)
        """The weight of each row, times q_D."""
        self.table = replace(prior, density=bernoulli.missed_density(view, np.arange(len(prior))))
        self.detections: list[list[tuple[int, float, int]]] = [[] for _ in range(len(prior))]
        """For each row: the cell, ln(weight p_D ℓ / κ^C), and the row in `table`."""
        if pairs := [(row, c) for c, cell in enumerate(cells) for row in {row for i in cell for _, row in gates[i]}]:
            rows, columns = np.transpose(pairs)
            pooled = points[indices(list(chain.from_iterable(cells)))].pool(indices([len(cell) for cell in cells]))
            posterior, log_likelihood = bernoulli.detected(prior[rows], pooled[columns], [], sensor)
            log_ratio = log_likelihood - pooled.count[columns] * math.log(sensor.clutter + TINY)
            for number, ((row, c), value) in enumerate(zip(pairs, log_ratio.tolist(), strict=True), len(prior)):
                self.detections[row].append((c, value, number))
            self.table = Components.stack(self.table, posterior)


def within(options: list[Option], partition: list[int]) -> list[Option]:
    """The options that need no cell, which have negative columns, or one of this partition."""
    return [option for option in options if option[1] < 0 or option[1] in partition]
