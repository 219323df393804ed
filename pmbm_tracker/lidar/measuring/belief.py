"""Whether a track follows an object, or a static thing that looks like one.

The filter takes each scan as fresh evidence. But a table leg is as leg-like in every scan, so its scores must not add
up. A track's log-odds therefore follow its scores, and pass them only by what its travel is worth.
"""

import math
from typing import NamedTuple

from pmbm_tracker.lidar.sweep import Moment
from pmbm_tracker.pmbm.identity import Identity
from pmbm_tracker.settings import Settings

RISE_TIME, LAG = 0.75, 1.2
"""Seconds in which they follow a better score, and the most log-odds by which they lag behind it."""
FALL_TIME = (7.0, 30.0)
"""Seconds in which they follow a worse one: for a track that has gone nowhere, and for one that has travelled."""
TRAVELLED = 2.0
"""Object widths."""
UNWEIGHED = -2.0
"""The log-odds of a Bernoulli that has never been in the estimate."""


class Trust(NamedTuple):
    """What the scores are worth, in log-odds. Chosen on recordings whose owners the network was not fitted on."""

    prior: float
    """Added to every score. In a room that it has not met, the network takes too much for objects."""
    passed: float
    """From here a return goes to the filter."""
    travel: float
    """Added for a track that has travelled. With a pose that is in doubt, static things seem to travel too."""

    @staticmethod
    def of(now: Moment, settings: Settings) -> "Trust":
        if not (settings.background and now.driving):
            return AT_REST if settings.background else BY_SHAPE
        share = min(max((now.fit - GOOD_FIT[0]) / (GOOD_FIT[1] - GOOD_FIT[0]), 0.0), 1.0)
        return Trust(*(poor + share * (good - poor) for poor, good in zip(DRIVING, WELL_MATCHED, strict=True)))


AT_REST, BY_SHAPE = Trust(-0.3, -4.5, 2.4), Trust(0.05, -2.0, 0.0)
DRIVING, WELL_MATCHED = Trust(-1.3, -2.5, 0.8), Trust(-1.4, -5.0, 2.7)
GOOD_FIT = (0.9, 0.96)
"""The shares of a scan that lie on known surfaces, between which the trust goes from the one to the other."""


def weigh(identity: Identity, score: float, dt: float, trust: Trust, settings: Settings) -> None:
    """Revise a track's log-odds by the score of its returns, which is NaN if it has none."""
    if identity.log_odds == math.inf:
        identity.log_odds = score if score < 0 else 0.0
    if identity.time - identity.resting_since > settings.settle_time and settings.background:
        identity.log_odds = min(identity.log_odds, 0.0)
    elif not math.isnan(score):
        travelled = min(identity.travelled / (TRAVELLED * settings.object_width), 1.0)
        aim = score + trust.travel * travelled
        time = RISE_TIME if aim > identity.log_odds else FALL_TIME[0] * (FALL_TIME[1] / FALL_TIME[0]) ** travelled
        identity.log_odds = max(aim + (identity.log_odds - aim) * math.exp(-dt / time), aim - LAG)
