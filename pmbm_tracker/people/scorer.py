# Compiled
"""Scores each return: the log-odds that it is an object's. docs/foreground.md describes the model."""

from math import inf
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles, Flags, Indices
from pmbm_tracker.geometry.plane import angle, clamp, norm, turned_to
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Egomotion, Sweep
from pmbm_tracker.people.features import START, Features, MapLookup
from pmbm_tracker.people.history import VIEW_PERIOD
from pmbm_tracker.people.person_model import Model
from pmbm_tracker.people.pieces import Piece, Pieces
from pmbm_tracker.people.track_features import PIECE_FEATURES, ScoredPieces
from pmbm_tracker.settings import Settings

STATIC = -6.0
"""The log-odds below which a return is plainly static."""
REFRESH_PERIOD = {False: 1.0, True: 0.35}
"""Seconds for which such a return is not scored again while it stays in place: at rest, and while driving."""
TORSO_WORTH = {False: 1.8, True: 2.6}
"""Log-odds. A torso at rest looks like a pillar, but `background: false` says that someone stands still in the scan.
It is more for a model with a belief network, from whose scores `SCORE_EXCESS` is taken off."""
SCORE_EXCESS = 1.3
"""Log-odds that the plain belief takes off a score that was fitted together with a belief network. Such a score is
more willing than those of older models."""
PASSED = -3.0
"""The log-odds from which a return goes to the filter."""
KINDRED, LIKELY = 3.0, 1.0
"""Log-odds. Within a track, a return so far below the best is of a post beside it, unless it is likely by itself."""


class Backdrop:
    """The surfaces that were plainly static a moment ago, and need no new score: a range for each beam of a sweep."""

    _depth: Doubles
    _origin: complex
    _first: float
    _step: float

    def __init__(self, sweep: Sweep) -> None:
        self._origin, self._first, self._step = sweep.origin, sweep.first_bearing, sweep.step
        self._depth = np.full(len(sweep.hit), inf)

    def add(self, pieces: Pieces, scored: list[int], scores: Doubles, static: float) -> None:
        """Take in those of the `scored` pieces whose `scores` are under `static`."""
        for row in range(len(scored)):
            piece = pieces.all[scored[row]]
            for i in range(piece.start, piece.start + piece.count if scores[row] < static else 0):
                offset = pieces.points[i] - self._origin
                self._depth[self._beam(offset)] = norm(offset)

    def strangers(self, pieces: Pieces, tolerance: float) -> list[int]:
        """The pieces that have a return more than so many metres off it."""
        return [k for k in range(len(pieces.all)) if not self._holds(pieces, pieces.all[k], tolerance)]

    def _holds(self, pieces: Pieces, piece: Piece, tolerance: float) -> bool:
        for i in range(piece.start, piece.start + piece.count):
            offset = pieces.points[i] - self._origin
            if abs(norm(offset) - self._depth[self._beam(offset)]) >= tolerance:
                return False
        return True

    def _beam(self, offset: complex) -> int:
        beams = turned_to(angle(offset) + self._step / 2 - self._first) / self._step
        return int(clamp(beams, 0.0, len(self._depth) - 1.0))


class Scorer:
    """Scores the sweeps of one lidar. Lidars at different heights see different scenes, so each has its own."""

    _scored_at: float
    _features: Features
    _began: float
    _last: ScoredPieces | None
    _scores: Any
    """These two are of the last sweep that was scored: its pieces, and the score of each of their rows."""
    _whole_at: float
    _backdrop: Backdrop
    """When a sweep was last scored whole, and what has been plainly static since."""

    def __init__(self, sweep: Sweep, ego: Egomotion) -> None:
        self._features, self._began, self._last, self._scores = Features(sweep), ego.time, None, np.zeros(0)
        self._scored_at = self._whole_at = -inf
        self._backdrop = Backdrop(sweep)

    def suits(self, sweep: Sweep, ego: Egomotion) -> bool:
        return self._features.suits(sweep) and not ego.false_start

    def remember(self, stood: float) -> None:
        """Keep a view from before the arrival of someone who has stood for so many seconds. Old views are sparse."""
        self._features.memory = 3 * stood

    def score(
        self, sweep: Sweep, ego: Egomotion, model: Model, in_map: MapLookup | None, settings: Settings
    ) -> ScoredPieces:
        """The log-odds of each beam, and what else a track is to know of the pieces."""
        pieces = Pieces(sweep, settings)
        if self._last is not None and ego.time - self._scored_at < VIEW_PERIOD:
            rows = self._carried(self._last, pieces, settings.object_width)
            return ScoredPieces(pieces.spread(self._scores, rows, len(sweep.hit)), pieces, rows, self._last.features)
        if ego.time - self._whole_at >= min(REFRESH_PERIOD[ego.driving], (ego.time - self._began) / 3):
            self._whole_at, self._backdrop = ego.time, Backdrop(sweep)
        asked = self._backdrop.strangers(pieces, 3 * settings.sensor_noise)
        self._features.pools = model.pools
        inputs = self._features.describe(sweep, ego, pieces, asked, in_map, settings)
        rows, self._scores = _rows(asked, len(pieces.all)), model.score(inputs) if asked else np.zeros(0)
        if not settings.background:
            self._scores += TORSO_WORTH[model.belief is not None] * inputs[:, START["rules"] + 1]
        scores = pieces.spread(self._scores, rows, len(sweep.hit))
        self._scored_at, self._last = ego.time, ScoredPieces(scores, pieces, rows, inputs.take(PIECE_FEATURES, axis=1))
        self._backdrop.add(pieces, asked, self._scores, STATIC)
        return self._last

    def _carried(self, last: ScoredPieces, pieces: Pieces, reach: float) -> Indices:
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


def select(sweep: Sweep, by_beam: Any, objects: Objects) -> tuple[Any, Any]:
    """The beams that go to the filter, and those that are likelier an object's than not. None that is `STATIC` does."""
    points: Complexes = sweep.points
    scores: Doubles = by_beam
    passed, likely = np.empty(len(scores), bool), np.empty(len(scores), bool)
    wanted: Flags = passed
    moving: Flags = likely
    owner: Indices = np.empty(len(scores), np.intp)
    best: Doubles = np.empty(len(objects.all))
    best[:] = -inf
    for i in range(len(scores)):
        wanted[i], moving[i] = scores[i] > PASSED, scores[i] > 0
        owner[i] = objects.owner(points[i]) if scores[i] > STATIC else -1
        if owner[i] >= 0:
            best[owner[i]] = max(best[owner[i]], scores[i])
    for i in range(len(scores)):
        if owner[i] >= 0:
            wanted[i] = moving[i] = scores[i] > min(best[owner[i]] - KINDRED, LIKELY)
    return passed, likely
