"""Among several classes, what the score at a vehicle's scale may add to that at a person's.

At a person's scale, a long side that slides along itself looks like a wall. At a vehicle's, a small room blurs: a
passer-by or a pose that is a little off lights up the walls nearby. So that score counts only where it is sure of a
whole face, or within a large track.
"""

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Moment, Sweep
from pmbm_tracker.people.scorer import STATIC
from pmbm_tracker.settings import Settings

FACE = 0.5
"""The shortest face, in object widths."""
BREAK = 0.1
"""Neighbouring returns this many object widths apart, beyond the beams' own spacing, are on different faces."""
SURE = (1.0, 3.0)
"""The mean log-odds from which a face counts: at rest, and while driving."""


def of_large_objects(sweep: Sweep, scores: Floats, objects: Objects, now: Moment, settings: Settings) -> Floats:
    """The `scores` that count, and -inf for the other beams. `settings` are those of the large class."""
    counted = np.full(len(scores), -np.inf)
    if not (scores > 0).any():
        return counted
    (beams,) = sweep.hit.nonzero()
    points = sweep.points[beams]
    gap = BREAK * settings.object_width + 3 * sweep.step * sweep.depth[beams]
    (starts,) = (np.abs(np.diff(points, prepend=np.inf)) > gap).nonzero()
    sizes = np.diff(starts, append=len(beams))
    long = np.abs(points[starts + sizes - 1] - points[starts]) > FACE * settings.object_width
    sure = np.add.reduceat(scores[beams].clip(-10, 10), starts) > SURE[now.driving] * sizes
    kept = (long & sure).repeat(sizes)
    large = np.array([*(each.scale == settings.object_width for each in objects.all), False])
    (doubtful,) = (~kept & (scores[beams] > STATIC) & large.any()).nonzero()
    kept[doubtful] = large[objects.owners(points[doubtful])]
    counted[beams[kept]] = scores[beams[kept]]
    return counted
