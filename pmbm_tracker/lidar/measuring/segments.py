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
from pmbm_tracker.pmbm.gating import connect
from pmbm_tracker.settings import Settings

JUMP = 0.35
"""Neighbouring returns this many object widths apart, beyond the beams' own spacing, are on different surfaces."""
DENT = 0.07
"""A notch this many object widths deep, beyond the noise, is where two round objects touch."""
DENT_SPAN = 0.35
"""How far to each side of a notch its depth is measured, in object widths."""
CRUMB = 0.12
"""A segment under this many object widths is a crumb."""
LOAF = 0.5
"""Crumbs fall from segments of more than this many object widths. Beside a leg, one may be the other leg."""
LONGEST = 2.2
"""With no background to go by, anything longer than this many object lengths, two people abreast, is structure."""
CHAIN_GAP = 0.6
"""Object lengths between the segments of one hedge or fence."""


@dataclass(frozen=True, eq=False)
class Segments:
    """Runs of consecutive returns. Positions are complex numbers, x + iy."""

    returns: Floats
    """(n,) relative to the sensor, in order of bearing."""
    sizes: Ints
    """(k,) returns in each segment."""
    step: float
    """Radians between beams."""

    @cached_property
    def starts(self) -> Ints:
        return self.sizes.cumsum() - self.sizes

    def total(self, values: Floats) -> Floats:
        """The sum over each segment of a value per return."""
        return np.add.reduceat(values, self.starts)

    def cut(self, before: Mask) -> "Segments":
        """Cut further, before each marked return."""
        before[self.starts] = True
        return Segments(self.returns, np.bincount(before.cumsum() - 1), self.step)

    def select(self, kept: Mask) -> "Segments":
        return Segments(self.returns[kept.repeat(self.sizes)], self.sizes[kept], self.step)

    def longest(self, most: int) -> "Segments":
        """Those with the most returns."""
        kept = np.zeros(len(self.sizes), bool)
        kept[np.argsort(-self.sizes, kind="stable")[:most]] = True
        return self.select(kept)

    def chords(self) -> Floats:
        """The distance between the ends of each segment."""
        starts = self.starts
        return np.abs(self.returns[starts + self.sizes - 1] - self.returns[starts])


def segment(sweep: Sweep, foreground: Mask, closed: bool, settings: Settings) -> Segments:
    """Cut the foreground where the surface breaks. `closed` says that the sweep goes all the way round."""
    (beams,) = foreground.nonzero()
    if not len(beams):
        return Segments(np.empty(0, complex), np.empty(0, np.intp), sweep.step)
    if closed and foreground[0] | foreground[-1]:  # Start after the widest gap, so that no object spans the seam.
        first = np.diff(beams, prepend=beams[-1] - len(foreground)).argmax()
        beams = np.concatenate([beams[first:] - len(foreground), beams[:first]])
    returns = as_complex(sweep.points[beams] - sweep.origin)
    spacing = np.abs(returns[1:]) * sweep.step
    breaks = np.ones(len(beams), bool)
    breaks[1:] = np.abs(returns[1:] - returns[:-1]) > JUMP * settings.object_width + 2 * spacing
    breaks[1:] |= beams[1:] - beams[:-1] > 2  # One lost return is a dropout, and more are a gap.
    return Segments(returns, np.bincount(breaks.cumsum() - 1), sweep.step)


def without_crumbs(segments: Segments, settings: Settings) -> Segments:
    """Leave out crumbs beside a larger segment: mixed pixels and fingers. They say nothing, and breed hypotheses."""
    if len(segments.sizes) < 2:
        return segments
    middle = segments.returns[segments.starts + segments.sizes // 2]
    width = segments.sizes * np.abs(middle) * (segments.step / settings.object_width)
    crumb = width < CRUMB
    if not crumb.any():
        return segments
    beside = (np.abs(middle[crumb, None] - middle[width > LOAF]) < settings.object_length).any(axis=1)
    crumb[crumb] = beside
    return segments.select(~crumb)


def without_structure(segments: Segments, tracked: Floats, settings: Settings) -> Segments:
    """For a sensor with no background: leave out walls and hedges, which are too long to be objects.

    Segments close together form one chain. A short segment on a confirmed track stays, even when it brushes a chain.
    `tracked` are the centres of those tracks, relative to the sensor.
    """
    if not len(segments.sizes):
        return segments
    first, last = segments.returns[segments.starts], segments.returns[segments.starts + segments.sizes - 1]
    middle, length = (first + last) / 2, settings.object_length
    near = np.abs(last[:, None] - first) < CHAIN_GAP * length
    chain = np.array(connect(len(first), np.argwhere(near).tolist()))
    same = chain[:, None] == chain
    span = np.zeros(len(chain))
    np.maximum.at(span, chain, (np.abs(last[:, None] - first) * same).max(axis=1))
    on_track = (np.abs(middle[:, None] - tracked) < length).any(axis=1) & (np.abs(last - first) < LONGEST * length)
    return segments.select((span[chain] < LONGEST * length) | on_track)


def cut_at_dents(segments: Segments, settings: Settings) -> Segments:
    """Part round objects that touch. Only a segment too long for one object is searched."""
    wide = segments.chords() > settings.object_length
    if not wide.any():
        return segments
    distance, index = np.abs(segments.returns), np.arange(len(segments.returns))
    first = segments.starts.repeat(segments.sizes)
    room = np.minimum(index - first, first + segments.sizes.repeat(segments.sizes) - 1 - index)
    span = np.minimum(np.ceil(DENT_SPAN * settings.object_width / (distance * segments.step + 1e-9)), room).astype(int)
    dent = distance - (distance[index - span] + distance[index + span]) / 2
    deep = (dent > DENT * settings.object_width + settings.sensor_noise) & wide.repeat(segments.sizes)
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
