"""The probability that each place is covered by some object, tracked or undetected, within the next few seconds.

The Bernoullis are drawn in a fixed set of possible worlds, one bit of each cell for each world. The undetected
objects are Poisson, so none of them comes with the probability exp(-expected number). Positions are complex.
"""

import math
from functools import cache

import numpy as np
from scipy.special import ndtri

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import principal_axes
from pmbm_tracker.models import UNDER_WAY
from pmbm_tracker.pmbm.density import Components
from pmbm_tracker.pmbm.grid import IntensityGrid
from pmbm_tracker.pmbm.walls import blocked
from pmbm_tracker.result import Grid
from pmbm_tracker.settings import Settings

WORLDS = 128
CELL, REACH = 0.25, 40.0
"""Object widths: the side of a cell, and the most from the middle of the raster to its rim."""
RADIUS = 2.5
"""Cells. The disc that stands for an object, or for part of a larger one."""
STEADY_TIME = 3.0
"""Mean seconds for which an object keeps its course. It then changes its velocity at once."""
MANOEUVRE = 0.35
"""That change, as a share of what the filter allows for over the same time. The filter must allow for the worst."""
MOST_STEPS, MOST_PARTS = 100, 12
"""Of a path, and along an axis of an object."""
_BITS = np.array([bin(byte).count("1") for byte in range(256)], np.uint8)
_EVERY_BYTE = np.uint64(0x0101010101010101)
"""Multiplying by it sums a word's bytes in the highest one."""


def forecast(objects: Components, grid: IntensityGrid, centre: complex, to_fixed: Pose, settings: Settings) -> Grid:
    """Round `centre`, along the fixed frame's axes. `objects` weigh their probability, and a track's are rivals."""
    resolution = CELL * settings.object_width
    half = max(round(min(grid.reach, REACH * settings.object_width) / resolution), 1)
    middle = to_fixed.apply(centre) / resolution
    origin, side = resolution * complex(round(middle.real) - half, round(middle.imag) - half), 2 * half

    radius, horizon = RADIUS * resolution, settings.forecast_time
    absent = np.exp(-math.pi * radius**2 * grid.values - 2 * radius * grid.traffic(horizon, settings.object_speed))
    offsets = resolution * (np.arange(side) + 0.5)
    back = to_fixed.inverse()
    free = absent.take(grid.cells(back.apply(origin + offsets) + Pose(yaw=back.yaw).apply(1j * offsets[:, None])))

    for kind, model in enumerate(settings.by_class):
        some = objects[(objects.kind == kind).nonzero()[0]]
        rows, worlds = _presence(some)
        if len(rows):
            sparser = max(round(model.object_width / settings.object_width), 1)  # Large outlines overlap all the same.
            paths = to_fixed.apply(_paths(some.density, rows, worlds, grid, model)[:, ::sparser]) - origin
            parts = Pose(yaw=to_fixed.yaw).apply(_parts(some.density, radius))
            points = paths[:, None] / resolution + parts[rows, :, None] / resolution
            _cover(free, points.reshape(len(rows), -1), worlds)
    return Grid(1 - free, resolution, (origin.real, origin.imag))


def _presence(objects: Components) -> tuple[Ints, Ints]:
    """Pairs of an object and a world that holds it. Rivals get different worlds, and other tracks shuffled ones."""
    taken: dict[int, float] = {}
    rows, worlds = [np.zeros(0, int)], [np.zeros(0, int)]
    for row, (track, chance) in enumerate(zip(objects.track.tolist(), objects.weight.tolist(), strict=True)):
        first = taken.get(track, 0.0)
        taken[track] = first + min(chance, 1.0) * WORLDS
        worlds.append(_shuffles()[track % WORLDS, round(first) : round(taken[track])])
        rows.append(np.full(len(worlds[-1]), row))
    return np.concatenate(rows), np.concatenate(worlds)


