# Compiled
"""A sweep's returns, cut into the pieces that are scored. Positions are complex numbers, x + iy."""

from math import floor, inf
from typing import Any, final

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles, Indices
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.plane import norm
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.settings import Settings

LINK = 0.15
"""The widest gap within a surface, in object widths, beyond the noise and the beams' own spacing."""
PIECE = 0.35
"""The width of a piece, in object widths: about a leg. A distant one has three beams."""


@final
class Patch:
    """A connected stretch of surface: `count` of the sweep's returns from `start` on."""

    start: int
    count: int
    width: float
    """Across the beams."""
    index: int


@final
class Piece:
    """An even part of a patch."""

    start: int
    count: int
    width: float
    patch: Patch
    centre: complex
    distance: float
    """The mean range."""

    def probe(self, which: int) -> int:
        """The first (0), the middle (1) or the last (2) of its returns."""
        return self.start + (0 if which == 0 else self.count // 2 if which == 1 else self.count - 1)


class Pieces:
    """All those of a sweep, in order of bearing."""

    beams: Indices
    points: Complexes
    depth: Doubles
    """These three have a value for each return."""
    patches: list[Patch]
    all: list[Piece]
    centres: Neighbours

    def __init__(self, sweep: Sweep, settings: Settings) -> None:
        beams = sweep.hit.nonzero()[0]
        self.beams, self.points, self.depth = beams, sweep.points.take(beams), sweep.depth.take(beams)
        self.patches, self.all = [], []
        self._cut(sweep.step, settings.object_width, settings.sensor_noise)

    def _cut(self, step: float, size: float, noise: float) -> None:
        start: int = 0
        width = 0.0
        for i in range(len(self.beams)):
            if i and norm(self.points[i] - self.points[i - 1]) > LINK * size + noise + 2 * self.depth[i] * step:
                self._add_patch(start, i - start, width, step, size)
                start, width = i, 0.0
            width += self.depth[i] * step
        if len(self.beams):
            self._add_patch(start, len(self.beams) - start, width, step, size)
        self.centres = Neighbours([piece.centre for piece in self.all])

    def _add_patch(self, start: int, count: int, width: float, step: float, size: float) -> None:
        patch: Patch = Patch.__new__(Patch)
        patch.start, patch.count, patch.width, patch.index = start, count, width, len(self.patches)
        self.patches.append(patch)
        parts: int = int(max(floor(min(width / (PIECE * size), count / 3.0) + 0.5), 1.0))
        for part in range(parts):
            piece: Piece = Piece.__new__(Piece)
            piece.patch, piece.start = patch, start + part * count // parts
            piece.count = start + (part + 1) * count // parts - piece.start
            centre, distance = 0j, 0.0
            for i in range(piece.start, piece.start + piece.count):
                centre, distance = centre + self.points[i], distance + self.depth[i]
            piece.centre, piece.distance = centre * (1.0 / piece.count), distance / piece.count
            piece.width = distance * step
            self.all.append(piece)

    def spread(self, scores: Doubles, rows: Indices, count: int) -> Any:
        """For each of the sweep's `count` beams, the score in its piece's row. It is -inf for the row -1."""
        result = np.empty(count)
        by_beam: Doubles = result
        by_beam[:] = -inf
        for k in range(len(self.all)):
            piece = self.all[k]
            for i in range(piece.start, piece.start + piece.count if rows[k] >= 0 else 0):
                by_beam[self.beams[i]] = scores[rows[k]]
        return result
