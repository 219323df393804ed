# Compiled
"""What the walls of the grid do to a single object. Positions are complex numbers, x + iy."""

from math import atan2, ceil, cos, sin

from pmbm_tracker.geometry.plane import norm, unit
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.lidar.seeing.grid import IntensityGrid

MOST_PROBES = 40
AROUND = 3
"""Cells within which walls say which way is blocked."""


def steps_to_wall(grid: IntensityGrid, path: list[complex]) -> int:
    """How many points of a path, in steps of under a cell, come before its first wall.

    The cells are coarse, so a path may start in a wall that it only brushes. That one does not count.
    """
    started = False
    for i in range(len(path)):
        if not grid.is_wall(path[i]):
            started = True
        elif started:
            return i
    return len(path)


def strides_to_wall(grid: IntensityGrid, start: complex, stride: complex, count: int) -> int:
    """The same for a straight path of so many points, without making a list of them."""
    first: int = 0
    while first < count and grid.is_wall(start + stride * (1.0 * first)):
        first += 1
    for i in range(first, count):
        if grid.is_wall(start + stride * (1.0 * i)):
            return i
    return count


def is_open(grid: IntensityGrid, start: complex, way: complex) -> bool:
    """Whether no wall lies on the straight `way` from a place."""
    strides: int = int(2 * norm(way) / grid.resolution) + 1
    return strides_to_wall(grid, start, way * (1.0 / strides), strides + 1) > strides


def confine(grid: IntensityGrid, before: GGIW, after: GGIW, radius: float) -> GGIW:
    """`after`, but if it would have come within `radius` of a wall on the way from `before`, it slides or stops."""
    start, velocity = before.position(), after.velocity()
    way = after.position() - start
    if way == 0 or not _meets_wall(grid, start, way, radius):
        return after
    normal = _towards_walls(grid, start)
    way = way - normal * max((way / normal).real, 0.0)
    if _meets_wall(grid, start, way, 0.0):
        return after.placed(start, 0j)
    return after.placed(start + way, velocity - normal * max((velocity / normal).real, 0.0))


def _towards_walls(grid: IntensityGrid, place: complex) -> complex:
    pull = 0j
    for x in range(-AROUND, AROUND + 1):
        for y in range(-AROUND, AROUND + 1):
            offset = 1.0 * x + 1j * (1.0 * y)
            near = place + grid.resolution * offset
            if 0 < abs(offset) < AROUND + 0.2 and grid.is_wall(near):
                pull = pull + offset / abs(offset) ** 2
    angle = atan2(pull.imag, pull.real)
    return cos(angle) + 1j * sin(angle)


def _meets_wall(grid: IntensityGrid, start: complex, way: complex, radius: float) -> bool:
    way = way * (1 + radius / (abs(way) + 1e-12))
    probes: int = int(min(ceil(3 * abs(way) / grid.resolution) + 1, 1.0 * MOST_PROBES))
    return strides_to_wall(grid, start, way * (1.0 / probes), probes + 1) <= probes


def stop_at_walls(grid: IntensityGrid, before: GGIW, after: GGIW, radius: float, viewpoint: complex) -> GGIW:
    """`after`, unless a wall is in the way from `before`.

    Cells are coarse, so someone who brushes a wall is in one of its cells. They are on the side that faces the lidar.
    """
    place = before.position()
    if not grid.is_wall(place):
        return confine(grid, before, after, radius)
    clear = unit(viewpoint - place) * (2 * grid.resolution)
    return _shifted(confine(grid, _shifted(before, clear), _shifted(after, clear), radius), -clear)


def _shifted(density: GGIW, shift: complex) -> GGIW:
    return density.placed(density.position() + shift, density.velocity())
