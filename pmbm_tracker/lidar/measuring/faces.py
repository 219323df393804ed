# Compiled
"""What tells a box's faces from a body's arcs. Positions are complex numbers, x + iy."""

from math import inf

from pmbm_tracker.geometry.plane import angle, norm, unit
from pmbm_tracker.lidar.measuring.segments import Segment
from pmbm_tracker.lidar.seeing.visibility import Visibility

LONGEST_ARC, ARC_SPREAD = 1.3, 0.12
"""Object lengths: the longest chord of a round object, and the spread of what goes beyond it."""
LEAST_BULGE = 0.07
"""The flattest back still curves by this share of its chord."""
UNEVEN = 0.01
"""Metres by which the curve of a real surface is in doubt, however many beams meet it."""
SKIN = 0.2
"""Metres behind a face within which a return is still on it."""
PROBES = 16


def flatness(segment: Segment, noise: float) -> float:
    """ln of the factor by which a segment is likelier flat than curved, if it is."""
    place: complex
    axis = unit(segment.last - segment.first + 1e-9).conjugate()
    bows = squares = heights = products = 0.0
    for place in segment.places():
        local = (place - segment.first) * axis
        bow = 1.5 * (2 * local.real / (segment.chord + 1e-9) - 1) ** 2  # Legendre's P₂, but for its mean.
        bows, squares, heights, products = (
            bows + bow,
            squares + bow**2,
            heights + local.imag,
            products + bow * local.imag,
        )
    support = max(squares - bows**2 / segment.size, 0.0) + 1e-9
    bulge, least = abs(products - bows * heights / segment.size) / support, LEAST_BULGE * segment.chord
    return max(least * (least - 2 * bulge), 0.0) / (2 * (noise**2 / support + UNEVEN**2))


def overlength(segment: Segment, object_length: float) -> float:
    """Nats by which a segment is too long for a round object."""
    return (max(segment.chord / object_length - LONGEST_ARC, 0.0) / ARC_SPREAD) ** 2 / 2


def gap(a: Segment, b: Segment) -> float:
    """Between their nearest ends."""
    return min(norm(a.first - b.first), norm(a.first - b.last), norm(a.last - b.first), norm(a.last - b.last))


def off_line(face: Segment, other: Segment) -> float:
    """How far a segment is off the line of a face."""
    axis = unit(face.last - face.first).conjugate()
    return max(abs(((other.first - face.first) * axis).imag), abs(((other.last - face.first) * axis).imag))


def inner_share(sight: list[complex], axis: complex) -> float:
    """The share of some returns, taken from the sensor, that lie behind the near faces of their box."""
    place: complex
    along, across, inner = _face(sight, axis), _face(sight, 1j * axis), 0.0
    for place in sight:
        local = place * axis.conjugate()
        if abs(local.real) > along + SKIN and abs(local.imag) > across + SKIN:
            inner += 1
    return inner / len(sight)


def _face(sight: list[complex], axis: complex) -> float:
    """How far the face across an axis is from the sensor; -inf if neither of the two is in view."""
    place: complex
    low, high = inf, -inf
    for place in sight:
        low, high = min(low, (place * axis.conjugate()).real), max(high, (place * axis.conjugate()).real)
    return min(abs(low), abs(high)) if low * high > 0 else -inf


def daylight(sight: list[complex], visibility: Visibility) -> float:
    """The width of the gaps between those returns through which the beams go on past the cell."""
    place: complex
    middle: complex = sum(sight) / len(sight)
    low, high, farthest, light = inf, -inf, 0.0, 0.0
    for place in sight:
        aside = angle(place * middle.conjugate())
        low, high, farthest = min(low, aside), max(high, aside), max(farthest, norm(place))
    for probe in range(PROBES):
        if visibility.depth(angle(middle) + low + (high - low) * (probe + 0.5) / PROBES) > farthest + SKIN:
            light += (high - low) * norm(middle) / PROBES
    return light
