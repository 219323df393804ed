# Compiled
"""The probability that each place is covered by some object, tracked or undetected, within the next few seconds.

Each Bernoulli goes along a straight line whose start and end are Gaussian, until it meets a wall. The chance that it
covers a cell on its way has a closed form, so the forecast is smooth in space and steady in time. The undetected
objects are Poisson, so none of them comes with the probability exp(-expected number). Positions are complex.
"""

from math import cos, erfc, expm1, inf, pi, sin, sqrt, tau
from typing import Any, final

import numpy as np

from pmbm_tracker.arrays import Doubles, Doubles2, Singles2
from pmbm_tracker.geometry.plane import angle, clamp, direction, norm, turned_to, unit
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import Matrix, covariance, deviation, identity, quadratic, trace
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.seeing.transport import STANDING
from pmbm_tracker.lidar.seeing.walls import strides_to_wall
from pmbm_tracker.pmbm.density import Component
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
SPREAD = 3.4
"""Standard deviations within which an object's paths are drawn."""
RAYS = 64
"""The directions in which walls are sought round each object."""
BLOCK, SMOOTH = 3, 0.08
"""A track's probability is worked out at every third cell, and between those only where they differ by over this."""
_NORMAL: Doubles = np.array([erfc(-x / sqrt(2)) / 2 for x in np.linspace(-4, 4, 1025)])


def forecast(
    objects: list[Component], standing: Any, grid: IntensityGrid, centre: complex, to_fixed: Pose, settings: Settings
) -> Grid:
    """Round `centre`, along the fixed frame's axes. `objects` weigh their probability, and a track's are rivals.

    `standing` is a further intensity on the cells of the grid, of objects that stay where they are.
    """
    resolution = CELL * settings.object_width
    half = max(round(min(grid.reach, REACH * settings.object_width) / resolution), 1)
    middle = to_fixed.apply(centre) / resolution
    origin, radius = resolution * complex(round(middle.real) - half, round(middle.imag) - half), RADIUS * resolution
    back = to_fixed.inverse()
    canvas = _Canvas(2 * half, back.apply(origin + resolution * (0.5 + 0.5j)), resolution * direction(back.yaw), grid)

    reach = half * resolution * (abs(cos(back.yaw)) + abs(sin(back.yaw))) + resolution
    traffic = grid.traffic(settings.forecast_time, settings.object_speed, centre, reach)
    swept = pi * radius**2 * (grid.values + standing) + 2 * radius * traffic
    canvas.fill(np.exp(-swept).astype(np.float32))
    tracks: dict[int, list[Component]] = {}
    for each in objects:
        if each.weight > LEAST_CHANCE:
            tracks.setdefault(each.track, []).append(each)
    for rivals in tracks.values():
        canvas.cover([_Path(each.weight, each.density, settings.by_class[each.kind], radius) for each in rivals])
    return Grid(1 - np.asarray(canvas.free), resolution, (origin.real, origin.imag))


def in_unknown_space(settings: Settings) -> float:
    """The forecast where nobody has looked."""
    radius, way = RADIUS * CELL * settings.object_width, settings.object_speed * settings.forecast_time
    return -expm1(-settings.object_density * radius * (pi * radius + 2 * (1 - STANDING) * way))


