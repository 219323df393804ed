# Compiled
"""Scores each return: the log-odds that it is an object's. docs/foreground.md describes the model."""

from math import inf
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Indices
from pmbm_tracker.lidar.sweep import Moment, Sweep
from pmbm_tracker.people.backdrop import Backdrop
from pmbm_tracker.people.clues import CLUES, Clues
from pmbm_tracker.people.features import START, Features, MapLookup
from pmbm_tracker.people.history import VIEW_PERIOD
from pmbm_tracker.people.model import Model
from pmbm_tracker.people.pieces import Pieces
from pmbm_tracker.settings import Settings

STATIC = -6.0
"""The log-odds below which a return is plainly static."""
REFRESH_PERIOD = {False: 1.0, True: 0.35}
"""Seconds for which such a return is not scored again while it stays in place: at rest, and while driving."""
TORSO_WORTH = {False: 1.8, True: 2.6}
"""Log-odds. A torso at rest looks like a pillar, but `background: false` says that someone stands still in the scan.
It is more for a model with a belief network, from whose scores `WILLING` is taken off."""
WILLING = 1.3
"""Log-odds that the plain belief takes off a score that was fitted together with a belief network. Such a score is
more willing than those of older models."""


class Scorer:
    """Scores the sweeps of one lidar. Lidars at different heights see different scenes, so each has its own."""

    _scored_at: float
    _features: Features
    _began: float
    _last: Clues | None
    _scores: Any
    """These two are of the last sweep that was scored: its clues, and the score of each of their rows."""
    _whole_at: float
    _backdrop: Backdrop
    """When a sweep was last scored whole, and what has been plainly static since."""

    def __init__(self, sweep: Sweep, now: Moment) -> None:
        self._features, self._began, self._last, self._scores = Features(sweep), now.time, None, np.zeros(0)
        self._scored_at = self._whole_at = -inf
        self._backdrop = Backdrop(sweep)

    def suits(self, sweep: Sweep, now: Moment) -> bool:
        return self._features.suits(sweep) and not now.false_start

    def remember(self, stood: float) -> None:
        """Keep a view from before the arrival of someone who has stood for so many seconds. Old views are sparse."""
        self._features.memory = 3 * stood

    def score(self, sweep: Sweep, now: Moment, model: Model, in_map: MapLookup | None, settings: Settings) -> Clues:
        """The log-odds of each beam, and what else a track is to know of the pieces."""
        pieces = Pieces(sweep, settings)
        if self._last is not None and now.time - self._scored_at < VIEW_PERIOD:
            rows = self._carried(self._last, pieces, settings.object_width)
            return Clues(pieces.spread(self._scores, rows, len(sweep.hit)), pieces, rows, self._last.table)
        if now.time - self._whole_at >= min(REFRESH_PERIOD[now.driving], (now.time - self._began) / 3):
            self._whole_at, self._backdrop = now.time, Backdrop(sweep)
        asked = self._backdrop.strangers(pieces, 3 * settings.sensor_noise)
        inputs = self._features.describe(sweep, now, pieces, asked, in_map, settings)
        rows, self._scores = _rows(asked, len(pieces.all)), model.score(inputs) if asked else np.zeros(0)
        if not settings.background:
            self._scores += TORSO_WORTH[model.belief is not None] * inputs[:, START["rules"] + 1]
        scores = pieces.spread(self._scores, rows, len(sweep.hit))
        self._scored_at, self._last = now.time, Clues(scores, pieces, rows, inputs.take(CLUES, axis=1))
        self._backdrop.add(pieces, asked, self._scores, STATIC)
        return self._last

    def _carried(self, last: Clues, pieces: Pieces, reach: float) -> Indices:
        """A fast lidar's sweeps differ little, so between views each piece takes the row of the nearest one."""
        rows: Indices = np.empty(len(pieces.all), np.intp)
        for k in range(len(rows)):
            source = last.pieces.centres.nearest(pieces.all[k].centre, reach)
            rows[k] = last.rows[source] if source >= 0 else -1
        return rows


def _rows(asked: list[int], count: int) -> Indices:
    """For each of so many pieces, where among those `asked` it is, or -1."""
    rows: Indices = np.empty(count, np.intp)
    rows[:] = -1
    for row in range(len(asked)):
        rows[asked[row]] = row
    return rows
