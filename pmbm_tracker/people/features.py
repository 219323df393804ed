# Compiled without bounds checks
"""The inputs of the score. They weigh nothing: what each is worth is fitted."""

from collections.abc import Callable
from math import expm1, inf, log, sqrt, tanh, tau
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Doubles, Flags, Places, Single, Singles2
from pmbm_tracker.geometry.plane import norm
from pmbm_tracker.lidar.sweep import Egomotion, Sweep
from pmbm_tracker.people.history import (
    BANDS,
    COLUMNS,
    SAME_BEAM,
    SILENCE,
    STRUCK,
    VIEW_PERIOD,
    History,
    with_view,
)
from pmbm_tracker.people.movement import LOOKS, Movement
from pmbm_tracker.people.pieces import Piece, Pieces
from pmbm_tracker.people.shape import SURFACE_COLUMNS, TAPS, Shapes
from pmbm_tracker.people.views import View, bins_for
from pmbm_tracker.settings import Settings

MAIN = BANDS * SAME_BEAM
"""The first signs, which are also averaged over the surroundings and over the whole scan."""
RINGS = 7
"""Half an object width apart. The other surfaces in each ring round a piece are summed: narrow ones, and wide ones."""
BLOCKS = {
    **{"signs": COLUMNS, "signs of the object": COLUMNS, "signs of the surroundings": MAIN},
    **{"vacated": 2 * LOOKS, "vacated nearby": 4 * LOOKS, "trail": 7 * LOOKS, "cutout": 3 * TAPS},
    **{"shape": 10, "shape of the nearest other patch": 5, "scales": 8, "answers and range": 2, "rules": 2},
    **{"surface": SURFACE_COLUMNS, "surface of the nearest other patch": SURFACE_COLUMNS, "rings": 2 * RINGS, "map": 2},
    **{"bands": 2 * BANDS, "whole scan": MAIN + 1, "circumstances": 6},
}
"""The inputs in order: the name and the size of each block. The last three are the same for all pieces of a scan."""
START = dict(zip(BLOCKS, np.cumsum([0, *BLOCKS.values()]).tolist(), strict=False))
POOLED = range(START["signs of the object"], START["vacated"])
"""The signs of a piece's neighbours. They are slow to find, and are left at 0 for a model that does not take them."""
INPUTS = sum(BLOCKS.values())
SCAN_INPUTS = INPUTS - START["bands"]

OBJECT, SURROUNDINGS = 1.5, 3.5
"""Object widths within which pieces are averaged: those of one object, and those of its surroundings."""
NEIGHBOURS = 8
"""The pieces before one, and after it, in order of bearing, that may be that near."""
ANSWER_MEMORY = 10.0
"""Seconds over which it is counted how often each beam answers."""
SPARSE = 10.0
"""Object widths of surface. A scan with less says little of the pose, since its returns may all be objects'."""

MapLookup = Callable[..., Any]
"""For n points in the tracking frame, (n, 2): whether a map has structure there, and whether it has open space."""


