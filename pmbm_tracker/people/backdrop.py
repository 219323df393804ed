# Compiled
"""The surfaces that were plainly static a moment ago, and need no new score. Positions are complex numbers, x + iy."""

from math import inf

import numpy as np

from pmbm_tracker.arrays import Doubles
from pmbm_tracker.geometry.plane import angle, clamp, norm, turned_to
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.people.pieces import Piece, Pieces


class Backdrop:
    """They are held as a range for each beam of one sweep. It starts with none."""

    _depth: Doubles
    _origin: complex
    _first: float
    _step: float

    def __init__(self, sweep: Sweep) -> None:
        self._origin, self._first, self._step = sweep.origin, sweep.first_bearing, sweep.step
        self._depth = np.full(len(sweep.hit), inf)

    def add(self, pieces: Pieces, scored: list[int], scores: Doubles, static: float) -> None:
        """Take in those of the `scored` pieces whose `scores` are under `static`."""
        for row in range(len(scored)):
            piece = pieces.all[scored[row]]
            for i in range(piece.start, piece.start + piece.count if scores[row] < static else 0):
                offset = pieces.points[i] - self._origin
                self._depth[self._beam(offset)] = norm(offset)

    def strangers(self, pieces: Pieces, tolerance: float) -> list[int]:
        """The pieces that have a return more than so many metres off it."""
        return [k for k in range(len(pieces.all)) if not self._holds(pieces, pieces.all[k], tolerance)]

    def _holds(self, pieces: Pieces, piece: Piece, tolerance: float) -> bool:
        for i in range(piece.start, piece.start + piece.count):
            offset = pieces.points[i] - self._origin
            if abs(norm(offset) - self._depth[self._beam(offset)]) >= tolerance:
                return False
        return True

    def _beam(self, offset: complex) -> int:
        beams = turned_to(angle(offset) + self._step / 2 - self._first) / self._step
        return int(clamp(beams, 0.0, len(self._depth) - 1.0))
