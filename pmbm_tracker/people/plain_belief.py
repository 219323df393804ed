# Compiled
"""A track's belief from its score and its travel alone: for boxes, and for models that have no belief network.

The log-odds follow the score. A track becomes more certain than its score only when it has moved. The numbers are
those that models of format 2 were fitted for, and must stay as they are.
"""

from math import exp, inf, isnan

from pmbm_tracker.lidar.sweep import Egomotion
from pmbm_tracker.people.belief import UNWEIGHED, Belief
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


def follow_score(belief: Belief, score: float, dt: float, ego: Egomotion, settings: Settings) -> None:
    """Revise the log-odds by the mean score of the track's returns, which is NaN if it has none."""
    aim = score + _prior(ego, settings, belief.kinematics.travelled)
    if belief.log_odds == inf:
        belief.log_odds = UNWEIGHED if isnan(score) else min(aim, 0.0)
    if not isnan(score):
        time = RISE_TIME if aim > belief.log_odds else FALL_TIME
        belief.log_odds = max(aim + (belief.log_odds - aim) * exp(-dt / time), aim - LAG)


def _prior(ego: Egomotion, settings: Settings, metres: float) -> float:
    """The log-odds that are added to the score of a track that has come so far."""
    if not settings.background:  # There is no pose to judge its travel by.
        return BY_SHAPE
    sure = min(max((ego.fit - GOOD_FIT[0]) / (GOOD_FIT[1] - GOOD_FIT[0]), 0.0), 1.0) if ego.driving else 1.0
    travelled = min(metres / (TRAVELLED * settings.object_width), 1.0)
    worth = TRAVEL_WORTH[0] + sure * (TRAVEL_WORTH[1] - TRAVEL_WORTH[0])
    return (DRIVING if ego.driving else AT_REST) + worth * travelled
