# Compiled
"""The inputs of a track's belief: what it has gathered over its life. Positions are complex numbers, x + iy.

Lengths are in object widths and speeds in `object_speed`s, so that they mean the same for any kind of object.
"""

from math import expm1, log, sqrt

import numpy as np

from pmbm_tracker.arrays import Doubles, Singles2
from pmbm_tracker.geometry.plane import clamp, norm, squared
from pmbm_tracker.people.clues import CLUES, Clues
from pmbm_tracker.people.pieces import Piece
from pmbm_tracker.people.shape import squash

SCORE, BEST_SCORE, LIKELY, WIDTH, PARTS, SPAN, FLEX, JERK, SPEED, PACE, COMPANIONS, SEEN = (
    0,
    1,
    2,
    3,
    4,
    5,
    6,
    7,
    8,
    9,
    10,
    11,
)
OWN = 12
"""What one scan says of a track as a whole: the mean and the best score of its pieces, and whether they are likely an
object's; their width, number of patches and spread; how much that spread changes, which is gait, and how far they are
from where they were expected; its speed, by itself and relative to the sensor; the other tracks that move as one with
it; and how recently it was last seen. The mean `CLUES` of its pieces follow."""
WALKING = OWN + 15
"""So many of these are also averaged over the time that it has been on the move. They end with its shape."""
STEP_TIME, PAUSE_TIME = 0.4, 8.0
"""Seconds over which all are averaged: lately, and for long."""
TRACK_BLOCKS = {
    **{"lately": OWN + len(CLUES), "for long": OWN + len(CLUES), "on the move": WALKING},
    **{"doubts": 4, "life": 12},
}


class Course:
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
    by_shape: bool
    """Whether `background` is off."""

    def __init__(self) -> None:
        self.speed = self.pace = self.companions = self.travelled = self.rested = self.unseen = self.existence = 0.0
        self.velocity, self.by_shape, self.idlers, self.parallax, self.age = 0j, False, 0.0, 0.0, 0.01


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
        self._now, self._lately, self._long = np.zeros((3, OWN + len(CLUES)))
        self._walking, self._centre, self._trail = np.zeros(WALKING), position, position
        self.seen = self._walked = self._span = self._squares = 0.0
        self.pieces, self._sum, self._best, self._worst = 0, 0j, -1.0, 2.0

    def add(self, piece: Piece, score: float, clues: Clues, row: int) -> None:
        """`row` is the piece's in the table of the `clues`."""
        now, width, offset = self._now, piece.width + 1e-9, piece.centre - self._centre
        score = clamp(score / 4, -2.0, 2.0)
        now[BEST_SCORE] = max(now[BEST_SCORE], score) if self.pieces else score
        now[PARTS] += 0.0 if self.pieces and piece.patch.index == self._patch else 1.0
        now[SCORE] += width * score
        now[LIKELY] += width * squash(4 * score)
        now[WIDTH] += width
        for k in range(clues.table.shape[1]):
            now[OWN + k] += width * clues.table[row, k]
        self._sum, self._squares = self._sum + width * offset, self._squares + width * squared(offset)
        self.pieces, self._patch = self.pieces + 1, piece.patch.index

    def describe(self, course: Course, size: float, out: Singles2, row: int) -> None:
        """Take in the pieces that were added, and write all the `TRACK_BLOCKS`. `size` is the `object_width`."""
        at: int
        count: int = len(self._now)
        self._summarise(course, size)
        dt, latest = clamp(course.unseen, 0.01, STEP_TIME), self._now[SCORE]
        walking = dt * clamp(4 * course.speed - 0.5, 0.0, 1.0)
        self.seen, self._walked = self.seen + dt, self._walked + walking
        _blend(self._lately, self._now, _share(dt, self.seen, STEP_TIME))
        _blend(self._long, self._now, _share(dt, self.seen, PAUSE_TIME))
        _blend(self._walking, self._now, _share(walking, self._walked + 0.1, PAUSE_TIME))
        self._trail = self._trail + (self._centre - self._trail) * _share(dt, self.seen, 1.0)
        self._best, self._worst = max(self._best, self._lately[SCORE]), min(self._worst, self._lately[SCORE])
        for k in range(count):
            out[row, k], out[row, count + k], self._now[k] = self._lately[k], self._long[k], 0.0
        for k in range(WALKING):
            out[row, 2 * count + k] = self._walking[k]
        at = 2 * count + WALKING
        out[row, at], out[row, at + 1] = self._worst, squash(course.idlers / 3)
        out[row, at + 2], out[row, at + 3] = squash(2 * course.parallax), squash(self.seen / course.age)
        at += 4
        out[row, at], out[row, at + 1] = latest, self._best
        out[row, at + 2], out[row, at + 3] = squash(2 * self.seen), squash(self.seen / 5)
        out[row, at + 4], out[row, at + 5] = squash(2 * course.travelled / size), squash(course.travelled / size / 4)
        out[row, at + 6], out[row, at + 7] = squash(course.rested / 2), min(course.rested / 30, 1.0)
        out[row, at + 8], out[row, at + 9] = squash(self._walked), squash(2 * norm(self._centre - self._trail) / size)
        out[row, at + 10], out[row, at + 11] = course.existence, course.by_shape
        self.pieces, self._sum, self._squares = 0, 0j, 0.0

    def parts(self) -> int:
        """How many it mostly showed while it was on the move: 1 for a body, 2 for legs, and 0 if it has not moved."""
        return int(2 * self._walking[PARTS] + 0.5)

    def came_on_foot(self) -> bool:
        return self.parts() > 1

    def _summarise(self, course: Course, size: float) -> None:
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
            now[JERK] = squash(10 * norm(shift - course.velocity * course.unseen) / size)
        now[SPEED], now[PACE] = squash(3 * course.speed), squash(3 * course.pace)
        now[COMPANIONS], now[SEEN] = min(course.companions, 4.0) / 2, 1 - squash(4 * course.unseen)
        self._centre, self._span = self._centre + shift, span


def _share(dt: float, lived: float, memory: float) -> float:
    """The weight of the newest `dt` seconds in a mean that forgets, over a life that may be shorter than its memory."""
    return expm1(-dt / memory) / expm1(-(lived + 1e-9) / memory)


def _blend(mean: Doubles, values: Doubles, share: float) -> None:
    for k in range(len(mean)):
        mean[k] += share * (values[k] - mean[k])
