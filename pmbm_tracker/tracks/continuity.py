"""Tells a step of the lidar's clock from time that really passed, by whether the people in view have moved.

After a real gap of 3 s, a walker is 3 m further on. If they are only one scan further, the stamps have stepped.
"""

import numpy as np

from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Points, Scan, returns
from pmbm_tracker.settings import Settings

WALKING = 0.4
"""The share of the typical speed from which someone walks, and does not merely sway."""
SLACK = 0.25
"""Object widths by which a body's returns move from scan to scan, besides the swing of its legs."""
MAJORITY = 2 / 3
"""Of the people who can tell."""


def follows_on(
    last: Result, data: Scan | Points, period: float, excess: float, standing_counts: bool, settings: Settings
) -> bool:
    """Whether the people of the `last` result are where they would be one `period` later.

    The stamps claim `excess` seconds more than that. Only those can tell who would have walked off their own returns
    in that time. If there are none, and `standing_counts`, it is enough that the others are still there.
    """
    now, before = as_complex(returns(data) if isinstance(data, Scan) else data.xy), as_complex(last.foreground)
    walking: list[bool] = []
    standing: list[bool] = []
    for id, vx, vy in np.asarray(last.tracks)[["id", "vx", "vy"]].tolist():
        if len(own := before[last.track_ids == id]):
            speed, width = abs(velocity := complex(vx, vy)), settings.object_width
            reach = SLACK * width + speed * period
            is_there = (np.abs(own[:, None] + velocity * period - now) < reach).any(axis=1).mean() >= 0.5
            can_tell = speed > WALKING * settings.object_speed and speed * abs(excess) > reach + width
            (walking if can_tell else standing).append(is_there)
    votes = walking or standing * standing_counts
    return bool(votes) and sum(votes) >= MAJORITY * len(votes)
