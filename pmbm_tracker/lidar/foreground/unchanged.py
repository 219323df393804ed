"""At rest, most scans hold nothing new: each beam ends where it did, or on the background, or on a known track."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.lidar.objects import Objects, pairs_within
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
        self._suspects = as_complex(sweep.points)[suspect]

    def scores(self, sweep: Sweep, objects: Objects, noise: float) -> tuple[Floats, Ints]:
        """The score of each beam, and the strays: those that nothing explains."""
        changed = sweep.hit & (np.abs(sweep.depth - self._depth) > SAME * noise)
        scores = np.where(sweep.hit & ~changed, self._scores, -np.inf)
        (beams,) = (changed & (sweep.depth < self._background - SAME * noise)).nonzero()
        tracked = (objects.owners(as_complex(sweep.points[beams])) >= 0) & (self._background[beams] < np.inf)
        scores[beams[tracked]] = TRACKED
        return scores, beams[~tracked]

    def is_new(self, sweep: Sweep, strays: Ints, length: float) -> bool:
        """Whether the strays are more than flicker: two are neighbours, or one lies near a suspect."""
        if (strays[1:] - strays[:-1] == 1).any():
            return True
        return len(pairs_within(as_complex(sweep.points[strays]), self._suspects, length)[0]) > 0


def _fan(sweep: Sweep) -> tuple[float, ...]:
    return *sweep.origin.tolist(), sweep.first_bearing, sweep.step, len(sweep.hit)