class Features:
    """Describes the pieces of one lidar's sweeps, and remembers what it needs of them."""

    memory: float
    """Seconds for which views are kept, if that is longer than `settle_time`."""
    pools: bool
    """Whether the `POOLED` inputs are wanted."""
    _views: list[View]
    _bins: int
    _zero: float
    _answers: Doubles
    _time: float
    _whole_scan: Doubles

    def __init__(self, sweep: Sweep) -> None:
        self.memory, self._views, self._bins, self._zero = 0.0, [], bins_for(sweep), sweep.first_bearing % tau
        self._answers, self._time, self._whole_scan = np.zeros(0), 0.0, np.zeros(MAIN + 1)
        self.pools = True

    def suits(self, sweep: Sweep) -> bool:
        """Whether the lidar still has about the resolution that it began with."""
        return self._bins < 2 * bins_for(sweep) < 4 * self._bins

    def _view_is_due(self, ego: Egomotion) -> bool:
        return not self._views or ego.time - self._views[len(self._views) - 1].time >= VIEW_PERIOD

    def describe(
        self,
        sweep: Sweep,
        ego: Egomotion,
        pieces: Pieces,
        asked: list[int],
        in_map: MapLookup | None,
        settings: Settings,
    ) -> Any:
        """(asked, INPUTS) for some of a sweep's pieces. Sweeps must come in order, since each may be kept as a view.

        What is said of the whole scan dates from the last time that all its pieces were asked for.
        """
        if len(self._answers) != len(sweep.hit):
            self._answers, self._time = np.ones(len(sweep.hit)), ego.time
        hit: Flags = sweep.hit
        share = -expm1(-abs(ego.time - self._time) / ANSWER_MEMORY)
        for beam in range(len(hit)):
            self._answers[beam] += (hit[beam] - self._answers[beam]) * share
        self._time = ego.time
        latest, rows = View(sweep, ego, pieces.all, self._bins, self._zero), np.zeros((len(asked), INPUTS), np.float32)
        if asked:
            scene = _Scene(sweep, pieces, self._views, latest, self._answers, settings)
            scene.fill(asked, rows, self.pools)
            if len(asked) == len(pieces.all):
                self._whole_scan = scene.summary()
            if in_map is not None:
                centres: Places = np.array([pieces.all[index].centre for index in asked])
                rows[:, START["map"] : START["bands"]] = in_map(centres)
            _write_in_all(rows, _start("bands"), scene.history.bands)
            _write_in_all(rows, _start("whole scan"), self._whole_scan)
            _write_in_all(rows, _start("circumstances"), np.array(_circumstances(sweep, ego, settings)))
        if settings.background and self._view_is_due(ego):  # What has stood for `settle_time` is in every view.
            self._views = with_view(self._views, latest, max(settings.settle_time, self.memory))
        return rows


