# Compiled
"""Foreground returns, cut into pieces of surface that each belong to one object.

The filter takes a piece as several points at once. Their number goes by the piece's width and not by its beams:
100 returns from a person at arm's length are not 100 independent draws.
"""

from math import ceil, floor
from typing import Any, final

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles, Indices
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.plane import norm, squared
from pmbm_tracker.ggiw.density import Cell
from pmbm_tracker.ggiw.matrices import covariance
from pmbm_tracker.lidar.sweep import Sweep

JUMP = 0.35
"""Neighbouring returns this many object widths apart, beyond the beams' own spacing, are on different surfaces."""
DENT = 0.07
"""A notch this many object widths deep, beyond the noise, is where two round objects touch."""
DENT_SPAN = 0.35
"""How far to each side of a notch its depth is measured, in object widths."""
SLIVER = 0.12
"""A segment under this many object widths may be a mixed pixel or a finger."""
TRUNK = 0.5
"""It is, beside a segment of more than this many object widths. Beside a leg, it may be the other leg."""


class Returns:
    """The foreground of a sweep, in order of bearing. Positions are complex numbers, x + iy, relative to the sensor."""

    places: Complexes
    scores: Doubles
    """The log-odds that each is an object's."""
    beams: Indices
    """The index of each in the sweep."""
    step: float
    """Radians between beams."""

    def __init__(self, sweep: Sweep, scores: Doubles, beams: Indices) -> None:
        points: Complexes = sweep.points
        origin: complex = sweep.origin
        self.places, self.scores = np.empty(len(beams), complex), np.empty(len(beams))
        self.beams, self.step = beams, sweep.step
        for i in range(len(beams)):
            self.places[i], self.scores[i] = points[beams[i]] - origin, scores[beams[i]]


