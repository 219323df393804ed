"""Foreground returns, cut into pieces of surface that each belong to one object.

The filter takes a piece as several points at once. Their number goes by the piece's width and not by its beams:
100 returns from a person at arm's length are not 100 independent draws.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.geometry.plane import covariance
from pmbm_tracker.geometry.pose import as_complex, as_xy
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.settings import Settings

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


@dataclass(frozen=True, eq=False)
class Segments:
    """Runs of consecutive returns. Positions are complex numbers, x + iy."""

    returns: Floats
    """(n,) relative to the sensor, in order of bearing."""
    sizes: Ints
    """(k,) returns in each segment."""
    step: float
    """Radians between beams."""
    scores: Floats
    """(n,) the log-odds that each return is an object's."""

    @cached_property
    def starts(self) -> Ints:
        return self.sizes.cumsum() - self.sizes

    def total(self, values: Floats) -> Floats:
        """The sum over each segment of a value per return."""
        return np.add.reduceat(values, self.starts)

    def cut(self, before: Mask) -> "Segments":
        """Cut further, before each marked return."""
        before[self.starts] = True
        return Segments(self.returns, np.bincount(before.cumsum() - 1), self.step, self.scores)

    def select(self, kept: Mask) -> "Segments":
        chosen = kept.repeat(self.sizes)
        return Segments(self.returns[chosen], self.sizes[kept], self.step, self.scores[chosen])

    def longest(self, most: int) -> "Segments":
        """Those with the most returns."""
        kept = np.zeros(len(self.sizes), bool)
        kept[np.argsort(-self.sizes, kind="stable")[:most]] = True
        return self.select(kept)

    def chords(self) -> Floats:
        """The distance between the ends of each segment."""
        starts = self.starts
        return np.abs(self.returns[starts + self.sizes - 1] - self.returns[starts])


def segment(sweep: Sweep, foreground: Mask, scores: Floats, closed: bool, settings: Settings) -> Segments:
    """Cut the foreground where the surface breaks. `closed` says that the sweep goes all the way round."""
    (beams,) = foreground.nonzero()
    if not len(beams):
        return Segments(np.empty(0, complex), np.empty(0, np.intp), sweep.step, np.empty(0))
    if closed and foreground[0] | foreground[-1]:  # Start after the widest gap, so that no object spans the seam.
        first = np.diff(beams, prepend=beams[-1] - len(foreground)).argmax()
        beams = np.concatenate([beams[first:] - len(foreground), beams[:first]])
    returns = as_complex(sweep.points[beams] - sweep.origin)
    spacing = np.abs(returns[1:]) * sweep.step
    breaks = np.ones(len(beams), bool)
    breaks[1:] = np.abs(returns[1:] - returns[:-1]) > JUMP * settings.object_width + 2 * spacing
    breaks[1:] |= beams[1:] - beams[:-1] > 2  # One lost return is a dropout, and more are a gap.
    return Segments(returns, np.bincount(breaks.cumsum() - 1), sweep.step, scores[beams])


def without_slivers(segments: Segments, settings: Settings) -> Segments:
    """Leave out slivers beside a larger segment: mixed pixels and fingers. They say nothing, and breed hypotheses."""
    if len(segments.sizes) < 2:
        return segments
    middle = segments.returns[segments.starts + segments.sizes // 2]
    width = segments.sizes * np.abs(middle) * (segments.step / settings.object_width)
    sliver = width < SLIVER
    if not sliver.any():
        return segments
    beside = (np.abs(middle[sliver, None] - middle[width > TRUNK]) < settings.object_length).any(axis=1)
    sliver[sliver] = beside
    return segments.select(~sliver)


def cut_at_dents(segments: Segments, settings: Settings, noise: float) -> Segments:
    """Part round objects that touch. Only a segment too long for one object is searched."""
    wide = segments.chords() > settings.object_length
    if not wide.any():
        return segments
    distance, index = np.abs(segments.returns), np.arange(len(segments.returns))
    first = segments.starts.repeat(segments.sizes)
    room = np.minimum(index - first, first + segments.sizes.repeat(segments.sizes) - 1 - index)
    span = np.minimum(np.ceil(DENT_SPAN * settings.object_width / (distance * segments.step + 1e-9)), room).astype(int)
    dent = distance - (distance[index - span] + distance[index + span]) / 2
    deep = (dent > DENT * settings.object_width + noise) & wide.repeat(segments.sizes)
    deep[1:-1] &= (dent[1:-1] >= dent[:-2]) & (dent[1:-1] > dent[2:])
    return segments.cut(deep)


def cut_to_length(segments: Segments, length: float) -> Segments:
    """Cut long surfaces into pieces of about this length."""
    along = np.abs(segments.returns - segments.returns[segments.starts].repeat(segments.sizes)) // length
    return segments.cut(along != np.roll(along, 1))


def weigh(segments: Segments, origin: complex, settings: Settings) -> tuple[Cells, Floats, Floats]:
    """The segments as cells, with each one's width across the line of sight and its direction from the sensor."""
    mean = segments.total(segments.returns) / segments.sizes
    distance = np.abs(mean) + 1e-9
    width = np.maximum(segments.sizes * distance * segments.step, 1e-3)
    count = width * (settings.points_per_object / settings.object_width)
    # For complex offsets d, E[|d|²] and E[d²] hold the three entries of the covariance.
    offset = segments.returns - mean.repeat(segments.sizes)
    beam_variance = np.minimum(distance * segments.step, settings.object_width) ** 2 / 12
    direction = mean / distance
    trace = segments.total(np.abs(offset) ** 2) / segments.sizes + beam_variance
    skew = segments.total(offset**2) / segments.sizes - beam_variance * direction**2
    return Cells(count, as_xy(mean + origin), covariance(count * trace, count * skew)), width, direction