@final
class _Path:
    """Where one possible object goes within the forecast time."""

    chance: float
    start: complex
    way: complex
    """From its mean start to its mean end."""
    depths: Doubles
    """For each of the `RAYS`, the metres from its start to a wall; negative until they are needed."""
    _radius: float
    _shape: Matrix
    _first: Matrix
    _linear: Matrix
    _square: Matrix
    _cubic: float
    """After the share s of the time, its position has the covariance first + s linear + s² square + s³ cubic I."""
    _before: float
    _grown: float
    """Along any one axis: the variance of its body's start, and that which the way adds."""

    def __init__(self, chance: float, density: GGIW, settings: Settings, radius: float) -> None:
        P, T, self._radius = density.P, settings.forecast_time, radius
        self.chance, self._shape = chance, density.extent() * 4
        self.start, self.way = density.position(), density.velocity() * T
        pace = min(abs(density.velocity()) / (UNDER_WAY * settings.object_speed), 1.0) ** 2
        agility = settings.acceleration**2 * (settings.standing_acceleration**2 * (1 - pace) + pace)
        self._first = covariance(P.at(0, 0), P.at(0, 1), P.at(1, 1)) + identity(2, (radius / RADIUS / 2) ** 2)
        self._linear = covariance(2 * P.at(0, 2), P.at(0, 3) + P.at(1, 2), 2 * P.at(1, 3)) * T
        self._square = covariance(P.at(2, 2), P.at(2, 3), P.at(3, 3)) * T**2
        self._cubic = MANOEUVRE**2 * agility * T**3 / 3
        self._before = trace(self._first) / 2 + trace(self._shape) / 8
        self._grown = max((trace(self._linear) + trace(self._square)) / 2 + self._cubic, 0.0)
        self.depths = np.full(RAYS, -1.0)

    def reach(self, share: float) -> float:
        """How far from its mean it may cover anything, after this share of the time."""
        doubt = sqrt((self._deviation(1, share) ** 2 + self._deviation(1j, share) ** 2) / 2)
        return SPREAD * doubt + max(sqrt(trace(self._shape)), self._radius)

    def covers(self, offset: complex) -> float:
        """The probability that it covers a place, given from its start: it is there now, or it gets there.

        Either is a product of two chances, along the way that the paths to this place go on average, and across that.
        """
        u = unit(self._before * self.way + self._grown * offset)
        place, way = offset * u.conjugate(), self.way * u.conjugate()
        long = max(self._radius, deviation(self._shape, u))
        wide = max(self._radius, deviation(self._shape, 1j * u))
        short_of_it = _normal((place.real - long) / self._deviation(u, 0.0))
        there = 0.0 if short_of_it == 1 else _normal((place.real + long) / self._deviation(u, 0.0)) - short_of_it
        if there:  # Its back is round.
            there *= self._in_line(place.imag, wide * sqrt(1 - 0.8 * clamp(place.real / long, -1.0, 0.0) ** 2), u, 0.0)
        passes = short_of_it - _normal((place.real - long - way.real) / self._deviation(u, 1.0))
        if passes <= 0:
            return there
        # The mean way of the paths that get so far says when they do.
        travel = (way.real + place.real) / 2 + sqrt((way.real - place.real) ** 2 / 4 + 2 / pi * self._grown) + 1e-9
        share = clamp(place.real / travel, 0.0, 1.0)
        return there + passes * self._in_line(place.imag - share * way.imag, wide, u, share)

    def _in_line(self, aside: float, wide: float, u: complex, share: float) -> float:
        doubt = self._deviation(1j * u, share)
        return _normal((aside + wide) / doubt) - _normal((aside - wide) / doubt)

    def _deviation(self, u: complex, s: float) -> float:
        later = quadratic(self._linear, u) + s * (quadratic(self._square, u) + s * self._cubic) if s else 0.0
        return sqrt(max(quadratic(self._first, u) + s * later, 1e-12))


