# Compiled
"""The shape of the scan round each piece, in object widths, so that it looks alike at any range and resolution."""

from math import atan, floor, log, sqrt, tau

import numpy as np

from pmbm_tracker.arrays import Doubles, Singles2
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.plane import angle, norm, unit
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.people.pieces import Patch, Piece, Pieces

SIDE: Doubles = np.array([0.0, 0.05, 0.1, 0.16, 0.23, 0.31, 0.4, 0.5, 0.62, 0.76, 0.95, 1.3, 2.0])
"""Object widths to either side of a piece at which the scan is sampled."""
TAPS, PATCH_COLUMNS, SURFACE_COLUMNS = 25, 12, 6
THINNEST_LEG, THICKEST_LEG = 0.125, 0.55
"""Object widths across one leg, of which dark cloth shows only the middle."""
STANCE = 1.3
"""Object widths from one leg within which lies the other, and nothing else. Furniture has more legs."""
RESOLVED = 0.07
"""Object widths between beams. With fewer than four across it, anything small looks like a leg."""
TORSO, BULGE = (0.55, 1.6), (0.4, 1.35)
"""Object widths across a torso, and radians between its two halves: more than on a wall, and less than at a corner."""


class Shapes:
    """Those of one sweep."""

    patches: Singles2
    """The width, length, returns, bulge, roughness and holes of each patch; how far the beams past its two ends went,
    and whether they were silent; and whether it is one of two legs, or a torso."""
    surfaces: Singles2
    """Of each patch: how far to one side of square on it is seen, and how far its nearer end is; its grain from beam
    to beam, by itself and against the scan's; how deep its arc is for its length, and how pointed."""
    _pieces: Pieces
    _depth: Doubles
    _step: float
    _reach: float
    _size: float
    _origin: complex

    def __init__(self, sweep: Sweep, pieces: Pieces, size: float) -> None:
        self._pieces, self._depth, self._step, self._reach = pieces, sweep.depth, sweep.step, sweep.reach
        self._size, self._origin = size, sweep.origin
        self.patches = np.zeros((len(pieces.patches), PATCH_COLUMNS), np.float32)
        self.surfaces = np.zeros((len(pieces.patches), SURFACE_COLUMNS), np.float32)
        for patch in pieces.patches:
            self._describe(patch)
        self._measure_grain()
        self._pair_legs()

    def cutout(self, piece: Piece, out: Singles2, row: int, column: int) -> None:
        """Write how much farther the beams beside a piece went, finely and coarsely, and which were silent."""
        beam: int
        count, middle = (
            len(self._depth),
            (self._pieces.beams[piece.probe(0)] + self._pieces.beams[piece.probe(2)]) / 2.0,
        )
        closed = (count + 2) * self._step > tau
        for k in range(len(SIDE)):
            aside = atan(SIDE[k] * self._size / (piece.distance + 1e-12)) / self._step
            for side in range(-1, 2, 2):
                beam, tap = int(_nearest_even(middle + side * aside)), column + TAPS // 2 + side * k
                depth = self._depth[beam] if 0 <= beam < count else self._depth[beam % count] if closed else 0.0
                silent = 1.0 if depth >= self._reach else 0.0
                beyond = (depth - piece.distance) / self._size + 100 * silent
                out[row, tap], out[row, tap + TAPS] = squash(4 * beyond), squash(beyond / 3)
                out[row, tap + 2 * TAPS] = silent

    def _describe(self, patch: Patch) -> None:
        pieces, size, row, last = self._pieces, self._size, patch.index, patch.start + patch.count - 1
        start, middle, end = (
            pieces.points[patch.start],
            pieces.points[patch.start + patch.count // 2],
            pieces.points[last],
        )
        length, bulge, square, deepest = norm(end - start), 0.0, 0.0, 0.0
        axis = (end - start).conjugate() * (1 / (length + 1e-9))
        for i in range(patch.start, last + 1):
            across = ((pieces.points[i] - start) * axis).imag
            bulge, square = bulge + across / patch.count, square + across**2 / patch.count
            deepest = max(deepest, across)
        first_slant, last_slant = (unit(start - self._origin) * axis).real, (unit(end - self._origin) * axis).real
        self.surfaces[row, 0] = squash(2 * abs(first_slant + last_slant))
        self.surfaces[row, 1] = squash(3 * min(-first_slant, last_slant))
        self.surfaces[row, 4] = squash(4 * deepest / (length + 0.05 * size))
        self.surfaces[row, 5] = squash(8 * (deepest - 1.5 * bulge) / size)
        self.patches[row, 0] = log(patch.width / size + 0.05) / 2
        self.patches[row, 1] = log(length / size + 0.05) / 2
        self.patches[row, 2] = log(patch.count + 0.05) / 2
        self.patches[row, 3] = squash(15 * bulge / size)
        self.patches[row, 4] = squash(15 * sqrt(abs(square - bulge**2)) / size)
        self.patches[row, 5] = 1 - patch.count / (pieces.beams[last] - pieces.beams[patch.start] + 1.0)
        for side in range(2):
            i = last if side else patch.start
            beside = self._depth[(pieces.beams[i] + 2 * side - 1) % len(self._depth)]
            self.patches[row, 6 + side] = squash((beside - pieces.depth[i]) / size)
            self.patches[row, 8 + side] = beside >= self._reach
        if TORSO[0] < patch.width / size < min(TORSO[1], RESOLVED * patch.count / 2):
            self.patches[row, 11] = BULGE[0] < angle((middle - start) * (end - middle).conjugate()) < BULGE[1]

    def _measure_grain(self) -> None:
        """The mean second difference of the ranges. The sun in a lidar's eye is far grainier than any surface."""
        patch: Patch
        depth, total, count = self._pieces.depth, 0.0, 0.0
        for patch in self._pieces.patches:
            if patch.count > 2:
                grain = 0.0
                for i in range(patch.start + 1, patch.start + patch.count - 1):
                    grain += abs(depth[i - 1] - 2 * depth[i] + depth[i + 1]) / (self._size * (patch.count - 2))
                self.surfaces[patch.index, 2], self.surfaces[patch.index, 3] = squash(10 * grain), log(grain + 0.005)
                total, count = total + patch.width * log(grain + 0.005), count + patch.width
        for patch in self._pieces.patches:
            if patch.count > 2:
                self.surfaces[patch.index, 3] = (self.surfaces[patch.index, 3] - total / (count + 1e-12)) / 2

    def _pair_legs(self) -> None:
        """Mark the patches that are one of two well-resolved legs that stand free."""
        patch: Patch
        pieces, size = self._pieces, self._size
        legs = [patch for patch in pieces.patches if patch.count > 2 and patch.width / size < RESOLVED * patch.count]
        legs = [patch for patch in legs if THINNEST_LEG < patch.width / size < THICKEST_LEG]
        middles = [pieces.points[patch.start + patch.count // 2] for patch in legs]
        others, partners = Neighbours(middles), {}
        for i in range(len(legs)):
            near = others.within(middles[i], STANCE * size)
            if len(near) == 2:
                returns = sum([pieces.all[k].count for k in pieces.centres.within(middles[i], STANCE * size)])
                if returns - legs[near[0]].count - legs[near[1]].count < 2:
                    partners[i] = near[0] + near[1] - i
        for leg, partner in partners.items():
            patch = legs[leg]
            self.patches[patch.index, 10] = partner in partners


def squash(value: float) -> float:
    return value / (1 + abs(value))


def _nearest_even(value: float) -> float:
    """The nearest whole number, and of two the even one."""
    whole = floor(value + 0.5)
    return whole - 1 if whole - value == 0.5 and floor(whole / 2) != whole / 2 else whole
