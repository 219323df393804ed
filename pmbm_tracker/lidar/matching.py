"""Scan matching: the pose that lays a sweep on the surfaces seen before."""

import cmath
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.lidar.pose import Pose, as_xy
from pmbm_tracker.lidar.sweep import Beams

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
SURFACE_NOISE = 0.04
"""Metres. How far a point lies from its surface after a good match, errors shared with its neighbours included."""
ON_SURFACE = 1.5 * SURFACE_NOISE
CAPTURE = 0.5
"""Metres. A point with no surface this near is of something new."""
POST_WEIGHT = 0.3
"""A post or a corner looks different from each side, so it is a poorer landmark than a wall."""
CONVERGED = 0.004
"""Metres that a point moves in the last iteration."""
SEARCH_TURNS = np.linspace(-0.6, 0.6, 25)
"""Radians: the headings tried when a match fails, up to a scan of fast turning either way."""
FEWEST_POINTS, MOST_POINTS = 8, 200
MOST_KEYFRAMES, MOST_KEYFRAME_POINTS = 12, 2500
MOST_ITERATIONS = 12


def pieces(beams: Beams, used: Mask) -> tuple[Ints, Ints, Ints]:
    """The used beams, and the start among them and the length of each run that is averaged into one point."""
    chosen = used.nonzero()[0]
    depth = beams.depth[chosen]
    piece = (depth.cumsum() * (beams.step / SPACING)).astype(int)
    cut = np.ones(len(chosen) + 1, bool)
    cut[1:-1] = (piece[1:] != piece[:-1]) | (np.abs(np.diff(depth)) > RANGE_JUMP) | (np.diff(chosen) > DROPOUTS + 1)
    edges = cut.nonzero()[0]
    return chosen, edges[:-1], edges[1:] - edges[:-1]


