# Compiled
"""Scores each return: the log-odds that it is an object's. docs/foreground.md describes the model."""

from math import inf
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Doubles
from pmbm_tracker.geometry.plane import angle, clamp, norm, turned_to
from pmbm_tracker.lidar.foreground.clues import CLUES, Clues
from pmbm_tracker.lidar.foreground.features import START, Features, MapLookup
from pmbm_tracker.lidar.foreground.history import VIEW_PERIOD
from pmbm_tracker.lidar.foreground.model import Model
from pmbm_tracker.lidar.foreground.pieces import Piece, Pieces
from pmbm_tracker.lidar.sweep import Moment, Sweep
from pmbm_tracker.settings import Settings

STATIC = -6.0
"""The log-odds below which a return is plainly static."""
REFRESH_PERIOD = {False: 1.0, True: 0.35}
"""Seconds for which such a return is not scored again while it stays in place: at rest, and while driving."""
TORSO_WORTH = {False: 1.8, True: 2.4}
"""Log-odds. A torso at rest looks like a pillar, but `background: false` says that someone stands still in the scan.
It is more for a model with a belief network, from whose scores `WILLING` is taken off."""
WILLING = 1.1
"""Log-odds that the plain belief takes off a score that was fitted together with a belief network. Such a score is
more willing than those of older models."""


class Scorer:
    """Scores the sweeps of one lidar. Lidars at different heights see different scenes, so each has its own."""

    _scored_at: float
    _features: Features
    _began: float
    _last: Clues | None
    _scores: Any
    """These two are of the last sweep that was scored: its clues, and the score of each of their rows, then -inf."""
    _whole: Sweep
    _whole_at: float
    _whole_scores: Doubles
    """The last sweep that was scored whole, its time, and the score of each of its beams; inf for no return."""

    def __init__(self, sweep: Sweep, now: Moment) -> None:
        self._features, self._began, self._last, self._scores = Features(sweep), now.time, None, np.zeros(0)
        self._scored_at = self._whole_at = -inf
        self._whole, self._whole_scores = sweep, np.full(len(sweep.hit), inf)

    def suits(self, sweep: Sweep, now: Moment) -> bool:
        return self._features.suits(sweep) and not now.false_start

    def remember(self, stood: float) -> None:
        """Keep a view from before the arrival of someone who has stood for so many seconds. Old views are sparse."""
        self._features.memory = 3 * stood

    def score(self, sweep: Sweep, now: Moment, model: Model, in_map: MapLookup | None, settings: Settings) -> Clues:
        """The log-odds of each beam, and what else a track is to know of the pieces."""
        scores, pieces = np.full(len(sweep.hit), -inf), Pieces(sweep, settings)
        if self._last is not None and now.time - self._scored_at < VIEW_PERIOD:
            rows = self._carried(self._last, pieces, settings.object_width)
            pieces.spread(self._scores[rows], scores)
            return Clues(scores, pieces, rows, self._last.table)
        whole = now.time - self._whole_at >= min(REFRESH_PERIOD[now.driving], (now.time - self._began) / 3)
        asked = list(range(len(pieces.all))) if whole else self._changed(pieces, 3 * settings.sensor_noise)
        inputs = self._features.describe(sweep, now, pieces, asked, in_map, settings)
        rows, self._scores = np.full(len(pieces.all), -1, np.intp), np.full(len(asked) + 1, -inf)
        if asked:
            rows[asked], self._scores[:-1] = np.arange(len(asked)), model.score(inputs)
            if not settings.background:
                self._scores[:-1] += TORSO_WORTH[model.belief is not None] * inputs[:, START["rules"] + 1]
            pieces.spread(self._scores[rows], scores)
        self._scored_at, self._last = now.time, Clues(scores, pieces, rows, inputs.take(CLUES, axis=1))
        if whole:
            self._whole, self._whole_at, self._whole_scores = sweep, now.time, np.where(sweep.hit, scores, inf)
        return self._last

    def _carried(self, last: Clues, pieces: Pieces, reach: float) -> Any:
        """A fast lidar's sweeps differ little, so between views each piece takes the row of the nearest one."""
        sources = [last.pieces.centres.nearest(piece.centre, reach) for piece in pieces.all]
        return np.append(last.rows, -1)[sources]

    def _changed(self, pieces: Pieces, tolerance: float) -> list[int]:
        """All pieces but those whose returns were plainly static in the last whole scoring, and have stayed put."""
        piece: Piece
        beam: int
        depth: Doubles = self._whole.depth
        origin: complex = self._whole.origin
        step: float = self._whole.step
        first: float = self._whole.first_bearing
        changed = []
        for k in range(len(pieces.all)):
            piece = pieces.all[k]
            for i in range(piece.start, piece.start + piece.count):
                offset = pieces.points[i] - origin
                beam = int(clamp(turned_to(angle(offset) + step / 2 - first) / step, 0.0, len(depth) - 1.0))
                if abs(norm(offset) - depth[beam]) >= tolerance or self._whole_scores[beam] >= STATIC:
                    changed.append(k)
                    break
        return changed
