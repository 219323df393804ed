"""Scan matching: the pose that lays a sweep on the surfaces seen before."""

import cmath
from collections import deque
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Places
from pmbm_tracker.geometry.pose import Pose, as_xy
from pmbm_tracker.lidar.locating.icp import CAPTURE, ON_SURFACE, Targets
from pmbm_tracker.lidar.locating.outline import FEWEST_POINTS, SPACING, Outline

SEARCH_TURNS = np.linspace(-0.6, 0.6, 25)
"""Radians: the headings tried when a match fails, up to a scan of fast turning either way."""
GAIN = 2.0
"""A pose is better than another if it fits so many times as many points as it spoils."""
MOST_KEYFRAMES, MOST_KEYFRAME_POINTS = 12, 2500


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
    fit: float = 0.0
    """The share of the points that lie on a surface."""
    skew: float = 0.0
    """Radians that the sensor turned from the first beam to the last, beyond what was allowed for."""

    @property
    def support(self) -> float:
        """The metres of surface that it fits."""
        return int(np.count_nonzero(self.closeness)) * SPACING


class Surfaces:
    """The static surfaces near the platform, from the latest keyframes of all its lidars."""

    def __init__(self) -> None:
        self._keyframes: deque[Places] = deque(maxlen=MOST_KEYFRAMES)
        """Each (3, n): the points, the rotation to each one's axes along and across its surface, and 1 at a post."""
        self._thinned: Targets | None = None

    def add(self, keyframe: Keyframe, duration: float) -> None:
        if len(keyframe.outline.points) < FEWEST_POINTS:
            return
        outline = keyframe.outline.deskewed(keyframe.velocity, duration, keyframe.skew)
        directions, post = outline.tangents()
        along = (directions * cmath.rect(1.0, keyframe.pose.yaw)).conj()
        self._keyframes.append(np.array([keyframe.pose.apply(outline.points), along, post]))
        while len(self._keyframes) > 2 and sum(each.shape[1] for each in self._keyframes) > MOST_KEYFRAME_POINTS:
            self._keyframes.popleft()
        self._thinned = None

    def match(self, outline: Outline, guess: Guess) -> Match:
        """The pose that lays points in the sensor's frame on the surfaces."""
        if len(outline.points) < FEWEST_POINTS or not self._keyframes:
            return Match(guess.pose, np.zeros(len(outline.points)))
        errors = guess.shift_error, guess.turn_error, guess.skew_error
        shift, yaw, skew, squared = self._targets().fit(outline.points, outline.phase, *guess.pose, *errors)
        closeness = _closeness(squared)
        return Match(Pose(shift, yaw), closeness, int(np.count_nonzero(closeness)) / len(closeness), skew)

    def search(self, outline: Outline, guess: Guess) -> Match:
        """A match from the best of many headings."""
        pose = guess.pose
        if self._keyframes and len(points := outline.points):
            turned = pose.apply(np.exp(1j * SEARCH_TURNS)[:, None] * points[::3]).ravel()
            cost = np.minimum(self._targets().misfits(turned), (CAPTURE / 2) ** 2)
            pose @= Pose(0j, float(SEARCH_TURNS[cost.reshape(len(SEARCH_TURNS), -1).sum(1).argmin()]))
        return self.match(outline, Guess(pose, shift_error=CAPTURE / 2, skew_error=guess.skew_error))

    def advantage(self, outline: Outline, match: Match, other: Pose) -> float:
        """The metres of surface that a match fits and another pose does not, less `GAIN` times the reverse."""
        if not match.fit:
            return 0.0
        change = match.closeness - _closeness(self._targets().misfits(other.apply(outline.points)))
        return float(change[change > 0].sum() + GAIN * change[change < 0].sum()) * SPACING

    def _targets(self) -> Targets:
        """Keeps the oldest point in each cell: matching to the newest adds up every small error."""
        if self._thinned is None:
            table = np.concatenate(self._keyframes, axis=1)
            _, kept = np.unique(np.floor(as_xy(table[0] - table[0, 0]) / SPACING) @ (1e6, 1.0), return_index=True)
            self._thinned = Targets(table[0, kept], table[1, kept], table[2, kept] != 0, SPACING / 2)
        return self._thinned


def _closeness(squared: Floats) -> Floats:
    return np.maximum(1 - squared / ON_SURFACE**2, 0)
