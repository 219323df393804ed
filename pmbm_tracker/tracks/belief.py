# Compiled
"""Whether a track follows an object, or a static thing that looks like one.

The filter takes each scan as fresh evidence. But a table leg is as leg-like in every scan, so its scores must not add
up. A track's log-odds therefore follow its scores, and pass them only by what its travel is worth.
"""

from math import exp, inf, isnan

from pmbm_tracker.geometry.plane import norm
from pmbm_tracker.lidar.sweep import Moment
from pmbm_tracker.settings import Settings

AT_REST, DRIVING, BY_SHAPE = -0.85, -1.75, 0.45
"""Log-odds added to a track's score. In a room that it has not met, the network takes too much for objects."""
TRAVELLED, TRAVEL_WORTH = 2.0, (1.5, 3.0)
"""Object widths, and the log-odds for coming so far: with a pose in doubt, and without. Bad poses move furniture."""
GOOD_FIT = (0.9, 0.96)
"""The shares of a scan that lie on known surfaces, between which a moving sensor's pose comes out of doubt."""
RISE_TIME, FALL_TIME = 0.7, 30.0
"""Seconds in which they follow a better score, and a worse one. Whoever pauses scores worse, and is still there."""
LAG = 1.7
"""The most log-odds by which they lag behind a better score."""
UNWEIGHED = -2.0
"""The log-odds of a Bernoulli that has not been weighed."""


class Belief:
    log_odds: float
    """That it is an object and not a static thing; inf until it is weighed, and for a sensor that cannot tell."""
    _birthplace: complex
    _travelled: float
    """The farthest that it has been from its birthplace."""
    _resting_place: complex
    _rested: float

    def __init__(self, position: complex, time: float) -> None:
        self.log_odds, self._travelled, self._rested = inf, 0.0, 0.0
        self._birthplace = self._resting_place = position

    def revise(self, position: complex, score: float, dt: float, now: Moment, settings: Settings) -> None:
        """Revise the log-odds by the score of the track's returns, which is NaN if it has none."""
        self._travelled, self._rested = max(self._travelled, norm(position - self._birthplace)), self._rested + dt
        if norm(position - self._resting_place) > settings.object_length / 2:
            self._resting_place, self._rested = position, 0.0
        aim = score + prior(now, settings, self._travelled)
        if self.log_odds == inf:
            self.log_odds = UNWEIGHED if isnan(score) else min(aim, 0.0)
        if self._rested > settings.settle_time and settings.background:
            self.log_odds = min(self.log_odds, 0.0)
        elif not isnan(score):
            time = RISE_TIME if aim > self.log_odds else FALL_TIME
            self.log_odds = max(aim + (self.log_odds - aim) * exp(-dt / time), aim - LAG)


def prior(now: Moment, settings: Settings, metres: float = 0.0) -> float:
    """The log-odds that are added to the score of a track that has come so far."""
    if not settings.background:  # There is no pose to judge its travel by.
        return BY_SHAPE
    sure = min(max((now.fit - GOOD_FIT[0]) / (GOOD_FIT[1] - GOOD_FIT[0]), 0.0), 1.0) if now.driving else 1.0
    travelled = min(metres / (TRAVELLED * settings.object_width), 1.0)
    worth = TRAVEL_WORTH[0] + sure * (TRAVEL_WORTH[1] - TRAVEL_WORTH[0])
    return (DRIVING if now.driving else AT_REST) + worth * travelled


def probability(log_odds: float) -> float:
    return 1 / (1 + exp(min(-log_odds, 700.0)))
