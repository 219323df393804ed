"""At rest, most scans hold nothing new: each beam ends where it did, or on the background, or on a known track."""

import numpy as np
from scipy.ndimage import minimum_filter1d

from pmbm_tracker.arrays import Floats
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Sweep

SAME = 3.0
"""Standard deviations of the noise within which a range has not changed."""
TRACKED = 4.0
"""The log-odds of a return within a track, in front of the background."""
SUSPECT = -3.0
"""The log-odds above which a return is no part of the background."""
MEMORY = 5.0
"""Seconds. A beam at an edge flickers, so its background is the nearest that it and its neighbours had in this time."""


class Unchanged:
    """What each beam showed when it was last scored, for as long as the sensor keeps its pose."""

    def __init__(self, sweep: Sweep) -> None:
        self._fan = _fan(sweep)
        self._depth, self._scores, self._nearest, self._background = np.full((4, len(sweep.hit)), np.nan)
        self._since = np.full(len(sweep.hit), -np.inf)
        self._suspects = np.zeros(0, complex)

    def suits(self, sweep: Sweep) -> bool:
        return self._fan == _fan(sweep)

    def remember(self, sweep: Sweep, scores: Floats, time: float) -> None:
        self._depth, self._scores, suspect = sweep.depth, scores.copy(), scores > SUSPECT
        renewed = ~suspect & ((sweep.depth < self._nearest) | (self._since < time - MEMORY))
        self._nearest[renewed], self._since[renewed] = sweep.depth[renewed], time
        self._background = minimum_filter1d(np.nan_to_num(self._nearest, nan=np.inf), 3)
        self._suspects = as_complex(sweep.points)[suspect]

    def scores(self, sweep: Sweep, objects: Objects, noise: float, length: float) -> Floats | None:
        """For a sweep with nothing new in it; else None. What is new has two beams, or lies near a suspect."""
        changed = sweep.hit & ~(np.abs(sweep.depth - self._depth) <= SAME * noise)
        scores = np.where(sweep.hit & ~changed, self._scores, -np.inf)
        (beams,) = (changed & (sweep.depth < self._background - SAME * noise)).nonzero()
        if len(beams):
            points = as_complex(sweep.points[beams])
            tracked = (objects.owners(points) >= 0) & (self._background[beams] < np.inf)
            strays = beams[~tracked]
            if (strays[1:] - strays[:-1] == 1).any() or (
                np.abs(points[~tracked, None] - self._suspects) < length
            ).any():
                return None
            scores[beams[tracked]] = TRACKED
        return scores


def _fan(sweep: Sweep) -> tuple[float, ...]:
    return *sweep.origin.tolist(), sweep.first_bearing, sweep.step, len(sweep.hit)
