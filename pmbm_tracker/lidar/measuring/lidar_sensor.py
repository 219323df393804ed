# Compiled
"""The lidar's measurement model: p_D from the scan's shadows, and the reasoning that both outlines share.

The paper's points cover the whole object, while a lidar sees part of one side. So before a cell updates an object,
the outline completes it to the cell that the whole object would have given. Positions are complex numbers, x + iy.
"""

from math import exp, sqrt
from statistics import NormalDist, pstdev
from typing import Any

import numpy as np

from pmbm_tracker.geometry.plane import clamp, norm, unit
from pmbm_tracker.ggiw.density import GGIW, Cell
from pmbm_tracker.ggiw.matrices import Matrix, block, column, deviation, identity, outer, pair, transformed
from pmbm_tracker.lidar.measuring.segments import Segment
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.seeing.grid_sensor import GridSensor
from pmbm_tracker.lidar.seeing.visibility import OVERHANG, SURE_SHARE, Visibility
from pmbm_tracker.lidar.seeing.walls import stop_at_walls
from pmbm_tracker.pmbm.density import Sighting
from pmbm_tracker.pmbm.sensor import View
from pmbm_tracker.settings import Settings

MOST_EVIDENCE = 2.0
"""The log-odds up to which a score counts in one scan."""
OPEN_STRETCH = 0.4
"""Each stretch of this many object lengths crossed in the open makes it e times less likely to be the same object."""
PROBES = 6
"""The places along a stretch at which free space is sought."""
VELOCITY_LIMIT = 0.6
"""The doubt in a hidden object's velocity, along each axis, stops growing at this share of the typical speed."""
SHARPEST = 0.9
"""A miss takes away at most this share of a variance, since each sample stands for a stretch and not a point."""

_QUANTILES = [NormalDist().inv_cdf((k + 0.5) / 9) for k in range(9)]
_SAMPLES: list[float] = [each / pstdev(_QUANTILES) for each in _QUANTILES]
"""Equally likely points of a standard normal."""


