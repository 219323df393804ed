"""Noticing that a sensor without odometry has begun to move, at next to no cost while it has not."""

import math

import numpy as np

from pmbm_tracker.arrays import Mask, Places
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.locating.matching import FEWEST_POINTS, Match, Outline, pieces, run_means, tangents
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
    smooth = (match.closeness > 0) & ~tangents(outline.points)[1]
    starts, ends = np.flatnonzero(np.diff(smooth, prepend=0, append=0)).reshape(-1, 2).T
    long = np.abs(outline.points[ends - 1] - outline.points[starts]) > 2 * object_length
    return bool((long & (ends - starts >= FEWEST_POINTS)).any())


class Watch:
    """One step of scan matching against a keyframe, beam to same beam, with everything but the residuals prepared."""

    def __init__(self, beams: Beams, static: Mask) -> None:
        self._fan = (beams.first_bearing, beams.step, len(beams.hit))
        self._beams, self._starts, self._counts = pieces(beams, static)
        self._lost, self._asked = 0.0, -math.inf
        self.blind = len(self._starts) < FEWEST_POINTS
        if not self.blind:
            self._points: Places = run_means(beams.points[self._beams], self._starts, self._counts)
            self._along = tangents(self._points)[0].conj()
            jacobian = np.array([self._along.imag, self._along.real, (self._points * self._along).real])
            self._solver = np.linalg.solve(jacobian @ jacobian.T + STIFFNESS * np.eye(3), jacobian)

    def suspects_motion(self, beams: Beams, now: float) -> bool:
        if self.blind:
            return False
        suspect, lost = False, 1.0
        if self._fan == (beams.first_bearing, beams.step, len(beams.hit)):
            offset = run_means(beams.points[self._beams], self._starts, self._counts) - self._points
            found = np.abs(offset) < LINEAR
            x, y, yaw = (self._solver @ ((offset * self._along).imag * found)).tolist()
            lost = 1 - int(np.count_nonzero(found)) / len(found)
            suspect = Pose(complex(x, y), yaw).size > SUSPICIOUS or lost > self._lost + UPHEAVAL
            self._lost += (lost - self._lost) / 3
        if suspect or (lost > 0.5 and now - self._asked > CHECK_PERIOD):
            self._asked = now
            return True
        return False
