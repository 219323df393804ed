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


def has_wall(outline: Outline, match: Match, object_length: float) -> bool:
    """Whether the points that fit include one smooth surface that is longer than two objects."""
    if len(outline.points) < FEWEST_POINTS:
        return False
    smooth = (match.closeness > 0) & ~outline.tangents()[1]
    starts, ends = np.flatnonzero(np.diff(smooth, prepend=0, append=0)).reshape(-1, 2).T
    long = np.abs(outline.points[ends - 1] - outline.points[starts]) > 2 * object_length
    return bool((long & (ends - starts >= FEWEST_POINTS)).any())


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
