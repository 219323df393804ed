"""A sweep's returns, cut into the pieces that are scored. Positions are complex numbers, x + iy."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.settings import Settings

LINK = 0.15
"""The widest gap within a surface, in object widths, beyond the noise and the beams' own spacing."""
PIECE = 0.35
"""The width of a piece, in object widths: about a leg. A distant one has three beams."""
NEIGHBOURS = np.arange(-8, 9)
"""The pieces before and after one, in order of bearing, that may be its neighbours."""


class Pieces:
    """A patch is a connected stretch of surface, and is cut evenly into pieces. The sweep must have a return."""

    def __init__(self, sweep: Sweep, settings: Settings) -> None:
        # One value a return.
        self.beams = beams = sweep.hit.nonzero()[0]
        self.points, self.depth = points, depth = as_complex(sweep.points)[beams], sweep.depth[beams]
        spacing = depth * sweep.step
        cut = np.ones(len(beams) + 1, bool)
        link = LINK * settings.object_width + settings.sensor_noise + 2 * spacing[1:]
        cut[1:-1] = np.abs(points[1:] - points[:-1]) > link

        # One value a patch.
        edges = cut.nonzero()[0]
        self.patch_starts, self.patch_counts = starts, counts = edges[:-1], edges[1:] - edges[:-1]
        self.patch_width = np.add.reduceat(spacing, starts)
        parts = np.minimum(self.patch_width / (PIECE * settings.object_width), counts / 3)
        parts = np.maximum(np.rint(parts), 1).astype(int)

        # One value a piece.
        self.patch = patch = np.arange(len(parts)).repeat(parts)
        rank = np.arange(len(patch)) - (parts.cumsum() - parts)[patch]
        self.starts = starts[patch] + rank * counts[patch] // parts[patch]
        self.counts = np.concatenate([self.starts[1:], edges[-1:]]) - self.starts
        self.probes: Ints = self.starts + np.array([0 * patch, self.counts // 2, self.counts - 1])
        """(3, n) the first, the middle and the last return of each."""
        self.centre, self.distance = self.mean(points), self.mean(depth)
        self.width = self.distance * self.counts * sweep.step

    def __len__(self) -> int:
        return len(self.starts)

    def mean(self, values: Floats) -> Floats:
        """From a value of each return to one of each piece."""
        return np.add.reduceat(values, self.starts) / self.counts

    def neighbours(self, asked: Ints) -> tuple[Ints, Floats]:
        """(n, k) the pieces round each of the asked ones, itself included, and how far away: inf for none."""
        others = (asked[:, None] + NEIGHBOURS) % len(self)
        gaps = np.abs(self.centre[others] - self.centre[asked, None]).astype(np.float32)
        if len(self) < len(NEIGHBOURS):  # Count none twice.
            gaps[:, (-len(self) >= 2 * NEIGHBOURS) | (len(self) < 2 * NEIGHBOURS)] = np.inf
        return others, gaps
