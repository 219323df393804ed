"""What tells a box's faces from a body's arcs. Positions are complex numbers, x + iy."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.geometry.plane import unit
from pmbm_tracker.lidar.measuring.segments import Segments
from pmbm_tracker.lidar.measuring.visibility import Visibility

LONGEST_ARC, ARC_SPREAD = 1.3, 0.12
"""Object lengths: the longest chord of a round object, and the spread of what goes beyond it."""
LEAST_BULGE = 0.07
"""The flattest back still curves by this share of its chord."""
UNEVEN = 0.01
"""Metres by which the curve of a real surface is in doubt, however many beams meet it."""
SKIN = 0.2
"""Metres behind a face within which a return is still on it."""
_PROBES = (np.arange(16) + 0.5) / 16


def flatness(segments: Segments, noise: float) -> Floats:
    """ln of the factor by which each segment is likelier flat than curved, if it is."""
    sizes, chord = segments.sizes, segments.chords()
    local = segments.returns - segments.returns[segments.starts].repeat(sizes)
    local *= unit(local[segments.starts + sizes - 1] + 1e-9).conj().repeat(sizes)
    bow = 1.5 * (2 * local.real / (chord + 1e-9).repeat(sizes) - 1) ** 2  # Legendre's P₂, once centred.
    bow -= (segments.total(bow) / sizes).repeat(sizes)
    support = segments.total(bow**2) + 1e-9
    bulge, least = np.abs(segments.total(bow * local.imag)) / support, LEAST_BULGE * chord
    return np.maximum(least * (least - 2 * bulge), 0.0) / (2 * (noise**2 / support + UNEVEN**2))


def overlength(chords: Floats, object_length: float) -> Floats:
    """Nats by which each chord is too long for a round object."""
    return (np.maximum(chords / object_length - LONGEST_ARC, 0.0) / ARC_SPREAD) ** 2 / 2


def neighbours(segments: Segments, faces: Ints) -> tuple[Floats, Floats]:
    """(faces, segments) twice: the gap between their nearest ends, and how far the segment is off the face's line."""
    first, last = ends = segments.returns[np.array([segments.starts, segments.starts + segments.sizes - 1])]
    gaps = np.abs(ends[:, None, faces, None] - ends[None, :, None]).min(axis=(0, 1))
    across = ((ends[:, None] - first[faces, None]) * unit(last - first)[faces, None].conj()).imag
    return gaps, np.abs(across).max(axis=0)


def inner_share(sight: Floats, heading: Floats) -> Floats:
    """The share of each cell's returns (n, k), taken from the sensor, that lie behind its box's near faces."""
    local, inner = sight * np.exp(-1j * heading)[:, None], np.ones(sight.shape, bool)
    for coordinate in (local.real, local.imag):
        end_on = coordinate.min(axis=1) * coordinate.max(axis=1) <= 0  # Then neither face across this axis is in view.
        inner &= end_on[:, None] | (np.abs(coordinate) > np.abs(coordinate).min(axis=1, keepdims=True) + SKIN)
    return inner.mean(axis=1)


def daylight(sight: Floats, visibility: Visibility) -> Floats:
    """The width of the gaps between those returns through which the beams go on past the cell."""
    middle = sight.mean(axis=1, keepdims=True)
    aside = np.angle(sight * middle.conj())
    span = np.ptp(aside, axis=1, keepdims=True)
    depth = visibility.depth(np.angle(middle) + aside.min(axis=1, keepdims=True) + span * _PROBES)
    return (depth > np.abs(sight).max(axis=1, keepdims=True) + SKIN).mean(axis=1) * (span * np.abs(middle))[:, 0]
