"""What the δ-GLMB and the LMB share. Their models, gates, groups, partitions and limits are the PMBM's."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from pmbm_tracker import Points, Settings
from pmbm_tracker.geometry.pose import Pose, as_complex
from pmbm_tracker.ggiw.density import GGIW, Cell, pool, single_points
from pmbm_tracker.ggiw.predict import predict
from pmbm_tracker.pmbm import bernoulli
from pmbm_tracker.pmbm.association import ROWS_PER_HYPOTHESIS, TRIES_PER_HYPOTHESIS
from pmbm_tracker.pmbm.density import Component, Group
from pmbm_tracker.pmbm.gating import Gates
from pmbm_tracker.pmbm.model import Approximations, Dynamics
from pmbm_tracker.pmbm.murty import Option, Ranking
from pmbm_tracker.pmbm.sensor import Sensor
from pmbm_tracker.settings.models import Models
from pmbm_tracker.tracks.records import Track, to_records

Choice = tuple[float, int]
"""The cost of a column, and the column."""

LIKELIEST_BIRTH = 0.35
"""A birth term is split into Bernoullis of at most this existence, so that several objects can come of it at once."""


class LabelledFilter:
    """`table` has the densities, with their labels in `track`."""

    def __init__(self, dynamics: Dynamics, limits: Approximations, sensor: Sensor, lifetime: float) -> None:
        self.dynamics, self.limits, self.sensor, self.lifetime = dynamics, limits, sensor, lifetime
        self.table, self.groups = list[Component](), list[Group]()
        self._labels, self._stamp = 0, math.nan

    @classmethod
    def of(cls, settings: Settings) -> "LabelledFilter":
        models, s = Models.of(settings), settings
        sensor = Sensor(s.detection_probability, s.clutter_density, s.sensor_noise)
        return cls(models.dynamics, models.limits, sensor, s.lifetime)

    def step(self, points: Points) -> np.recarray:
        """The estimates, in the columns of the tracker's own."""
        T, self._stamp = points.stamp - self._stamp, points.stamp
        self.table = [
            each.child(each.weight * math.exp(-T / self.lifetime), self.predicted(each.density, T))
            for each in self.table
        ]
        for born in self.births(T):
            self.groups.append({(len(self.table),): 1.0})
            self.table.append(Component(born.weight, born.density, self._labels + 1))
            self._labels += 1
        self.update(single_points(as_complex(points.xy).tolist()))
        found = [(each, each.density) for each in self.estimate()]
        return to_records(
            points.stamp, [Track(each.track, f.m, f.P, f.extent(), each.weight, 0, 1.0) for each, f in found], Pose()
        )

    def predicted(self, density: GGIW, T: float) -> GGIW:
        return predict(density, self.dynamics.motion, T, self.dynamics.extent_memory, self.dynamics.rate_memory)

    def births(self, T: float) -> list[Component]:
        """Bernoullis with the intensity of the PMBM's birth, or at the first step with its initial one."""
        terms, scale = (self.dynamics.initial, 1.0) if math.isnan(T) else (self.dynamics.birth, T)
        copies = [(each, math.ceil(each.weight * scale / LIKELIEST_BIRTH)) for each in terms]
        return [Component(each.weight * scale / count, each.density) for each, count in copies for _ in range(count)]

    def update(self, points: list[Cell]) -> None:
        raise NotImplementedError

    def estimate(self) -> list[Component]:
        raise NotImplementedError

    def rank(self, problems: list[tuple[float, list[list[Choice]]]]) -> Iterator[tuple[float, int, list[Choice]]]:
        """The best assignments, with the effort that the PMBM has: each one's weight, its problem and its options."""
        most, prune, best = self.limits.max_hypotheses, self.limits.prune, None
        ranking = Ranking(-math.log(prune) if prune else math.inf, ROWS_PER_HYPOTHESIS * most)
        for fixed, rows in problems:
            ranking.add(fixed, [[Option(cost, column, 0) for cost, column in row] for row in rows])
        for found in islice(iter(ranking.take, None), TRIES_PER_HYPOTHESIS * most):
            best = found.cost if best is None else best
            yield math.exp(best - found.cost), found.problem, [(each.cost, each.column) for each in found.solution]


class Outcomes:
    """What each row of a table may become, in `table`: first each one missed, then each gated pair with a cell."""

    def __init__(
        self, prior: list[Component], points: list[Cell], cells: list[tuple], gates: Gates, sensor: Sensor
    ) -> None:
        views = [(each, sensor.view(each.density)) for each in prior]
        self.missed = [each.weight * bernoulli.miss_probability(view) for each, view in views]
        """The weight of each row, times q_D."""
        self.table = [each.child(each.weight, bernoulli.missed_density(view)) for each, view in views]
        self.detections: list[list[tuple[int, float, int]]] = [[] for _ in prior]
        """For each row: the cell, ln(weight p_D ℓ / κ^C), and the row in `table`."""
        for c, members in enumerate(cells):
            cell = pool(points, members)
            for row in {row for i in members for _, row in gates[i]}:
                posterior, log_likelihood = bernoulli.detected(prior[row], cell, sensor)
                self.detections[row].append((c, log_likelihood - sensor.log_clutter(cell), len(self.table)))
                self.table.append(posterior)


def within(options: list[Choice], partition: list[int]) -> list[Choice]:
    """The options that need no cell, which have negative columns, or one of this partition."""
    return [option for option in options if option[1] < 0 or option[1] in partition]
