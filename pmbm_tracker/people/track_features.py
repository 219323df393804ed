# Compiled
"""The inputs of a track's belief: what it has gathered over its life. Positions are complex numbers, x + iy.

Lengths are in object widths and speeds in `object_speed`s, so that they mean the same for any kind of object.
"""

from math import exp, expm1, log, sqrt
from typing import Any, final

import numpy as np

from pmbm_tracker.arrays import Doubles, Indices, Singles2
from pmbm_tracker.geometry.plane import clamp, norm, squared
from pmbm_tracker.people.features import START
from pmbm_tracker.people.history import BANDS, FREE, SAME_BEAM, SHIFTED, SIGNS, SILENCE, STRUCK
from pmbm_tracker.people.movement import LOOKS
from pmbm_tracker.people.pieces import Piece, Pieces
from pmbm_tracker.people.shape import squash

_CHOSEN = {
    "shape": [0, 1, 3, 4, 5, 6, 7, 8, 9],
    "surface": [0, 1, 2, 3, 4, 5],
    "signs": [
        *[BANDS * sign + band for sign in (STRUCK, FREE) for band in (1, 2, 4)],
        *[BANDS * SHIFTED + 1, BANDS * SHIFTED + 2, BANDS * SAME_BEAM + 2, BANDS * SILENCE + 2],
        *range(BANDS * SIGNS, BANDS * SIGNS + 5),
    ],
    "signs of the surroundings": [BANDS * SHIFTED + 2, BANDS * FREE + 2],
    "vacated nearby": [2],
    "trail": [2 * LOOKS + 1, 3 * LOOKS + 1],
    "scales": [0, 1, 3, 4, 5],
    "answers and range": [0],
    "rules": [0, 1],
    "map": [0, 1],
    "whole scan": [BANDS * FREE + 1, BANDS * SHIFTED + 2],
    "circumstances": [0, 2, 3, 4],
}
PIECE_FEATURES = np.array([START[block] + column for block, columns in _CHOSEN.items() for column in columns])
"""The columns of the score's inputs that a track gathers: the shape of its pieces, whether their place was free, how
they sway against their surroundings, and how well the pose is known."""
SCORE, BEST_SCORE, LIKELY, WIDTH, PARTS, SPAN = 0, 1, 2, 3, 4, 5
FLEX, JERK, SPEED, PACE, COMPANIONS, SEEN = 6, 7, 8, 9, 10, 11
OWN = 12
"""What one scan says of a track as a whole: the mean and the best score of its pieces, and whether they are likely an
object's; their width, number of patches and spread; how much that spread changes, which is gait, and how far they are
from where they were expected; its speed, by itself and relative to the sensor; the other tracks that move as one with
it; and how recently it was last seen. The mean `PIECE_FEATURES` of its pieces follow."""
WALKING = OWN + 15
"""So many of these are also averaged over the time that it has been on the move. They end with its shape."""
STEP_TIME, PAUSE_TIME = 0.4, 8.0
"""Seconds over which all are averaged: lately, and for long."""
LIFE = (
    *("score", "best score", "time seen", "long time seen", "travel", "long travel", "rest", "long rest"),
    *("time on the move", "recent travel", "existence"),
)
"""The inputs of the block "life", in the order in which they are written."""
TRACK_BLOCKS = {
    **{"lately": OWN + len(PIECE_FEATURES), "for long": OWN + len(PIECE_FEATURES), "on the move": WALKING},
    **{"doubts": 4, "life": len(LIFE)},
}
TRACK_START = dict(zip(TRACK_BLOCKS, np.cumsum([0, *TRACK_BLOCKS.values()]).tolist(), strict=False))


def life_column(name: str) -> int:
    """Where one of `LIFE` is among the belief's inputs."""
    return TRACK_START["life"] + LIFE.index(name)


