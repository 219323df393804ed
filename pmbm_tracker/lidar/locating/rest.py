# Compiled
"""Noticing that a sensor without odometry has begun to move, at next to no cost while it has not."""

from math import inf

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles2, Mask
from pmbm_tracker.geometry.plane import norm
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.locating.matching import Match
from pmbm_tracker.lidar.locating.outline import FEWEST_POINTS, Outline, Runs
from pmbm_tracker.lidar.sweep import Beams
from pmbm_tracker.settings import Settings

LINEAR = 0.12
"""Metres. A surface that seems to have moved farther is hidden, or gone, or the sensor has moved a long way."""
SUSPICIOUS = 0.015
"""Metres of apparent motion that deserve a proper match."""
UPHEAVAL = 0.2
"""The share of the surfaces that must vanish at once to deserve one too."""
CHECK_PERIOD = 0.25
"""Seconds between matches while the quick test cannot be made, or most surfaces are out of sight."""
STIFFNESS = 1.0
"""Holds still, with the weight of this many points, any direction that the surfaces leave open."""
CROWD_FIT = 0.8
"""The share of the points that fit when the whole scene moves. People who go the same way seldom fit as well."""
WHEELING, WHEELING_FIT = 2.0, 0.6
"""A step is mostly a turn if that carries the points so many times as far as its shift, and this share of them fit."""
WALL = 2.0
"""Object lengths. One thing that is longer is neither a body nor two that touch."""
BODY_GAP = 0.5
"""Object widths. Points that are closer lie on one thing, and a thing that is narrower is too thin for a body."""


def may_be_a_crowd(outline: Outline, match: Match, step: Pose, settings: Settings) -> bool:
    """Whether people who walk one way would explain a match as well as the sensor's `step` does.

    They would not if it fits a wall, or if the view has mostly turned, as no crowd wheels round a lidar. Nor would they
    if nearly everything fits, and most of that is not of a body's size.
    """
    points, gap = outline.points[match.closeness > 0], BODY_GAP * settings.object_width
    if len(points) < FEWEST_POINTS:
        return True
    starts = np.flatnonzero(np.abs(np.diff(points, prepend=inf)) > gap)
    counts = np.diff(starts, append=len(points))
    widths = np.abs(points[starts + counts - 1] - points[starts])
    if widths.max() > WALL * settings.object_length:
        return False
    if match.fit > WHEELING_FIT and abs(step.yaw) * np.abs(points).mean() > WHEELING * abs(step.shift):
        return False
    return bool(match.fit < CROWD_FIT or 2 * counts[widths > gap].sum() > len(points))


class Watch:
    """One step of scan matching against a keyframe, beam to same beam, with everything but the residuals prepared."""

    _fan: tuple[float, float, int]
    _runs: Runs
    _points: Complexes
    _along: Complexes
    _solver: Doubles2
    """From the points' offsets across their surfaces to the sensor's x, y and yaw."""
    _lost: float
    _asked: float

    def __init__(self, beams: Beams, static: Mask) -> None:
        self._fan, self._runs = (beams.first_bearing, beams.step, len(beams.hit)), Runs(beams, static)
        outline = self._runs.outline(beams)
        along = outline.tangents()[0].conj()
        jacobian = np.array([along.imag, along.real, (outline.points * along).real])
        self._solver = np.ascontiguousarray(np.linalg.solve(jacobian @ jacobian.T + STIFFNESS * np.eye(3), jacobian))
        self._points, self._along, self._lost, self._asked = outline.points, along, 0.0, -inf

    def suspects_motion(self, beams: Beams, now: float) -> bool:
        if self._runs.count < FEWEST_POINTS:
            return False
        suspect, lost = False, 1.0
        if self._fan == (beams.first_bearing, beams.step, len(beams.hit)):
            points: Complexes = self._runs.outline(beams).points
            x = y = yaw = found = 0.0
            for i in range(len(points)):
                if norm(points[i] - self._points[i]) < LINEAR:
                    across, found = ((points[i] - self._points[i]) * self._along[i]).imag, found + 1
                    x, y = x + self._solver[0, i] * across, y + self._solver[1, i] * across
                    yaw += self._solver[2, i] * across
            lost = 1 - found / len(points)
            suspect = Pose(complex(x, y), yaw).size > SUSPICIOUS or lost > self._lost + UPHEAVAL
            self._lost += (lost - self._lost) / 3
        if suspect or (lost > 0.5 and now - self._asked > CHECK_PERIOD):
            self._asked = now
            return True
        return False
