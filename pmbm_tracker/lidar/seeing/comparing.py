"""Holds what one lidar sees against the sweep of another. Positions are complex numbers, x + iy."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pmbm_tracker.arrays import Floats, Mask, Places
from pmbm_tracker.lidar.sweep import Sweep

SPACING = 0.08
"""Metres across the beams. Returns are averaged to this, so that a wall counts by its length and not its nearness."""
LONGEST_GAP = 0.4
"""Metres. Neighbouring returns that are farther apart may be of different things."""
FLATNESS = 0.12
"""Points lie on a flat surface if they spread across it by less than this share of their spread along it."""
WALKING_SPEED = 0.25
"""m/s. Someone who stands sways more slowly, and may be taken for furniture by one lidar and not by another."""
THINNEST = 0.1
"""Metres. A leg can stand unseen between beams that are farther apart."""


def thinned(sweep: Sweep, used: Mask) -> Places:
    """The returns of the `used` beams, averaged to the `SPACING`, in order of bearing."""
    returns, across = sweep.points[used], np.cumsum(sweep.depth[used]) * sweep.step // SPACING
    starts = np.flatnonzero((np.diff(across, prepend=-1) > 0) | (np.abs(np.diff(returns, prepend=0)) > SPACING))
    return np.asarray(np.add.reduceat(returns, starts) / np.diff(starts, append=len(returns)))


def flat_surfaces(points: Places, origin: complex, length: float) -> tuple[Places, Places]:
    """Of `thinned` points, those on flat surfaces of at least this `length`, and normals towards the `origin`."""
    if len(points) < (count := 2 * round(length / SPACING / 2) + 1):
        return points[:0], points[:0]
    windows = sliding_window_view(points, count)
    middles = windows.mean(axis=1)
    # For offsets z with the variances a along and b across their axis, |Σz²| / Σ|z|² = (a - b) / (a + b).
    squares = (windows - middles[:, None]) ** 2
    axes = squares.sum(axis=1)
    flat = np.abs(axes) > np.abs(squares).sum(axis=1) * (1 - FLATNESS**2) / (1 + FLATNESS**2)
    flat &= np.abs(np.diff(windows)).max(axis=1) < LONGEST_GAP
    middles, normals = middles[flat], 1j * np.exp(0.5j * np.angle(axes[flat]))
    return middles, np.where(((origin - middles) / normals).real > 0, normals, -normals)


def compare(sweep: Sweep, places: Places, radius: float, free_range: float | Floats = 0.0) -> tuple[Mask, Mask]:
    """Whether the sweep has a return within about `radius` of each place, and whether it shows that nothing is there.

    Neither holds for a place that is hidden or out of view. A beam with no return may have met something dark, so it
    shows that a place is empty only up to the `free_range`.
    """
    distances, count = np.abs(places - sweep.origin), len(sweep.depth)
    beams = (np.angle(places - sweep.origin) - sweep.first_bearing) % math.tau / sweep.step
    spread = np.arctan2(radius, distances) / sweep.step
    first, end = np.floor(beams - spread).astype(int), np.ceil(beams + spread).astype(int) + 1
    in_view = (first >= 0) & (end <= count)
    windows = np.column_stack([first, end]).clip(0, count).ravel()
    gaps = np.minimum.reduceat(np.append(sweep.depth, 0.0), windows)[::2] - distances
    answered = np.logical_and.reduceat(np.append(sweep.hit, False), windows)[::2]
    empty = (gaps > radius) & (answered | (distances < free_range)) & (distances * sweep.step < THINNEST)
    return in_view & (np.abs(gaps) <= radius) & (distances < sweep.reach - radius), in_view & empty
