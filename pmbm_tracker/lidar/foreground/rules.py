"""The rules that are kept. They hold alike for real and simulated objects, where finer detail differs."""

import numpy as np

from pmbm_tracker.arrays import Mask
from pmbm_tracker.lidar.foreground.pieces import Pieces
from pmbm_tracker.lidar.objects import pairs_within

LEG = (0.125, 0.55)
"""Object widths across one leg, of which dark cloth shows only the middle."""
STANCE = 1.3
"""Object widths from one leg within which lies the other, and nothing else. Furniture has more legs."""
RESOLVED = 0.07
"""Object widths between beams. With fewer than four across it, anything small looks like a leg."""
TORSO, BULGE = (0.55, 1.6), (0.4, 1.35)
"""Object widths across a torso, and radians between its two halves: more than on a wall, and less than at a corner."""


def torsos(pieces: Pieces, size: float) -> Mask:
    """Which patches are as wide and as round as a body, and twice as well resolved as a leg need be."""
    first, counts, width = pieces.patch_starts, pieces.patch_counts, pieces.patch_width / size
    start, middle, end = pieces.points[np.array([first, first + counts // 2, first + counts - 1])]
    bulge = np.angle((middle - start) * (end - middle).conj())
    return (
        (width > TORSO[0])
        & (width < TORSO[1])
        & (width < RESOLVED * counts / 2)
        & (bulge > BULGE[0])
        & (bulge < BULGE[1])
    )


def leg_pairs(pieces: Pieces, size: float) -> Mask:
    """Which patches are one of two well-resolved legs that stand free."""
    width, counts = pieces.patch_width / size, pieces.patch_counts
    (legs,) = ((width > LEG[0]) & (width < LEG[1]) & (width < RESOLVED * counts) & (counts > 2)).nonzero()
    paired = np.zeros(len(width), bool)
    if len(legs) > 1:
        middles = pieces.points[pieces.patch_starts[legs] + counts[legs] // 2]
        leg, other = pairs_within(middles, middles, STANCE * size)
        beside, piece = pairs_within(middles, pieces.centre, STANCE * size)
        company = np.bincount(beside, pieces.counts[piece], len(legs)) - np.bincount(leg, counts[legs[other]])
        alone = (np.bincount(leg) == 2) & (company < 2)
        paired[legs] = alone & (np.bincount(leg, alone[other]) == 2)
    return paired
