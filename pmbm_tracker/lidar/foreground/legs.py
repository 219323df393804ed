"""A person who already stands when a robot comes by shows no motion, and can be told only by shape."""

import numpy as np

from pmbm_tracker.arrays import Mask
from pmbm_tracker.lidar.foreground.patches import Patches
from pmbm_tracker.lidar.sweep import Sweep

LEG = (0.05, 0.22)
"""Metres across one leg, of which dark cloth shows only the middle."""
BOTH_LEGS = 0.14
"""Metres across the two together, at least. The legs of furniture are thinner."""
STANCE = (0.14, 0.45)
"""Metres between the middles of the two legs."""
ELBOW_ROOM = 0.55
"""Metres round the middle of the pair in which there is nothing else. Furniture has more legs."""
GAP = 0.08
"""Metres between neighbouring returns, beyond their spacing, that part two legs."""
COARSEST = 0.027
"""Metres between beams. With fewer than four across it, anything small looks like a leg."""
FEWEST_RETURNS = 3
LARGEST_PERSON = 1.0
"""Metres. With a greater `object_length`, people are not what is being tracked."""


def leg_pairs(sweep: Sweep, patches: Patches, taken: Mask) -> Mask:
    """Which returns belong to a pair of legs that stands free. A pair that is only half `taken` is two things."""
    points, beams = patches.points, patches.beams
    cut = np.ones(len(points) + 1, bool)
    cut[1:-1] = (patches.gaps > GAP + patches.width[1:]) | (beams[1:] - beams[:-1] > 2)
    edges = cut.nonzero()[0]
    first, last = edges[:-1], edges[1:] - 1
    width = (beams[last] - beams[first] + 1) * patches.width[first]
    resolved = (last - first >= FEWEST_RETURNS - 1) & (patches.width[first] < COARSEST)
    sized = (width > LEG[0]) & (np.maximum(width, np.abs(points[last] - points[first])) < LEG[1])
    chosen = (resolved & sized).nonzero()[0]
    first, last, width = first[chosen], last[chosen], width[chosen]
    middles = (points[first] + points[last]) / 2
    stance = np.abs(middles[1:] - middles[:-1])
    found = np.zeros(len(points), bool)
    for i in ((stance > STANCE[0]) & (stance < STANCE[1]) & (width[1:] + width[:-1] > BOTH_LEGS)).nonzero()[0]:
        pair = np.r_[first[i] : last[i] + 1, first[i + 1] : last[i + 1] + 1]
        ends = np.r_[first[i : i + 2], last[i : i + 2]]
        in_front = (sweep.depth.take(beams[ends] + (-1, -1, 1, 1), mode="wrap") > patches.depth[ends]).all()
        company = np.count_nonzero(np.abs(points - middles[i : i + 2].mean()) < ELBOW_ROOM) - len(pair)
        found[pair] |= in_front and company <= 1 and taken[first[i]] == taken[first[i + 1]]
    return found
