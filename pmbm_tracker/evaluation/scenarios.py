"""Scenarios without a lidar: Poisson-many Gaussian points on each object, among uniform clutter.

The paper prints no trajectories, so its three scenarios are rebuilt from its words. They share its numbers of objects
and steps, its rates, p_D, p_S and clutter, but not its paths or extents. The seed changes only the measurements.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.truth import truth_rows
from pmbm_tracker.scan import Points

LAYOUT_SEED = 27  # Draws the paths of the third scenario, once and for all.


@dataclass(frozen=True, eq=False)
class Scenario:
    """Objects in a square about the origin, seen once a second from stamp 1."""

    steps: int
    truth: np.recarray
    rates: Sequence[float]
    """Mean number of points from each object when it is detected, in order of id."""
    detection_probability: float
    clutter: float
    """Mean number of clutter points a step."""
    half_side: float
    model: dict[str, Any]
    """Settings that describe the scenario's motion, births and extents, on top of `preset`."""
    seed: int = 0
    preset: str = "paper-27-targets"
    match: float = 3.0
    """The distance in metres within which a track counts as being on one of these objects."""

    @property
    def overrides(self) -> dict[str, Any]:
        """All that the filter is told of the scenario."""
        density = self.clutter / (2 * self.half_side) ** 2
        return {"detection_probability": self.detection_probability, "clutter_density": density, **self.model}

    def run(self) -> Iterator[tuple[Points, np.recarray]]:
        """The points of each step in random order, with the truth."""
        random = np.random.default_rng(self.seed)
        for stamp in range(1, self.steps + 1):
            rows = self.truth[self.truth.stamp == stamp].view(np.recarray)
            sets = [random.uniform(-self.half_side, self.half_side, (random.poisson(self.clutter), 2))]
            for row in rows[random.random(len(rows)) < self.detection_probability]:
                root = np.linalg.cholesky([[row.extent_xx, row.extent_xy], [row.extent_xy, row.extent_yy]])
                sets.append(random.normal(size=(random.poisson(self.rates[row.id - 1]), 2)) @ root.T + (row.x, row.y))
            yield Points(float(stamp), random.permutation(np.concatenate(sets))), rows


def close_pair(seed: int = 0) -> Scenario:
    """Scenario 1: two objects start far apart, travel side by side with their points in one cluster, and split."""
    objects = [
        _path([(1, -150, side * 90), (40, -32, side * 3.2), (65, 43, side * 3.2), (100, 150, side * 85)], deviations)
        for side, deviations in ((1, (3.0, 1.2)), (-1, (4.5, 1.8)))
    ]
    model = _central_birth(0.02, reach=200.0, speed=3.0, size=10.0, points=15.0, acceleration=0.3)
    return Scenario(100, _join(objects), (10, 20), 0.98, 30, 200.0, model, seed)


def common_birth(seed: int = 0) -> Scenario:
    """Scenario 2: four objects appear at one place at different times, and vanish at different times."""
    objects = [
        _path([(1, 0, 0), (60, 80, 45), (130, 110, 170)], (2.5, 1.2)),
        _path([(25, 0, 0), (100, -85, 70), (170, -175, 60)], (3.0, 1.5)),
        _path([(60, 0, 0), (130, -40, -95), (200, -130, -160)], (3.5, 1.5)),
        _path([(95, 0, 0), (140, 65, -50), (185, 160, -75)], (4.0, 2.0)),
    ]
    model = _central_birth(0.02, reach=200.0, speed=2.0, size=9.0, points=7.0, acceleration=0.1)
    return Scenario(200, _join(objects), (4, 6, 8, 10), 0.8, 30, 200.0, model, seed)


def many_targets(seed: int = 0) -> Scenario:
    """Scenario 3: 27 random objects from four places; ten or more at once from step 60, over fifteen near step 80."""
    random, objects = np.random.default_rng(LAYOUT_SEED), []
    for birth in np.round(1 + 87 * np.linspace(0, 1, 27) ** 0.8).astype(int):
        stamps = np.arange(birth, min(birth + random.integers(35, 80), 101))
        heading = random.uniform(0, 2 * np.pi)
        velocity = random.uniform(2, 4.5) * np.array([np.cos(heading), np.sin(heading)])
        velocity = velocity + np.cumsum(random.normal(0, 0.1, (len(stamps), 2)), axis=0)
        xy = random.choice([-75, 75], 2) + random.normal(size=2) + np.cumsum(velocity, axis=0)
        xy -= velocity / 2 + velocity[0] / 2  # The trapezium rule, as a constant acceleration over each step gives.
        inside = np.logical_and.accumulate(np.abs(xy).max(axis=1) < 195)
        deviations = random.uniform(1.3, 2.5), random.uniform(0.3, 0.7)
        objects.append(_rows(stamps[inside], xy[inside], velocity[inside], deviations))
    return Scenario(100, _join(objects), random.integers(7, 10, 27).tolist(), 0.9, 60, 200.0, {}, seed)


def merge_split(seed: int = 0) -> Scenario:
    """Not in the paper: five faint, often missed objects crowd together, drift as one for eight steps, and part."""
    objects = []
    for angle in 0.3 + 2 * np.pi * np.arange(5) / 5:
        way, out = np.exp(1j * angle), np.exp(1j * (angle + 0.7))
        places = 60 * way - 20, 3 * way - 4, 3 * way + 4, 55 * out + 20
        objects.append(_path([(t, z.real, z.imag) for t, z in zip((1, 22, 30, 50), places, strict=True)], (1.1, 1.1)))
    model = _central_birth(0.1, reach=100.0, speed=3.0, size=4.4, points=5.0, acceleration=0.3)
    return Scenario(50, _join(objects), (5,) * 5, 0.7, 10, 100.0, model, seed)


SCENARIOS: dict[str, Callable[..., Scenario]] = {
    "paper-1": close_pair,
    "paper-2": common_birth,
    "paper-3": many_targets,
    "merge-split": merge_split,
}


def _central_birth(
    births: float, reach: float, speed: float, size: float, points: float, acceleration: float
) -> dict[str, Any]:
    """The paper's model: `births` a step from one Gaussian at the centre, with `reach` at three standard deviations.

    One object is expected at the start. `size` and `points` are typical values, and only weak priors.
    """
    density = (0.0, 0.0, reach / 3, 0.0, 0.0, speed, size, points)
    return {
        "birth": (births, *density),
        "initial": (1.0, *density),
        "acceleration": acceleration,
        "object_length": size,
        "object_width": size,
        "rate_confidence": 10.0,
        "cluster_radii": (size / 4, size / 2, size),
    }


def _path(knots: Sequence[tuple[float, float, float]], deviations: tuple[float, float]) -> np.recarray:
    """An object on a smooth curve through knots (stamp, x, y)."""
    table = np.array(knots)
    curve, stamps = PchipInterpolator(table[:, 0], table[:, 1:]), np.arange(table[0, 0], table[-1, 0] + 1)
    return _rows(stamps, curve(stamps), curve(stamps, 1), deviations)


def _rows(stamps: Floats, xy: Floats, velocity: Floats, deviations: tuple[float, float]) -> np.recarray:
    """An object whose extent has these standard deviations along and across its heading."""
    return truth_rows(stamps, 0, xy, velocity, np.arctan2(velocity[:, 1], velocity[:, 0]), np.square([deviations]))


def _join(objects: list[np.recarray]) -> np.recarray:
    for number, rows in enumerate(objects, start=1):
        rows["id"] = number
    return np.sort(np.concatenate(objects), order=["stamp", "id"]).view(np.recarray)