def _paths(density: GGIW, rows: Ints, worlds: Ints, grid: IntensityGrid, settings: Settings) -> Floats:
    """(pairs, steps) where each object goes in each of its worlds, until it meets a wall."""
    draws = _draws()[(worlds + 37 * rows) % WORLDS]
    variances, axes = np.linalg.eigh(density.P[:, :4, :4])
    root = (axes * np.sqrt(np.abs(variances))[:, None]) @ axes.swapaxes(1, 2)
    start, velocity = (density.m[rows, :4] + (root[rows] @ draws[:, :4, None])[:, :, 0]).view(complex).T
    pace = np.minimum(np.hypot(*density.m[rows, 2:4].T) / (UNDER_WAY * settings.object_speed), 1)
    agility = settings.acceleration * np.hypot(settings.standing_acceleration * np.sqrt(1 - pace**2), pace)
    change = MANOEUVRE * math.sqrt(STEADY_TIME) * agility * (draws[:, 4] + 1j * draws[:, 5])
    stride = min(RADIUS * CELL * settings.object_width, grid.resolution) * 0.7
    steps = min(math.ceil(settings.forecast_time * np.abs(velocity).max() / stride) + 1, MOST_STEPS)
    times = np.linspace(0, settings.forecast_time, steps + 1)
    since = np.maximum(times - STEADY_TIME * draws[:, 6:], 0)
    paths = start[:, None] + velocity[:, None] * times + change[:, None] * since
    return np.where(blocked(grid, paths), start[:, None], paths)


def _parts(density: GGIW, radius: float) -> Floats:
    """(objects, parts) the middles of discs that together fill each outline."""
    *variances, yaw = principal_axes(density.extent)
    long, short = (np.maximum(2 * np.sqrt(each) - radius, 0) for each in variances)
    counts = (min(round(2 * each.max() / radius) + 1, MOST_PARTS) for each in (long, short))
    along, across = (np.linspace(-1, 1, count) * (count > 1) for count in counts)
    pattern = (along + 1j * across[:, None] * np.sqrt(1 - along**2 / 2)).ravel()
    return (np.outer(long, pattern.real) + 1j * np.outer(short, pattern.imag)) * np.exp(1j * yaw)[:, None]


def _cover(free: Floats, points: Floats, worlds: Ints) -> None:
    """Multiply each cell of `free` by the share of the worlds that have no point (pairs, k), in cells, near it."""
    pad, words = 2 * int(RADIUS), WORLDS // 64  # Room for the disc of a point that lies just beyond the rim.
    side = len(free) + 2 * pad
    row, column = (np.floor(each).astype(int) + pad for each in (points.imag, points.real))
    cells = row * side + column
    wanted = (np.minimum(row, column) >= pad // 2) & (np.maximum(row, column) < side - pad // 2)
    wanted[:, 1:] &= cells[:, 1:] != cells[:, :-1]
    world, bits = worlds.repeat(wanted.sum(axis=1)), np.zeros(side * side * words, np.uint64)
    np.bitwise_or.at(bits, cells[wanted] * words + world // 64, np.uint64(1) << (world % 64).astype(np.uint64))
    (marked,) = (bits > 0).nonzero()
    marks = bits[marked]
    for dy, dx in (np.argwhere(np.hypot(*np.mgrid[-pad : pad + 1, -pad : pad + 1]) < RADIUS) - pad).tolist():
        bits[marked + (dy * side + dx) * words] |= marks
    (covered,) = (bits > 0).nonzero()
    counts = np.bincount(covered // words, _ones(bits[covered]), side * side).reshape(side, side)
    free *= 1 - counts[pad:-pad, pad:-pad] / WORLDS


def _ones(words: Ints) -> Ints:
    """How many bits of each 64-bit word are set."""
    return (_BITS.take(words.view(np.uint8)).view(np.uint64) * _EVERY_BYTE) >> np.uint64(56)


@cache
def _shuffles() -> Ints:
    return np.random.default_rng(0).random((WORLDS, WORLDS)).argsort(axis=1)


@cache
def _draws() -> Floats:
    """(worlds, 7) six standard normals and a standard exponential, each at evenly spaced quantiles."""
    quantiles = (_shuffles()[:7].T + 0.5) / WORLDS
    return np.c_[ndtri(quantiles[:, :6]), -np.log(quantiles[:, 6])]