class ScoredPieces:
    """The pieces of one sweep, with their scores and the features that a track gathers."""

    scores: Any
    """The log-odds of each beam; -inf for those with no return, or one that is known to be static."""
    pieces: Pieces
    rows: Indices
    """For each piece, its row of the `features`; -1 if it was not scored."""
    features: Singles2
    """The `PIECE_FEATURES`."""

    def __init__(self, scores: Any, pieces: Pieces, rows: Indices, features: Singles2) -> None:
        self.scores, self.pieces, self.rows, self.features = scores, pieces, rows, features


@final
class Rows:
    """A table that is written one value after another."""

    _table: Singles2
    _row: int
    _column: int

    def __init__(self, table: Singles2) -> None:
        self._table, self._row, self._column = table, 0, 0

    def begin(self, row: int) -> None:
        self._row, self._column = row, 0

    def put(self, value: float) -> None:
        self._table[self._row, self._column] = value
        self._column += 1

    def put_all(self, values: Doubles) -> None:
        for k in range(len(values)):
            self.put(values[k])


class Kinematics:
    """What is known of a track besides its pieces."""

    velocity: complex
    speed: float
    pace: float
    """Its speed relative to the sensor. An echo in glass has none."""
    companions: float
    """How many tracks nearby have its velocity, as the castors of one bed do."""
    idlers: float
    """How many other tracks have gone nowhere. A room with many is full of things that look like legs."""
    parallax: float
    """Radians: the most by which the line of sight has turned since the first."""
    travelled: float
    """Metres: the farthest that it has been from where it began."""
    rested: float
    unseen: float
    """Seconds for which it has stayed in one place, and since it was last seen."""
    age: float
    existence: float

    def __init__(self) -> None:
        self.speed = self.pace = self.companions = self.travelled = self.rested = self.unseen = self.existence = 0.0
        self.velocity, self.idlers, self.parallax, self.age = 0j, 0.0, 0.0, 0.01