class LidarSensor(GridSensor):
    """One sweep. A subclass for each outline sets `points` and completes the cells."""

    visibility: Visibility
    segments: list[Segment]
    points: list[Cell]
    """The segments, as the filter takes them."""
    grid_p_d: float
    """p_D for the grid. A fast lidar's sweeps are gathered for it, and have 0 until there are enough."""
    at_rest: bool
    """Whether the lidar is known to stand still, so that no error of its pose moves the objects."""
    settings: Settings
    length: float
    width: float
    """These two are those of a typical object."""

    def __init__(self, model: GridSensor, settings: Settings, visibility: Visibility, segments: list[Segment]) -> None:
        """`model` has the numbers of the paper's model."""
        GridSensor.__init__(self, model.p_d, model.clutter, model.noise, model.ghosts, model.typical, model.grid)
        self.settings, self.length, self.width = settings, settings.object_length, settings.object_width
        self.visibility, self.segments, self.grid_p_d, self.at_rest = visibility, segments, 0.0, False
        origin, count = visibility.origin, settings.points_per_object
        self.points = [segment.as_cell(i, origin, self.width, count) for i, segment in enumerate(segments)]

    def set_at_rest(self, at_rest: bool) -> None:
        model: LidarSensor
        self.at_rest = at_rest
        for model in self.classes:  # type: ignore[assignment]
            model.at_rest = at_rest

    def p_d_map(self, grid: IntensityGrid) -> Any:
        if not self.grid_p_d:
            return None
        p_d = np.zeros((grid.side, grid.side), np.float32)
        self.visibility.mark(p_d, grid.centre, grid.resolution, self.grid_p_d)
        return p_d

    def evidence(self, cell: Cell) -> float:
        """A score may be confidently wrong, so one scan's is bounded."""
        return min(self._mean_score(cell), MOST_EVIDENCE)

    def _mean_score(self, cell: Cell) -> float:
        segment: Segment
        total = 0.0
        for index in cell.members:
            segment = self.segments[index]
            total += segment.total_score
        return total / self.returns_in(cell)

    def returns_in(self, cell: Cell) -> int:
        segment: Segment
        count: int = 0
        for index in cell.members:
            segment = self.segments[index]
            count += segment.size
        return count

    def exposure(self, half_width: float) -> float:
        """The factor on the point count of a fully visible object that looks this wide."""
        return 1.0

    def view(self, density: GGIW) -> View:
        """p_D, averaged over the object's width and the uncertainty of its position."""
        sample: float
        centre, X, visibility = density.position(), density.extent(), self.visibility
        across = 1j * unit(centre - visibility.origin)
        half_width, allowance = 2 * deviation(X, across), 2 * deviation(X, 1j * across) + OVERHANG * self.width
        # Shadows run along the line of sight, so only the uncertainty across it matters.
        slide = block(density.P, density.P.size(), 2) @ column(across * (1 / deviation(density.P, across)))
        # Far away, an object can fall between two beams.
        resolved = min(half_width / (norm(centre - visibility.origin) * visibility.step + 1e-9), 1.0)
        samples, total, exposed, way = [], 0.0, 0.0, pair(slide, 0)
        resolved *= visibility.brightness(centre, half_width + min(norm(way), self.width))
        for sample in _SAMPLES:
            share = visibility.share(centre + way * sample, half_width, allowance)
            p_d = min(share / SURE_SHARE, 1.0) * self.p_d * resolved
            samples.append(p_d)
            total, exposed = total + p_d, exposed + p_d * share
        view = _ShadedView(density, total / len(samples), exposed / (total + 1e-12) * self.exposure(half_width))
        view.sensor, view.slide, view.samples = self, slide, samples
        return view

    def at_stamp(self, density: GGIW, centre: complex) -> complex:
        """Where an object seen at `centre` was at the scan's stamp. A runner covers 0.3 m in one sweep."""
        return centre - density.velocity() * self.visibility.delay(centre)

    def sighting(self, centre: complex, cell: Cell, error: Matrix, bias: float) -> Sighting:
        """Add the lidar's noise and the gaps between its beams to the outline's `error`. `bias` is in metres."""
        first: Segment = self.segments[cell.members[0]]
        # An end is anywhere within a gap, which is gap² / 12. The middle of two has half that, along one of two axes.
        variance = self.noise**2 / self.returns_in(cell) + (norm(first.first) * first.step) ** 2 / 48
        return Sighting(centre, error + identity(2, variance), bias**2, self._mean_score(cell))

    def unseen_passage(self, density: GGIW, found: complex) -> float:
        """How plausibly an object got from its predicted place to `found` unseen.

        A Gaussian that has spread in one shadow also covers the next, but the object cannot cross the light between.
        """
        way, in_the_open = density.position() - found, 0.0
        length = norm(way) - 2 * self.length  # Near either end, the object's own bulk blurs the matter.
        for probe in range(PROBES if length > 0 else 0):
            if not self.visibility.hides(found + unit(way) * (self.length + length * (probe + 0.5) / PROBES)):
                in_the_open += length / PROBES
        return exp(-in_the_open / (OPEN_STRETCH * self.length))

    def hidden_length(
        self, low: complex, high: complex, outward: complex, missing: float
    ) -> tuple[float, float, float]:
        """How much of the length `missing` can hide beyond the two ends of what is visible.

        The ends lie in the directions -outward and +outward. Returns the length that fits, how far outward that
        moves the centre, and the variance of that move.
        """
        before, beyond = self._room(low, -outward, missing), self._room(high, outward, missing)
        length = min(before + beyond, missing)
        freedom = before + beyond - length  # With room on both sides, the object can slide this far.
        return length, (beyond - before) / 2, freedom**2 / 12 + (length / 6) ** 2

    def _room(self, end: complex, outward: complex, missing: float) -> float:
        for probe in range(PROBES if missing > 0 else 0):
            if not self.visibility.hides(end + outward * (missing * (probe + 0.5) / PROBES)):
                return probe * missing / PROBES
        return missing


class _ShadedView(View):
    sensor: LidarSensor
    slide: Matrix
    samples: list[float]
    """p_D at the states m + sample × `slide`."""

    def unseen(self) -> GGIW:
        """A miss on a half-hidden object says that it is in the hidden half: match the moments of q_D(x) f(x)."""
        sample: float
        p_d: float
        before, grid = self.density, self.sensor.grid
        total = first = second = 0.0
        for i in range(len(self.samples)):
            sample, p_d = _SAMPLES[i], self.samples[i]
            q_d = (1 + 1e-12) - p_d * (1 - self.silence)
            total, first, second = total + q_d, first + q_d * sample, second + q_d * sample**2
        change = SHARPEST * (second / total - (first / total) ** 2 - 1)
        P = _limit_velocity(before.P + outer(self.slide) * change, VELOCITY_LIMIT * self.sensor.settings.object_speed)
        after = before.with_state(before.m + self.slide * (first / total), P)
        way = after.position() - before.position()
        if grid is not None and abs(way.real) + abs(way.imag) > grid.resolution / 20:
            return stop_at_walls(grid, before, after, self.sensor.width / 2, self.sensor.visibility.origin)
        return after


def _limit_velocity(P: Matrix, most: float) -> Matrix:
    """Shrink the velocity's standard deviation towards `most`. A random walk has no top speed, and legs do.

    It goes gently, so that a new track is not robbed of its doubt by one miss.
    """
    gain, factor = identity(P.size(), 1.0), sqrt(clamp(2 * most**2 / (P.at(2, 2) + P.at(3, 3)), 0.75, 1.0))
    gain.put(2, 2, factor)
    gain.put(3, 3, factor)
    return transformed(P, gain)
