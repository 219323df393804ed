"""Scan matching: the pose that lays a sweep on the surfaces seen before."""

import cmath
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask, Places
from pmbm_tracker.geometry.pose import Pose, as_xy
from pmbm_tracker.lidar.locating.icp import CAPTURE, ON_SURFACE, Targets
from pmbm_tracker.lidar.sweep import Beams, deskew

SPACING = 0.08
"""Metres across the beams. Returns are averaged to this, so that a wall counts by its length and not its nearness."""
RANGE_JUMP = 0.1
"""Metres. Neighbouring returns that differ by more are not averaged."""
DROPOUTS = 2
"""Nor are returns with more beams than this between them."""
STRAIGHT = 0.4
"""Radians. Three neighbouring points that turn by less lie on one surface."""
LONGEST_CHORD = 2.5
"""Metres between the returns of a wall seen at a grazing angle."""
SEARCH_TURNS = np.linspace(-0.6, 0.6, 25)
"""Radians: the headings tried when a match fails, up to a scan of fast turning either way."""
FEWEST_POINTS, MOST_POINTS = 8, 160
MOST_KEYFRAMES, MOST_KEYFRAME_POINTS = 12, 2500


def pieces(beams: Beams, used: Mask) -> tuple[Ints, Ints, Ints]:
    """The used beams, and the start among them and the length of each run that is averaged into one point."""
    chosen = used.nonzero()[0]
    depth = beams.depth[chosen]
    piece = (depth.cumsum() * (beams.step / SPACING)).astype(int)
    cut = np.ones(len(chosen) + 1, bool)
    cut[1:-1] = (piece[1:] != piece[:-1]) | (np.abs(np.diff(depth)) > RANGE_JUMP) | (np.diff(chosen) > DROPOUTS + 1)
    edges = cut.nonzero()[0]
    return chosen, edges[:-1], edges[1:] - edges[:-1]


def run_means(values: Any, starts: Ints, counts: Ints) -> Any:
    return np.add.reduceat(values, starts) / counts


def tangents(points: Places) -> tuple[Places, Mask]:
    """The direction of the surface at each of three or more points, and where there is none: at a post or corner."""
    chords = np.diff(points)
    short = np.abs(chords) < LONGEST_CHORD
    straight = (np.abs(np.angle(chords[1:] * chords[:-1].conj())) < STRAIGHT) & short[1:] & short[:-1]
    directions = np.convolve((chords[1:] + chords[:-1]) * straight, np.ones(3))
    post = directions == 0
    directions[post] = 1j * points[post] + 1e-9
    return directions / np.abs(directions), post


class Outline(NamedTuple):
    """Thinned returns in the sensor's frame, in order of bearing."""

    points: Places
    phase: Floats
    """When each was measured, from -0.5 at the first beam to 0.5 at the last."""

    @classmethod
    def of(cls, beams: Beams, used: Mask) -> "Outline":
        chosen, starts, counts = pieces(beams, used)
        points = run_means(beams.points[chosen], starts, counts)
        return cls(points, run_means(beams.phase[chosen], starts, counts) - 0.5)

    def sample(self, wanted: Mask | None = None) -> "Outline":
        """An even choice of the wanted points, few enough to match quickly."""
        chosen = np.arange(len(self.points)) if wanted is None else wanted.nonzero()[0]
        if len(chosen) > MOST_POINTS:
            chosen = chosen[np.arange(MOST_POINTS) * len(chosen) // MOST_POINTS]
        return Outline(self.points[chosen], self.phase[chosen])

    def deskewed(self, velocity: Pose, duration: float, skew: float = 0.0) -> "Outline":
        """As seen half way through a sweep of `duration` seconds."""
        motion = Pose(velocity.shift * duration, velocity.yaw * duration + skew)
        return Outline(deskew(self.points, self.phase, motion), self.phase)


class Keyframe(NamedTuple):
    outline: Outline
    pose: Pose
    velocity: Pose
    skew: float = 0.0


class Guess(NamedTuple):
    """The prior of a match, which decides whatever the surfaces leave open, such as the place along a corridor."""

    pose: Pose
    velocity: Pose = Pose()
    shift_error: float = 0.1
    turn_error: float = 0.1
    skew_error: float = 0.0


class Match(NamedTuple):
    pose: Pose
    closeness: Floats
    """For each point, from 1 on a surface to 0 at `ON_SURFACE` from it."""
    skew: float = 0.0
    """Radians that the sensor turned from the first beam to the last, beyond what was allowed for."""

    @property
    def fit(self) -> float:
        """The share of the points that lie on a surface."""
        return int(np.count_nonzero(self.closeness)) / max(len(self.closeness), 1)


class Surfaces:
    """The static surfaces near the platform, from the latest keyframes of all its lidars."""

    def __init__(self) -> None:
        self._keyframes: deque[Places] = deque(maxlen=MOST_KEYFRAMES)
        """Each (3, n): the points, the rotation to each one's axes along and across its surface, and 1 at a post."""
        self._thinned: Targets | None = None

    def add(self, keyframe: Keyframe, duration: float) -> None:
        if len(keyframe.outline.points) < FEWEST_POINTS:
            return
        points = keyframe.outline.deskewed(keyframe.velocity, duration, keyframe.skew).points
        directions, post = tangents(points)
        along = (directions * cmath.rect(1.0, keyframe.pose.yaw)).conj()
        self._keyframes.append(np.array([keyframe.pose.apply(points), along, post]))
        while len(self._keyframes) > 2 and sum(each.shape[1] for each in self._keyframes) > MOST_KEYFRAME_POINTS:
            self._keyframes.popleft()
        self._thinned = None

    def match(self, outline: Outline, guess: Guess) -> Match:
        """The pose that lays points in the sensor's frame on the surfaces."""
        if len(outline.points) < FEWEST_POINTS or not self._keyframes:
            return Match(guess.pose, np.zeros(len(outline.points)))
        errors = guess.shift_error, guess.turn_error, guess.skew_error
        shift, yaw, skew, squared = self._targets().fit(outline.points, outline.phase, *guess.pose, *errors)
        return Match(Pose(shift, yaw), _closeness(squared), skew)

    def search(self, outline: Outline, guess: Guess) -> Match:
        """A match from the best of many headings."""
        pose = guess.pose
        if self._keyframes and len(points := outline.points):
            turned = pose.apply(np.exp(1j * SEARCH_TURNS)[:, None] * points[::3]).ravel()
            cost = np.minimum(self._targets().misfits(turned), (CAPTURE / 2) ** 2)
            pose @= Pose(0j, float(SEARCH_TURNS[cost.reshape(len(SEARCH_TURNS), -1).sum(1).argmin()]))
        return self.match(outline, Guess(pose, shift_error=CAPTURE / 2, skew_error=guess.skew_error))

    def closeness(self, points: Places) -> Floats:
        """`Match.closeness` for points in the tracking frame."""
        return _closeness(self._targets().misfits(points)) if self._keyframes else np.zeros(len(points))

    def _targets(self) -> Targets:
        """Keeps the oldest point in each cell: matching to the newest adds up every small error."""
        if self._thinned is None:
            table = np.concatenate(self._keyframes, axis=1)
            _, kept = np.unique(np.floor(as_xy(table[0] - table[0, 0]) / SPACING) @ (1e6, 1.0), return_index=True)
            self._thinned = Targets(table[0, kept], table[1, kept], table[2, kept] != 0, SPACING / 2)
        return self._thinned


def _closeness(squared: Floats) -> Floats:
    return np.maximum(1 - squared / ON_SURFACE**2, 0)
