"""To a sensor at rest, an empty scene holds nothing new: each beam ends on the background."""

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.settings import Settings

SAME = 3.0
"""Standard deviations of the noise within which a range has not changed."""
SUSPECT = -3.0
"""The log-odds above which a return is no part of the background."""
OPEN_CASE = -1.5
"""The log-odds above which a return is scored in each scan. A stale score would add up to a track."""
MEMORY = 5.0
"""Seconds. A beam at an edge flickers, so its background is the nearest that it and its neighbours had in this time."""


class Unchanged:
    """What each beam showed when it was last scored, for as long as the sensor keeps its pose."""

    def __init__(self, sweep: Sweep) -> None:
        self._fan = _fan(sweep)
        self._depth, self._scores, self._nearest, self._background = np.full((4, len(sweep.hit)), np.inf)
        self._since = np.full(len(sweep.hit), -np.inf)
        self._suspects = np.zeros(0, complex)

    def suits(self, sweep: Sweep) -> bool:
        return self._fan == _fan(sweep)

    def remember(self, sweep: Sweep, scores: Floats, time: float) -> None:
        self._depth, self._scores, suspect = sweep.depth, scores.copy(), scores > SUSPECT
        renewed = ~suspect & ((sweep.depth < self._nearest) | (self._since < time - MEMORY))
        self._nearest[renewed], self._since[renewed] = sweep.depth[renewed], time
        nearest = np.concatenate([[np.inf], self._nearest, [np.inf]])
        self._background = np.minimum(self._nearest, np.minimum(nearest[2:], nearest[:-2]))
        self._suspects = sweep.points[suspect]

    def scores(self, sweep: Sweep, settings: Settings) -> Floats | None:
        """For a sweep with nothing new in it; else None. A lone stray return is flicker, unless a suspect is near."""
        if not self.suits(sweep):
            return None
        points, tolerance = sweep.points, SAME * settings.sensor_noise
        changed = sweep.hit & (np.abs(sweep.depth - self._depth) > tolerance)
        known = self._background < np.inf
        intruding = (changed | known) & (sweep.depth < self._background - tolerance)
        (strays,) = (intruding | ~changed & (self._scores > OPEN_CASE)).nonzero()
        if len(strays):
            suspected, _ = (np.abs(points[strays][:, None] - self._suspects) < settings.object_length).nonzero()
            if len(suspected) or (strays[1:] - strays[:-1] == 1).any():
                return None
        return np.where(sweep.hit & ~changed, self._scores, -np.inf)


def _fan(sweep: Sweep) -> tuple[float, ...]:
    return sweep.origin, sweep.first_bearing, sweep.step, len(sweep.hit)