@final
class Segment:
    """A run of `size` consecutive returns, from `start` on."""

    returns: Returns
    start: int
    size: int
    step: float
    first: complex
    middle: complex
    last: complex
    mean: complex
    width: float
    """Across the line of sight."""
    chord: float
    """The distance between its ends."""
    total_score: float

    def __init__(self, returns: Returns, start: int, end: int) -> None:
        self.returns, self.start, self.size, self.step = returns, start, end - start, returns.step
        self.first, self.middle, self.last = self.place(0), self.place(self.size // 2), self.place(self.size - 1)
        total, self.total_score = 0j, 0.0
        for i in range(start, end):
            total, self.total_score = total + returns.places[i], self.total_score + returns.scores[i]
        self.mean, self.chord = total / (1.0 * self.size), norm(self.last - self.first)
        self.width = max(self.size * (norm(self.mean) + 1e-9) * self.step, 1e-3)

    def place(self, i: int) -> complex:
        return self.returns.places[self.start + i]

    def places(self) -> list[complex]:
        return [self.place(i) for i in range(self.size)]

    def cut(self, before: list[int]) -> list["Segment"]:
        """Its parts, when it is cut before each of these returns."""
        if not before:
            return [self]
        edges: list[int] = [0, *before, self.size]
        return [Segment(self.returns, self.start + edges[i], self.start + edges[i + 1]) for i in range(len(before) + 1)]

    def direction(self) -> complex:
        return self.mean * (1 / (norm(self.mean) + 1e-9))

    def as_cell(self, index: int, origin: complex, object_width: float, points_per_object: float) -> Cell:
        """As the point with this index, for the filter."""
        count, direction = self.width * (points_per_object / object_width), self.direction()
        # For complex offsets d, E[|d|²] and E[d²] hold the three entries of the covariance.
        beam_variance = min((norm(self.mean) + 1e-9) * self.step, object_width) ** 2 / 12
        trace, skew = beam_variance, -beam_variance * direction * direction
        for i in range(self.size):
            offset = self.place(i) - self.mean
            trace += squared(offset) / self.size
            skew = skew + offset * offset * (1.0 / self.size)
        scatter = covariance(count * (trace + skew.real) / 2, count * skew.imag / 2, count * (trace - skew.real) / 2)
        return Cell(count, self.mean + origin, scatter, (index,))


def segment(sweep: Sweep, foreground: Any, scores: Any, closed: bool, object_width: float) -> list[Segment]:
    """Cut the foreground where the surface breaks. `closed` says that the sweep goes all the way round."""
    chosen = foreground.nonzero()[0]
    if not len(chosen):
        return []
    if closed and (foreground[0] or foreground[-1]):  # Start after the widest gap, so that no object spans the seam.
        first = _after_widest_gap(chosen, len(foreground))
        chosen = np.concatenate([chosen[first:] - len(foreground), chosen[:first]])
    returns = Returns(sweep, scores, chosen)
    beams, places = returns.beams, returns.places
    breaks = [
        i
        for i in range(1, len(beams))
        if beams[i] - beams[i - 1] > 2  # One lost return is a dropout, and more are a gap.
        or norm(places[i] - places[i - 1]) > JUMP * object_width + 2 * norm(places[i]) * returns.step
    ]
    return Segment(returns, 0, len(beams)).cut(breaks)


def _after_widest_gap(beams: Indices, all_round: int) -> int:
    found: int = 0
    widest = beams[0] - beams[-1] + all_round
    for i in range(1, len(beams)):
        if beams[i] - beams[i - 1] > widest:
            found, widest = i, beams[i] - beams[i - 1]
    return found


def returns_of(segments: list[Segment], sweep: Sweep) -> tuple[Any, Any, Any, Any]:
    """For each of their returns: its place in the tracking frame, its segment, its score and its index in the scan."""
    count: int = sum([each.size for each in segments])
    result = np.empty(count, complex), np.empty(count, np.intp), np.empty(count), np.empty(count, np.intp)
    places: Complexes = result[0]
    owners: Indices = result[1]
    scores: Doubles = result[2]
    beams: Indices = result[3]
    origin: complex = sweep.origin
    all_round: int = len(sweep.hit)
    backwards: bool = sweep.backwards
    at: int = 0
    for index in range(len(segments)):
        each = segments[index]
        for i in range(each.start, each.start + each.size):
            beam = each.returns.beams[i]
            places[at], owners[at], scores[at] = each.returns.places[i] + origin, index, each.returns.scores[i]
            beams[at], at = (-1 - beam if backwards else beam) % all_round, at + 1
    return result


def without_slivers(segments: list[Segment], object_length: float, object_width: float) -> list[Segment]:
    """Leave out slivers beside a larger segment: mixed pixels and fingers. They say nothing, and breed hypotheses."""
    trunks = Neighbours([each.middle for each in segments if _span(each) > TRUNK * object_width])
    return [
        each
        for each in segments
        if _span(each) >= SLIVER * object_width or trunks.nearest(each.middle, object_length) < 0
    ]


def _span(each: Segment) -> float:
    return each.size * norm(each.middle) * each.step


def cut_at_dents(segments: list[Segment], object_length: float, object_width: float, noise: float) -> list[Segment]:
    """Part round objects that touch. Only a segment too long for one object is searched."""
    each: Segment
    parts = []
    for each in segments:
        parts += each.cut(_dents(each, object_width, noise)) if each.chord > object_length else [each]
    return parts


def _dents(each: Segment, object_width: float, noise: float) -> list[int]:
    span: int
    distance: Doubles = np.abs(each.places())
    dent: Doubles = np.empty(each.size)
    for i in range(each.size):
        room = min(i, each.size - 1 - i)
        span = int(min(ceil(DENT_SPAN * object_width / (distance[i] * each.step + 1e-9)), 1.0 * room))
        dent[i] = distance[i] - (distance[i - span] + distance[i + span]) / 2
    least = DENT * object_width + noise
    return [i for i in range(1, each.size - 1) if dent[i] > least and dent[i - 1] <= dent[i] > dent[i + 1]]


def cut_to_length(segments: list[Segment], length: float) -> list[Segment]:
    """Cut long surfaces into pieces of about this length."""
    each: Segment
    parts = []
    for each in segments:
        along = [floor(norm(place - each.first) / length) for place in each.places()]
        parts += each.cut([i for i in range(1, each.size) if along[i] != along[i - 1]])
    return parts
