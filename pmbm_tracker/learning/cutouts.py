"""Cuts real people and real furniture out of recordings, to be pasted into other rooms and seen by other lidars.

Real legs are trousers, shoes and one merged blob, which no simulator draws. Furniture is cut in the same way, so that
the traces of the cutting tell nothing.
"""

from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.learning.episodes import STATIC
from pmbm_tracker.lidar.sweep import Egomotion, Sweep

RADIUS = 0.36  # m round its middle that are cut out.
CLEARANCE = 0.48  # m round its middle within which there must be little else:
ALONE = 0.85  # so large a share of the returns there must be its own.
COARSEST = 0.05  # m between beams. A coarser outline shows too little.
NARROWEST = 0.15  # m of surface. A person who shows less has one leg hidden.
THICKEST = 0.055  # m; the largest of the discs that fill it.
DISC_SPACING = 0.015  # m
STILL = 0.1  # m that the lidar may go in one film, and half of what its subject may.
LONGEST = 40  # Frames.
TRIES = 120  # Scans tried in one recording. Most furniture does not stand alone, and gets four times as many.


@dataclass(frozen=True)
class Film:
    """The arguments of a `Cutout`."""

    frames: list[Floats]
    period: float


@dataclass(frozen=True)
class Films:
    """Those of one recording."""

    people: list[Film]
    furniture: list[Film]


def of_people(sweeps: list[Sweep], moments: list[Egomotion], labels: list[Ints], stops: list[int]) -> list[Film]:
    """`labels` are in the sweeps' order, and `stops` are the sweeps in which someone stands."""
    masks = [sweep.hit & (each > STATIC) for sweep, each in zip(sweeps, labels, strict=True)]
    shown = [index for index, mask in enumerate(masks) if mask.any()]
    return _cut(sweeps, moments, masks, shown, NARROWEST) + _cut(sweeps, moments, masks, stops, NARROWEST)


def of_furniture(sweeps: list[Sweep], moments: list[Egomotion], labels: list[Ints]) -> list[Film]:
    masks = [sweep.hit & (each <= STATIC) for sweep, each in zip(sweeps, labels, strict=True)]
    return _cut(sweeps, moments, masks, [index for index, mask in enumerate(masks) if mask.any()] * 6, 0.0)


def _cut(
    sweeps: list[Sweep], moments: list[Egomotion], masks: list[Mask], starts: list[int], least: float
) -> list[Film]:
    """Films of what is in the `masks` and stands alone, with at least so many metres of surface."""
    random, films = np.random.default_rng(0), []
    for first in random.permutation(starts)[: TRIES * (1 if least else 4)].tolist():
        points = sweeps[first].points[masks[first]]
        middle = random.choice(points)
        for _ in range(3):
            middle = points[np.abs(points - middle) <= max(CLEARANCE, np.abs(points - middle).min())].mean()
        part = slice(first, first + LONGEST)
        if frames := _frames(sweeps[part], moments[part], masks[part], middle, least):
            period = (moments[first + len(frames) - 1].time - moments[first].time) / max(len(frames) - 1, 1)
            films.append(Film(frames, period or 1.0))
    return films


def _frames(
    sweeps: list[Sweep], moments: list[Egomotion], masks: list[Mask], middle: complex, least: float
) -> list[Floats]:
    """For as long as both it and the lidar keep still. One that soon moves off gives its first frame alone."""
    frames, turn = [], np.exp(-1j * np.angle(middle - sweeps[0].origin))
    for sweep, now, mask in zip(sweeps, moments, masks, strict=True):
        away, spacing = np.abs(sweep.points - middle), abs(middle - sweep.origin) * sweep.step
        (beams,) = (mask & (away < RADIUS)).nonzero()
        alone = len(beams) >= ALONE * np.count_nonzero(sweep.hit & (away < CLEARANCE))
        if not alone or len(beams) < 3 or len(beams) * spacing < least or spacing > COARSEST:
            break
        if now.path - moments[0].path > STILL or abs(sweep.points[beams].mean() - middle) > STILL:
            break
        centres, radii = _discs(sweep, beams, spacing)
        centres = (centres - middle) * turn
        frames.append(np.column_stack([centres.real, centres.imag, radii]))
    return frames if frames and moments[len(frames) - 1].time - moments[0].time > 1.2 else frames[:1]


def _discs(sweep: Sweep, beams: Ints, spacing: float) -> tuple[Floats, Floats]:
    """The centres and the radii of discs that lie just behind the returns, and are no wider than their patch."""
    offsets, centres, radii = sweep.points[beams] - sweep.origin, [], []
    for patch in np.split(offsets, np.flatnonzero(np.abs(np.diff(offsets)) > 0.05 + 2 * spacing) + 1):
        if len(patch) > 4:  # The lidar's noise is no part of the shape.
            patch = np.r_[patch[0], (patch[:-2] + 2 * patch[1:-1] + patch[2:]) / 4, patch[-1]]
        count = 1 + int((len(patch) - 1) * spacing / DISC_SPACING + 0.5)
        along = np.linspace(0, len(patch) - 1, count)
        front = np.interp(along, np.arange(len(patch)), patch)
        radius = np.minimum((np.minimum(along, along[::-1]) + 0.5) * spacing, THICKEST)
        centres.append(sweep.origin + front * (1 + radius / np.abs(front)))
        radii.append(radius)
    return np.concatenate(centres), np.concatenate(radii)