def tangents(points: Floats) -> tuple[Floats, Mask]:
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

    points: Floats
    phase: Floats
    """When each was measured, from -0.5 at the first beam to 0.5 at the last."""

    @classmethod
    def of(cls, beams: Beams, used: Mask) -> "Outline":
        chosen, starts, counts = pieces(beams, used)
        points, phase = (np.add.reduceat(each[chosen], starts) / counts for each in (beams.points, beams.phase))
        return cls(points, phase - 0.5)

    def sample(self, wanted: Mask) -> "Outline":
        """An even choice of the wanted points, few enough to match quickly."""
        chosen = wanted.nonzero()[0]
        if len(chosen) > MOST_POINTS:
            chosen = chosen[np.arange(MOST_POINTS) * len(chosen) // MOST_POINTS]
        return Outline(self.points[chosen], self.phase[chosen])

    def deskewed(self, velocity: Pose, duration: float) -> tuple[Floats, Floats]:
        """The points as seen half way through the sweep, and their derivative by its duration."""
        turned = self.points * np.exp((1j * velocity.yaw * duration) * self.phase)
        smear = (velocity.shift + 1j * velocity.yaw * turned) * self.phase
        return turned + (velocity.shift * duration) * self.phase, smear


class Guess(NamedTuple):
    """The prior of a match, which decides whatever the surfaces leave open, such as the place along a corridor."""

    pose: Pose
    velocity: Pose
    duration: float
    """Seconds from the first beam to the last; negative if they are measured in the opposite order."""
    shift_error: float
    turn_error: float
    duration_error: float = 1e-6


class Match(NamedTuple):
    pose: Pose
    duration: float
    duration_information: float
    """The inverse variance of `duration` from this sweep alone."""
    closeness: Floats
    """For each point, from 1 on a surface to 0 at `ON_SURFACE` from it."""

    @property
    def fit(self) -> float:
        """The share of the points that lie on a surface."""
        return np.count_nonzero(self.closeness) / max(len(self.closeness), 1)


class Surfaces:
    """The static surfaces near the platform, from the latest keyframes of all its lidars."""

    def __init__(self) -> None:
        self._keyframes: deque[Floats] = deque(maxlen=MOST_KEYFRAMES)
        self._tree: cKDTree | None = None

    def add(self, outline: Outline, pose: Pose, velocity: Pose, duration: float) -> None:
        """Add a keyframe. It keeps how its points depend on `duration`, which is still being estimated."""
        if len(outline.points) < FEWEST_POINTS:
            return
        points, smear = outline.deskewed(velocity, duration)
        directions, post = tangents(points)
        turn = cmath.rect(1.0, pose.yaw)
        skewed = pose.apply(points - smear * duration)
        self._keyframes.append(np.array([(directions * turn).conj(), post, skewed, smear * turn]))
        while len(self._keyframes) > 2 and sum(each.shape[1] for each in self._keyframes) > MOST_KEYFRAME_POINTS:
            self._keyframes.popleft()
        self._tree = None

    def match(self, outline: Outline, guess: Guess) -> Match:
        """Robust point-to-line ICP over x, y, yaw and the sweep's duration."""
        if len(outline.points) < FEWEST_POINTS or not self._keyframes:
            return Match(guess.pose, guess.duration, 0.0, np.zeros(len(outline.points)))
        points, smear = outline.deskewed(guess.velocity, guess.duration)
        prior = np.diag(np.array([guess.shift_error, guess.shift_error, guess.turn_error, guess.duration_error]) ** -2)
        lever = float(np.abs(points).mean())
        scale = min(CAPTURE / 2, SURFACE_NOISE + guess.shift_error + guess.turn_error * lever)
        pose, duration, offset = guess.pose, guess.duration, np.zeros(4)
        jacobian = np.empty((4, len(points)), complex)
        for _ in range(MOST_ITERATIONS):
            turn = cmath.rect(1.0, pose.yaw)
            arms = (points + smear * offset[3]) * turn
            error, squared, (along, post, _, their_smear) = self._nearest(arms + pose.shift, duration)
            jacobian[0], jacobian[1], jacobian[2], jacobian[3] = 1, 1j, 1j * arms, smear * turn - their_smear
            jacobian *= along
            leeway = scale**2 + (guess.duration_error * jacobian[3].imag) ** 2
            weight = (1 - (1 - POST_WEIGHT) * post.real) / (SURFACE_NOISE * (1 + squared / leeway)) ** 2
            weighted = (jacobian.imag * -1j + jacobian.real * post.real) * weight
            information = (weighted @ jacobian.T).real + prior
            step = np.linalg.solve(information, -(weighted @ error).real - prior @ offset)
            offset += step
            x, y, yaw, seconds = offset.tolist()
            pose, duration = Pose(guess.pose.shift + complex(x, y), guess.pose.yaw + yaw), guess.duration + seconds
            moved = abs(complex(step[0], step[1])) + abs(step[2]) * lever
            if moved < CONVERGED and scale < 1.5 * ON_SURFACE:
                break
            scale = max(ON_SURFACE, min(scale, 4 * moved), scale / 3)
        return Match(pose, duration, 1 / np.linalg.inv(information)[3, 3] - prior[3, 3], _closeness(squared))

    def search(self, outline: Outline, guess: Guess) -> Match:
        """A match from the best of many headings."""
        if self._keyframes and len(outline.points):
            points = guess.pose.apply(np.exp(1j * SEARCH_TURNS)[:, None] * outline.points[::3])
            squared = self._nearest(points.ravel(), guess.duration)[1].reshape(points.shape)
            turn = SEARCH_TURNS[np.minimum(squared, (CAPTURE / 2) ** 2).sum(1).argmin()]
            guess = guess._replace(pose=guess.pose @ Pose(0j, float(turn)))
        return self.match(outline, guess._replace(shift_error=CAPTURE / 2, turn_error=0.1, duration_error=1e-6))

    def closeness(self, points: Floats, duration: float) -> Floats:
        """`Match.closeness` for points in the tracking frame."""
        return _closeness(self._nearest(points, duration)[1]) if self._keyframes else np.zeros(len(points))

    def _nearest(self, points: Floats, duration: float) -> tuple[Floats, Floats, Floats]:
        """Each point's offset from the nearest surface (along + i across), its squared distance, and that surface."""
        if self._tree is None:
            self._table, self._tree = self._index(duration)
        distance, index = self._tree.query(as_xy(points), distance_upper_bound=CAPTURE)
        along, post, skewed, smear = surfaces = self._table.take(index, axis=1, mode="clip")
        error = (points - skewed - smear * duration) * along
        return error, np.where(distance < CAPTURE, error.imag**2 + post.real * error.real**2, np.inf), surfaces

    def _index(self, duration: float) -> tuple[Floats, cKDTree]:
        """Keep the oldest point in each cell, since matching to the newest would add up every small error."""
        table = np.concatenate(self._keyframes, axis=1)
        points = as_xy(table[2] + table[3] * duration)
        _, kept = np.unique(np.floor((points - points[0]) / SPACING) @ (1e6, 1.0), return_index=True)
        return table[:, kept], cKDTree(points[kept], balanced_tree=False, compact_nodes=False)


def _closeness(squared: Floats) -> Floats:
    return np.maximum(1 - squared / ON_SURFACE**2, 0)