class TrackFeatures:
    """For each scan: `add` each of the track's pieces, and if there were any, `describe`."""

    pieces: int
    """How many have been added."""
    _now: Doubles
    _lately: Doubles
    _long: Doubles
    _walking: Doubles
    _patch: int
    _sum: complex
    _squares: float
    """Of the added pieces' places, relative to the `_centre`, and weighted by their widths."""
    _centre: complex
    _span: float
    """These two are of the last scan that saw it."""
    _trail: complex
    """A running mean of its place."""
    seen: float
    _walked: float
    """Seconds in view, and those of them on the move."""
    _best: float
    _worst: float

    def __init__(self, position: complex) -> None:
        self._now, self._lately, self._long = np.zeros((3, OWN + len(PIECE_FEATURES)))
        self._walking, self._centre, self._trail = np.zeros(WALKING), position, position
        self.seen = self._walked = self._span = self._squares = 0.0
        self.pieces, self._sum, self._best, self._worst = 0, 0j, -1.0, 2.0

    def add(self, piece: Piece, score: float, scored: ScoredPieces, row: int) -> None:
        """`row` is the piece's among the `scored` features."""
        now, width, offset = self._now, piece.width + 1e-9, piece.centre - self._centre
        score = clamp(score / 4, -2.0, 2.0)
        now[BEST_SCORE] = max(now[BEST_SCORE], score) if self.pieces else score
        now[PARTS] += 0.0 if self.pieces and piece.patch.index == self._patch else 1.0
        now[SCORE] += width * score
        now[LIKELY] += width * squash(4 * score)
        now[WIDTH] += width
        for k in range(scored.features.shape[1]):
            now[OWN + k] += width * scored.features[row, k]
        self._sum, self._squares = self._sum + width * offset, self._squares + width * squared(offset)
        self.pieces, self._patch = self.pieces + 1, piece.patch.index

    def describe(self, kinematics: Kinematics, size: float, out: Rows) -> None:
        """Take in the pieces that were added, and write all the `TRACK_BLOCKS`. `size` is the `object_width`."""
        self._summarise(kinematics, size)
        dt, latest = clamp(kinematics.unseen, 0.01, STEP_TIME), self._now[SCORE]
        walking = dt * clamp(4 * kinematics.speed - 0.5, 0.0, 1.0)
        self.seen, self._walked = self.seen + dt, self._walked + walking
        _blend(self._lately, self._now, _share(dt, self.seen, STEP_TIME))
        _blend(self._long, self._now, _share(dt, self.seen, PAUSE_TIME))
        _blend(self._walking, self._now, _share(walking, self._walked + 0.1, PAUSE_TIME))
        self._trail = self._trail + (self._centre - self._trail) * _share(dt, self.seen, 1.0)
        self._best, self._worst = max(self._best, self._lately[SCORE]), min(self._worst, self._lately[SCORE])
        out.put_all(self._lately)
        out.put_all(self._long)
        out.put_all(self._walking)
        self._put_doubts(kinematics, out)
        self._put_life(kinematics, latest, size, out)
        self._now[:] = 0
        self.pieces, self._sum, self._squares = 0, 0j, 0.0

    def _put_doubts(self, kinematics: Kinematics, out: Rows) -> None:
        out.put(self._worst)
        out.put(squash(kinematics.idlers / 3))
        out.put(squash(2 * kinematics.parallax))
        out.put(squash(self.seen / kinematics.age))

    def _put_life(self, kinematics: Kinematics, score: float, size: float, out: Rows) -> None:
        """Times and distances come twice, on a short scale and on a long one."""
        out.put(score)
        out.put(self._best)
        out.put(squash(2 * self.seen))
        out.put(squash(self.seen / 5))
        out.put(squash(2 * kinematics.travelled / size))
        out.put(squash(kinematics.travelled / size / 4))
        out.put(squash(kinematics.rested / 2))
        out.put(min(kinematics.rested / 30, 1.0))
        out.put(squash(self._walked))
        out.put(squash(2 * norm(self._centre - self._trail) / size))
        out.put(kinematics.existence)

    def width(self) -> float:
        """The object widths of surface that it shows: lately or for long, whichever is more."""
        return exp(2 * max(self._lately[WIDTH], self._long[WIDTH])) - 0.05

    def best_score(self) -> float:
        """The most log-odds that its pieces have had, as a mean over a step."""
        return 4 * self._best

    def parts(self) -> int:
        """How many it mostly showed while it was on the move: 1 for a body, 2 for legs, and 0 if it has not moved."""
        return int(2 * self._walking[PARTS] + 0.5)

    def came_on_foot(self) -> bool:
        return self.parts() > 1

    def _summarise(self, kinematics: Kinematics, size: float) -> None:
        """Turn the sums over the pieces into means, and fill in the rest."""
        now, width = self._now, self._now[WIDTH]
        shift = self._sum * (1 / width)
        span = sqrt(abs(self._squares / width - squared(shift))) / size
        for k in range(OWN, len(now)):
            now[k] /= width
        now[SCORE], now[LIKELY] = now[SCORE] / width, now[LIKELY] / width
        now[WIDTH], now[PARTS], now[SPAN] = log(width / size + 0.05) / 2, min(now[PARTS], 4.0) / 2, squash(3 * span)
        if self.seen:
            now[FLEX] = squash(10 * abs(span - self._span))
            now[JERK] = squash(10 * norm(shift - kinematics.velocity * kinematics.unseen) / size)
        now[SPEED], now[PACE] = squash(3 * kinematics.speed), squash(3 * kinematics.pace)
        now[COMPANIONS], now[SEEN] = min(kinematics.companions, 4.0) / 2, 1 - squash(4 * kinematics.unseen)
        self._centre, self._span = self._centre + shift, span


def _share(dt: float, lived: float, memory: float) -> float:
    """The weight of the newest `dt` seconds in a mean that forgets, over a life that may be shorter than its memory."""
    return expm1(-dt / memory) / expm1(-(lived + 1e-9) / memory)


def _blend(mean: Doubles, values: Doubles, share: float) -> None:
    for k in range(len(mean)):
        mean[k] += share * (values[k] - mean[k])
