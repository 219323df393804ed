"""The probability that each place is covered by some object, tracked or undetected, within the next few seconds.

Each Bernoulli goes along a straight line whose start and end are Gaussian, until it meets a wall. The chance that it
covers a cell on its way has a closed form, so the forecast is smooth in space and steady in time. The undetected
objects are Poisson, so none of them comes with the probability exp(-expected number). Positions are complex.
"""

import math

import numpy as np
from scipy.special import ndtr

from pmbm_tracker.arrays import Floats
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.pmbm.density import Components
from pmbm_tracker.pmbm.grid import IntensityGrid
from pmbm_tracker.pmbm.transport import STANDING
from pmbm_tracker.pmbm.walls import blocked
from pmbm_tracker.result import Grid
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import UNDER_WAY

CELL, REACH = 0.25, 40.0
"""Object widths: the side of a cell, and the most from the middle of the raster to its rim."""
RADIUS = 2.5
"""Cells. No object is taken to be smaller than a disc of this radius."""
MANOEUVRE = 0.35
"""The typical change of velocity, as a share of what the filter allows for. The filter must allow for the worst."""
LEAST_CHANCE = 0.005
"""A Bernoulli that is less likely than this is left out: it would not change a cell by one per cent."""
SPREAD = 3.0
"""Standard deviations within which an object's paths are drawn."""
RAYS = 64
"""The directions in which walls are sought round each object."""


def forecast(objects: Components, grid: IntensityGrid, centre: complex, to_fixed: Pose, settings: Settings) -> Grid:
    """Round `centre`, along the fixed frame's axes. `objects` weigh their probability, and a track's are rivals."""
    resolution = CELL * settings.object_width
    half = max(round(min(grid.reach, REACH * settings.object_width) / resolution), 1)
    middle = to_fixed.apply(centre) / resolution
    origin, side = resolution * complex(round(middle.real) - half, round(middle.imag) - half), 2 * half

    radius, horizon = RADIUS * resolution, settings.forecast_time
    absent = np.exp(-math.pi * radius**2 * grid.values - 2 * radius * grid.traffic(horizon, settings.object_speed))
    offsets = resolution * (np.arange(side) + 0.5)
    places = to_fixed.inverse().apply(origin + offsets + 1j * offsets[:, None])
    free = absent.take(grid.cells(places))

    for track in set(objects.track[objects.weight > LEAST_CHANCE].tolist()):
        covered = np.zeros_like(free)
        for row in ((objects.track == track) & (objects.weight > LEAST_CHANCE)).nonzero()[0].tolist():
            density = objects.density
            path = Path(
                density.m[row], density.P[row], density.extent[row], settings.by_class[objects.kind[row]], radius
            )
            window = path.window(to_fixed, origin, resolution)
            offset = places[window] - path.start
            covered[window] += objects.weight[row] * path.covers(offset) * _before_walls(grid, path.start, offset)
        free *= 1 - np.minimum(covered, 1)
    return Grid(1 - free, resolution, (origin.real, origin.imag))


def in_unknown_space(settings: Settings) -> float:
    """The forecast where nobody has looked."""
    radius, way = RADIUS * CELL * settings.object_width, settings.object_speed * settings.forecast_time
    return -math.expm1(-settings.object_density * radius * (math.pi * radius + 2 * (1 - STANDING) * way))


class Path:
    """Where one object goes within the forecast time."""

    def __init__(self, m: Floats, P: Floats, extent: Floats, settings: Settings, radius: float) -> None:
        self.start, self._horizon = complex(m[0], m[1]), settings.forecast_time
        self._way, self._P, self._radius = complex(m[2], m[3]) * self._horizon, P, radius
        self._shape = 4 * extent
        pace = min(math.hypot(m[2], m[3]) / (UNDER_WAY * settings.object_speed), 1)
        agility = settings.acceleration * math.hypot(settings.standing_acceleration * math.sqrt(1 - pace**2), pace)
        self._noise = (MANOEUVRE * agility) ** 2

    def window(self, to_fixed: Pose, origin: complex, resolution: float) -> tuple[slice, ...]:
        ends = (to_fixed.apply(self.start + self._way * np.array([0, 1])) - origin) / resolution
        spread = np.sqrt([self._variance(np.array([1, 1j]), t).sum() for t in (0.0, self._horizon)])
        reach = (0.8 * SPREAD * spread + max(math.sqrt(self._shape.trace()), self._radius)) / resolution
        return tuple(
            slice(max(int((each - reach).min()), 0), max(int((each + reach).max()) + 1, 0))
            for each in (ends.imag, ends.real)
        )

    def covers(self, offset: Floats) -> Floats:
        T, axes = self._horizon, np.array([1, 1j])
        before = self._variance(axes, 0.0).mean() + self._shape.trace() / 8
        grown = max((self._variance(axes, T) - self._variance(axes, 0.0)).mean(), 0.0)
        u = before * self._way + grown * offset + 1e-12
        u = u / np.abs(u)
        place, way = offset * u.conj(), self._way * u.conj()
        long, wide = (np.maximum(np.sqrt(_quadratic(self._shape, each)), self._radius) for each in (u, 1j * u))
        first, last = np.sqrt(self._variance(u, 0.0)), np.sqrt(self._variance(u, T))
        behind = ndtr((place.real - long) / first)
        there = ndtr((place.real + long) / first) - behind
        arrives = np.maximum(behind - ndtr((place.real - long - way.real) / last), 0)
        travel = (way.real + place.real) / 2 + np.sqrt((way.real - place.real) ** 2 / 4 + 2 / math.pi * grown) + 1e-9
        share = np.clip(place.real / travel, 0, 1)

        def in_line(share: Floats | float, wide: Floats) -> Floats:
            aside, doubt = place.imag - share * way.imag, np.sqrt(self._variance(1j * u, share * T))
            return ndtr((aside + wide) / doubt) - ndtr((aside - wide) / doubt)

        return there * in_line(
            0.0, wide * np.sqrt(1 - 0.8 * np.clip(place.real / long, -1, 0) ** 2)
        ) + arrives * in_line(share, wide)

    def _variance(self, u: Floats, t: Floats | float) -> Floats:
        P = self._P
        moved = 2 * t * _quadratic(P[:2, 2:4], u) + t * t * _quadratic(P[2:4, 2:4], u)
        return _quadratic(P[:2, :2], u) + moved + self._noise * t**3 / 3 + (self._radius / RADIUS / 2) ** 2


def _quadratic(A: Floats, u: Floats) -> Floats:
    return A[0, 0] * u.real**2 + (A[0, 1] + A[1, 0]) * u.real * u.imag + A[1, 1] * u.imag**2


def _before_walls(grid: IntensityGrid, start: complex, offset: Floats) -> Floats:
    distance, stride = np.abs(offset), grid.resolution / 2
    steps = np.arange(int(distance.max(initial=0) / stride) + 3)
    rays = start + stride * steps * np.exp(1j * math.tau / RAYS * np.arange(RAYS + 1))[:, None]
    depth = stride * (~blocked(grid, rays)).sum(axis=1)
    ray, part = np.divmod(np.angle(offset) % math.tau * (RAYS / math.tau) % RAYS, 1)
    left, right = (np.clip((depth[ray.astype(int) + n] - distance) / grid.resolution + 1, 0, 1) for n in (0, 1))
    return left + part * (right - left)