class _Scene:
    """One sweep, while its pieces are described."""

    history: History
    _movement: Movement
    _shapes: Shapes
    _pieces: Pieces
    _signs: Singles2
    _has_signs: Flags
    _answers: Doubles
    _size: float
    _step: float
    _reach: float

    def __init__(
        self, sweep: Sweep, pieces: Pieces, views: list[View], latest: View, answers: Doubles, settings: Settings
    ) -> None:
        self._pieces, self._answers, self._size = pieces, answers, settings.object_width
        self._step, self._reach, count = sweep.step, sweep.reach, len(pieces.all)
        self.history = History(views, latest, pieces, self._size, settings.sensor_noise)
        self._movement, self._shapes = Movement(views, latest, pieces, settings), Shapes(sweep, pieces, self._size)
        self._signs, self._has_signs = np.zeros((count, COLUMNS), np.float32), np.zeros(count, bool)
        if len(pieces.beams) and pieces.beams[len(pieces.beams) - 1] >= len(answers):
            raise ValueError("the pieces are not of this sweep")

    def fill(self, asked: list[int], out: Singles2, pools: bool) -> None:
        index: int
        vacated, trail, cutout, shape = _start("vacated"), _start("trail"), _start("cutout"), _start("shape")
        other_shape, scales = _start("shape of the nearest other patch"), _start("scales")
        answers, rules, nearby = _start("answers and range"), _start("rules"), _start("vacated nearby")
        surface, rings = _start("surface"), _start("rings")
        for row in range(len(asked)):
            index = asked[row]
            if not 0 <= index < len(self._pieces.all):
                raise IndexError("there is no such piece")
            piece: Piece = self._pieces.all[index]
            closest = self._pool(index, out, row, nearby, scales + 3, rings, pools)
            for k in range(COLUMNS):
                out[row, k] = self._signs[index, k]
            for k in range(2 * LOOKS):
                out[row, vacated + k] = 2 * self._movement.vacated[index, k]
            for k in range(vacated, trail):
                out[row, k] = tanh(out[row, k]) if out[row, k] else 0.0
            self._movement.trail(piece, out, row, trail)
            self._shapes.cutout(piece, out, row, cutout)
            for k in range(10):
                out[row, shape + k] = self._shapes.patches[piece.patch.index, k]
            for k in range(5):
                out[row, other_shape + k] = self._shapes.patches[closest.patch.index, k]
            out[row, scales] = piece.distance / self._size
            out[row, scales + 1] = piece.distance * self._step / self._size
            out[row, scales + 2] = piece.width / self._size
            for k in range(scales, answers):
                out[row, k] = log(out[row, k] + 0.01) / 2
            out[row, answers] = self._answers[self._pieces.beams[piece.probe(1)]]
            out[row, answers + 1] = piece.distance / self._reach
            for k in range(2):
                out[row, rules + k] = self._shapes.patches[piece.patch.index, 10 + k]
            for k in range(SURFACE_COLUMNS):
                out[row, surface + k] = self._shapes.surfaces[piece.patch.index, k]
                out[row, surface + SURFACE_COLUMNS + k] = self._shapes.surfaces[closest.patch.index, k]

    def _pool(self, index: int, out: Singles2, row: int, vacated: int, scales: int, rings: int, signs: bool) -> Piece:
        """Write what is summed over a piece's neighbours, within each of the two radii: the `signs`, what is vacated,
        and five scales; and the `RINGS`. Returns the nearest piece of another patch."""
        other: Piece
        weight: Single
        ring: int
        pieces, count = self._pieces.all, len(self._pieces.all)
        piece: Piece = pieces[index]
        closest: Piece = pieces[(index + NEIGHBOURS * (count - 1)) % count]
        least = inf
        out[row, scales + 3] = out[row, scales + 4] = 1
        for offset in range(max(-NEIGHBOURS, -((count - 1) // 2)), min(NEIGHBOURS, count // 2) + 1):
            j = (index + offset + count) % count
            other = pieces[j]
            gap = norm(other.centre - piece.centre) / self._size
            if other.patch is not piece.patch and gap < least:
                closest, least = other, gap
            if other.patch is not piece.patch and 2 * gap < RINGS:
                ring = int(2 * gap)
                out[row, rings + ring + (RINGS if other.patch.width > self._size else 0)] += other.width / self._size
            if (j == index or (signs and gap < SURROUNDINGS)) and not self._has_signs[j]:
                self.history.describe(j, self._signs)
                self._has_signs[j] = True
            for ring in range(2):
                nearness = 1 - (gap / (SURROUNDINGS if ring else OBJECT)) ** 2
                if nearness > 0:
                    weight, first = nearness * other.width / self._size, COLUMNS * (1 + ring)
                    for k in range(0 if not signs else MAIN if ring else COLUMNS):
                        out[row, first + k] += weight * self._signs[j, k]
                    for k in range(2 * LOOKS):
                        out[row, vacated + 2 * LOOKS * ring + k] += nearness * self._movement.vacated[j, k]
                    out[row, scales + ring] += weight
                    out[row, scales + 3 + ring] += 0.0 if other.patch is piece.patch else nearness
        for ring in range(2 if signs else 0):
            weight, first = 1 / (out[row, scales + ring] + 1e-30), COLUMNS * (1 + ring)
            for k in range(MAIN if ring else COLUMNS):
                out[row, first + k] *= weight
        out[row, scales + 2] = min(least, 10.0)
        return closest

    def summary(self) -> Any:
        """The mean of the main signs, which tells of a bad pose, and how often what was struck has been silent too."""
        piece: Piece
        result = np.zeros(MAIN + 1)
        means: Doubles = result
        surface = struck_surface = SPARSE
        for i in range(len(self._pieces.all)):
            piece = self._pieces.all[i]
            width, struck, silent = piece.width / self._size, 0.0, 0.0
            for k in range(MAIN):
                means[k] += width * self._signs[i, k]
            for k in range(BANDS):
                struck += self._signs[i, STRUCK * BANDS + k] / BANDS
                silent += self._signs[i, SILENCE * BANDS + k] / BANDS
            means[MAIN] += width * struck * silent
            surface, struck_surface = surface + width, struck_surface + width * struck
        for k in range(MAIN + 1):
            means[k] = sqrt(means[k] / (surface if k < MAIN else struck_surface))
        return result


def _start(block: str) -> int:
    return START[block]


def _write_in_all(rows: Singles2, column: int, values: Doubles) -> None:
    for row in range(rows.shape[0]):
        for k in range(min(len(values), rows.shape[1] - column)):
            rows[row, column + k] = values[k]


def _circumstances(sweep: Sweep, ego: Egomotion, settings: Settings) -> list[float]:
    """The kind of object sought, the doubt in the pose, and the share of the beams that answer."""
    width, length = log(settings.object_width), log(settings.object_length / settings.object_width)
    answered = np.count_nonzero(sweep.hit) / len(sweep.hit)
    return [tanh(width), tanh(length), ego.driving, tanh(20 * ego.blur), ego.fit * ego.driving, answered]
