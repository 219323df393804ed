"""The inputs of the score. They weigh nothing: what each is worth is fitted."""

import math
from collections.abc import Callable

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.lidar.foreground.history import AGES, COLUMNS, SIGNS, History
from pmbm_tracker.lidar.foreground.movement import trail, vacated
from pmbm_tracker.lidar.foreground.pieces import Pieces
from pmbm_tracker.lidar.foreground.rules import leg_pairs, torsos
from pmbm_tracker.lidar.foreground.shape import cutout, patch_shapes
from pmbm_tracker.lidar.sweep import Moment, Sweep
from pmbm_tracker.settings import Settings

INPUTS, SCAN_INPUTS = 400, 49
"""How many there are, and how many of them, at the end, are the same for all the pieces of a scan."""
RADII = np.array([[1.5], [3.5]], np.float32)
"""Object widths within which pieces are averaged: those of one object, and those of its surroundings."""
ANSWER_MEMORY = 10.0
"""Seconds over which it is counted how often each beam answers."""

SPARSE = 10.0
"""Object widths of surface. A scan with less says little of the pose, since its returns may all be objects'."""

MapLookup = Callable[[Floats], Floats]
"""For n points in the tracking frame, (n, 2): whether a map has structure there, and whether it has open space."""

_MAIN = len(AGES) * SIGNS.index("same beam")
"""The first signs, which are also averaged over the surroundings and over the whole scan."""


class Features:
    """Describes the pieces of one lidar's sweeps. For each sweep: `begin`, then `of` if it has returns, and `end`."""

    def __init__(self, sweep: Sweep) -> None:
        self._history = History(sweep)
        self._answers, self._time = np.zeros(0), 0.0
        self._whole_scan = np.zeros(_MAIN + 1)

    def suits(self, sweep: Sweep) -> bool:
        return self._history.views.suits(sweep)

    def begin(self, sweep: Sweep, now: Moment, settings: Settings) -> Pieces | None:
        self._sweep, self._now, self._settings = sweep, now, settings
        self._pieces = Pieces(sweep, settings) if sweep.hit.any() else None
        self._history.views.draw(sweep, now)
        if len(self._answers) != len(sweep.hit):
            self._answers, self._time = np.ones(len(sweep.hit)), now.time
        self._answers += (sweep.hit - self._answers) * -math.expm1(-abs(now.time - self._time) / ANSWER_MEMORY)
        self._time = now.time
        return self._pieces

    def glance(self, sweep: Sweep, now: Moment, settings: Settings) -> None:
        """In place of all three, for a sweep that is not scored."""
        if self._history.views.due(now):
            self.begin(sweep, now, settings)
            self.end()

    def end(self) -> None:
        if self._settings.background and self._history.views.due(self._now):
            self._history.remember(self._pieces, self._now, self._settings)

    def of(self, pieces: Pieces, asked: Ints, in_map: MapLookup | None) -> Floats:
        """(asked, inputs). What is said of the whole scan dates from the last time that all its pieces were asked."""
        sweep, size = self._sweep, self._settings.object_width
        others, gaps = pieces.neighbours(asked)
        nearness = np.maximum(1 - (gaps[:, None] / (size * RADII)) ** 2, 0)
        bands, band_inputs = self._history.bands(self._now)
        signs = self._signs(pieces, np.bincount(others[nearness[:, 1] > 0]).nonzero()[0], bands)
        if len(asked) == len(pieces):
            self._whole_scan = _whole_scan(signs, pieces.width / size)

        surface = nearness * (pieces.width / size).astype(np.float32)[others][:, None]
        total = surface.sum(axis=2)
        pooled = (surface / total[:, :, None]) @ signs[others]
        gone = self._history.departures(self._now, self._settings)
        left = vacated(pieces, gone, self._settings)
        verdicts = np.array([leg_pairs(pieces, size), torsos(pieces, size)]).T
        shapes = patch_shapes(sweep, pieces, self._settings)
        apart = np.where(pieces.patch[others] == pieces.patch[asked, None], np.inf, gaps)
        closest = np.arange(len(asked)), apart.argmin(axis=1)
        distance = pieces.distance[asked]
        scales = [distance / size, distance * sweep.step / size, pieces.width[asked] / size, *total.T]
        scales += [np.minimum(apart[closest] / size, 10), *(nearness * (apart < np.inf)[:, None]).sum(2).T + 1]
        columns = [
            *(signs[asked], pooled[:, 0], pooled[:, 1, :_MAIN]),
            *(np.tanh(2 * left[asked]), np.tanh(nearness @ left[others]).reshape(len(asked), -1)),
            trail(pieces, asked, complex(*sweep.origin.tolist()), gone, self._settings),
            *cutout(sweep, pieces, asked, size),
            *(
                shapes[pieces.patch[asked]],
                shapes[pieces.patch[others[closest]], :5],
                np.log(np.add(scales, 0.01)).T / 2,
            ),
            np.array([self._answers[pieces.beams[pieces.probes[1, asked]]], distance / sweep.reach]).T,
            verdicts[pieces.patch[asked]],
            in_map(pieces.centre[asked]) if in_map else np.zeros((len(asked), 2)),
        ]
        rows = np.empty((len(asked), INPUTS), np.float32)
        np.concatenate(columns, axis=1, out=rows[:, :-SCAN_INPUTS])
        rows[:, -SCAN_INPUTS:] = np.concatenate([band_inputs, self._whole_scan, self._circumstances()])
        return rows

    def _signs(self, pieces: Pieces, needed: Ints, bands: Floats) -> Floats:
        signs = np.zeros((len(pieces), COLUMNS), np.float32)
        signs[needed] = self._history.signs(pieces, needed, bands, self._now, self._settings)
        return signs

    def _circumstances(self) -> list[float]:
        """The kind of object sought, the doubt in the pose, and the share of the beams that answer."""
        now, settings = self._now, self._settings
        sizes = math.log(settings.object_width), math.log(settings.object_length / settings.object_width)
        answered = np.count_nonzero(self._sweep.hit) / len(self._sweep.hit)
        return [*map(math.tanh, sizes), now.driving, math.tanh(20 * now.blur), now.fit * now.driving, answered]


def _whole_scan(signs: Floats, width: Floats) -> Floats:
    """The mean of the main signs, which tells of a bad pose, and how often what was struck has been silent too."""
    starts = (len(AGES) * SIGNS.index(name) for name in ("struck", "silent"))
    struck, silent = (signs[:, start : start + len(AGES)].sum(axis=1) / len(AGES) for start in starts)
    fading = (width * struck) @ silent / (width @ struck + SPARSE)
    return np.sqrt(np.append(width @ signs[:, :_MAIN] / (width.sum() + SPARSE), fading))
