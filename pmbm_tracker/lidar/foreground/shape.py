"""The shape of the scan round each piece, in object widths, so that it looks alike at any range and resolution."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.lidar.foreground.pieces import Pieces
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.settings import Settings

_SIDE = np.array([0.05, 0.1, 0.16, 0.23, 0.31, 0.4, 0.5, 0.62, 0.76, 0.95, 1.3, 2.0])
TAPS = np.concatenate([-_SIDE[::-1], [0.0], _SIDE])
"""Object widths to either side of a piece at which the scan is sampled."""


def cutout(sweep: Sweep, pieces: Pieces, asked: Ints, size: float) -> list[Floats]:
    """(asked, taps) how much farther the beams beside a piece went, finely and coarsely, and which were silent."""
    first, last, distance = *pieces.beams[pieces.probes[::2, asked]], pieces.distance[asked, None]
    beams = np.rint((first + last)[:, None] / 2 + np.arctan(TAPS * size / distance) / sweep.step).astype(int)
    closed = (len(sweep.hit) + 2) * sweep.step > 2 * np.pi
    depth = sweep.depth.take(beams, mode="wrap") * (closed | ((beams >= 0) & (beams < len(sweep.hit))))
    silent = depth >= sweep.reach
    beyond = ((depth - distance) / size + 100 * silent).astype(np.float32)
    return [squash(4 * beyond), squash(beyond / 3), silent]


def patch_shapes(sweep: Sweep, pieces: Pieces, settings: Settings) -> Floats:
    """(patches, 10) the width, length, returns, bulge, roughness and holes of each, and what lies past its ends."""
    starts, counts, points, size = pieces.patch_starts, pieces.patch_counts, pieces.points, settings.object_width
    ends = np.array([starts, starts + counts - 1])
    chord = points[ends[1]] - points[starts]
    length = np.abs(chord)
    across = ((points - points[starts].repeat(counts)) * (chord.conj() / (length + 1e-9)).repeat(counts)).imag
    bulge, square = np.add.reduceat(np.array([across, across * across]), starts, axis=1) / counts
    first, last = beams = pieces.beams[ends]
    beside = sweep.depth.take(beams + [[-1], [1]], mode="wrap")
    scales = np.log(np.array([pieces.patch_width / size, length / size, counts]) + 0.05) / 2
    bends = squash(np.array([bulge, np.sqrt(np.abs(square - bulge**2))]) * (15 / size))
    steps = squash((beside - pieces.depth[ends]) / size)
    return np.concatenate([scales, bends, [1 - counts / (last - first + 1)], steps, beside >= sweep.reach]).T


def squash(values: Floats) -> Floats:
    return values / (1 + np.abs(values))