@final
class _Canvas:
    """The probability that each cell stays `free`. Cell [row, column] is at corner + cell × (column + i row)."""

    free: Singles2
    _corner: complex
    _cell: complex
    _grid: IntensityGrid

    def __init__(self, side: int, corner: complex, cell: complex, grid: IntensityGrid) -> None:
        self.free, self._corner, self._cell, self._grid = np.empty((side, side), np.float32), corner, cell, grid

    def fill(self, values: Singles2) -> None:
        """From values on the cells of the grid."""
        grid, side, last = self._grid, len(self.free), 2.0 * self._grid.half
        first = (self._corner - grid.centre) * (1 / grid.resolution) + (grid.half + 0.5) * (1 + 1j)
        step = self._cell * (1 / grid.resolution)
        for row in range(side):
            for column in range(side):
                place = first + step * (1.0 * column + 1j * (1.0 * row))
                self.free[row, column] = values[_whole(place.imag, last), _whole(place.real, last)]

    def cover(self, rivals: list[_Path]) -> None:
        """Add one track. Its paths exclude one another, so their probabilities add up."""
        low_x = low_y = inf
        high_x = high_y = -inf
        for path in rivals:
            for end in range(2):
                middle = (path.start + (1.0 * end) * path.way - self._corner) / self._cell
                reach = path.reach(end) / norm(self._cell)
                low_x, low_y = min(low_x, middle.real - reach), min(low_y, middle.imag - reach)
                high_x, high_y = max(high_x, middle.real + reach), max(high_y, middle.imag + reach)
        side = len(self.free)
        left, bottom = _whole(low_x, side), _whole(low_y, side)
        right, top = _whole(high_x + 1, side), _whole(high_y + 1, side)
        corners: Doubles2 = np.empty(((top - bottom) // BLOCK + 2, (right - left) // BLOCK + 2))
        for i in range(corners.shape[0]):
            for j in range(corners.shape[1]):
                corners[i, j] = self._covered(rivals, bottom + BLOCK * i, left + BLOCK * j)
        body: complex = (rivals[0].start - self._corner) / self._cell  # Its rim may lie between two corners.
        for i in range(corners.shape[0] - 1):
            for j in range(corners.shape[1] - 1):
                a, b, c, d = corners[i, j], corners[i, j + 1], corners[i + 1, j], corners[i + 1, j + 1]
                y, x = bottom + BLOCK * i, left + BLOCK * j
                is_rough = max(a, b, c, d) - min(a, b, c, d) > SMOOTH
                is_rough = is_rough or max(abs(y + 1 - body.imag), abs(x + 1 - body.real)) < RADIUS + BLOCK + 1
                for row in range(y, min(y + BLOCK, top) if is_rough or a + b + c + d else y):
                    for column in range(x, min(x + BLOCK, right)):
                        across, up = (column - x) * (1 / BLOCK), (row - y) * (1 / BLOCK)
                        between = (1 - up) * (a + across * (b - a)) + up * (c + across * (d - c))
                        self.free[row, column] *= 1 - (self._covered(rivals, row, column) if is_rough else between)

    def _covered(self, rivals: list[_Path], row: int, column: int) -> float:
        place, covered = self._corner + self._cell * (1.0 * column + 1j * (1.0 * row)), 0.0
        for path in rivals:
            chance = path.chance * path.covers(place - path.start)
            covered += chance * self._before_walls(path, place - path.start) if chance > 1e-3 else 0.0
        return min(covered, 1.0)

    def _before_walls(self, path: _Path, offset: complex) -> float:
        """From 0 to 1: whether the straight way to a place is open, going by the two nearest rays."""
        rays, distance, clear = clamp(turned_to(angle(offset)) * (RAYS / tau), 0.0, RAYS), norm(offset), 0.0
        first: int = int(rays)
        for ray in range(first, first + 2):
            depth = path.depths[ray % RAYS] if path.depths[ray % RAYS] >= 0 else self._cast(path, ray % RAYS)
            clear += (1 - abs(rays - ray)) * clamp((depth - distance) / self._grid.resolution + 1, 0.0, 1.0)
        return clear

    def _cast(self, path: _Path, ray: int) -> float:
        stride = self._grid.resolution / 2
        steps: int = int(min((norm(path.way) + path.reach(1.0)) / stride + 3, 6.0 * self._grid.side))
        free = strides_to_wall(self._grid, path.start, stride * direction(ray * tau / RAYS), steps)
        path.depths[ray] = stride * free if free < steps else inf
        return path.depths[ray]


def _whole(cells: float, most: float) -> int:
    """An index from 0 to `most`."""
    return int(min(cells, most)) if cells > 0 else 0


def _normal(x: float) -> float:
    """Φ(x), to three digits."""
    if not -4 < x < 4:
        return 1.0 if x > 0 else 0.0
    below: int = int(128 * (x + 4))
    return _NORMAL[below] + (128 * (x + 4) - below) * (_NORMAL[min(below + 1, 1024)] - _NORMAL[below])
