"""Past sweeps, kept as range images: was a place seen empty, seen occupied, or never seen?"""

import math
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.lidar.sweep import Moment, Sweep
from pmbm_tracker.settings import Settings

MOST_VIEWS = 16
VIEW_PERIOD = 0.07
"""Seconds between the newest views, at least. Older ones are thinned in proportion to their age."""
OLDEST = 60.0
"""Seconds."""
FARTHEST = 12.0
"""Metres of travel, after which drift has made a view useless."""
WINDOWS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
"""Half-widths, in bins, over which each view holds its shortest range."""
ROUND_UP = 0.7
"""Bins added to a window before it is cut to a whole number, for the width of the bins themselves."""
FEWEST_BINS, MOST_BINS = 2 * WINDOWS[-1], 8192

EDGE = 0.01
"""Metres by which the width of a beam blurs an edge."""
NOISE_MARGIN = 3.5
"""Standard deviations of one range: 2.5 of the difference between two."""
RANGE_ERROR = 0.01
"""The share of a range by which cheap lidars err."""
POSE_ERROR = 0.04
"""Metres between two matched poses that are well apart."""
HEADING_ERROR = 0.01
"""Radians between them."""
WELL_APART = 0.5
"""Metres of travel."""
DRIFT = 0.015
"""Metres of further error for each metre of travel."""
TURN_DRIFT = 0.02
"""Radians of further error for each radian turned."""
RECENT = 0.45
"""Seconds. Long enough for a slow walker to move by more than the noise, and too short for poses to drift."""
SLOWEST = 0.25
"""The share of `object_speed` below which a motion is that of a swivelling chair or a swaying plant."""
NEAR = 6.0
"""Object lengths. Nearer than this, edges are placed more finely, and slower motion counts in proportion."""


class Sight(NamedTuple):
    """What views say of points."""

    through: Mask
    """All the beams that may have met the point went past it."""
    passed: Mask
    """The one beam that was aimed at it did."""
    clearance: Floats
    """By how many metres."""
    silent: Mask
    """Nothing came back from that direction, so a dark surface may have been there."""
    occupied: Mask
    """Something static was there."""
    struck: Mask
    """The one beam that was aimed at it found something static there."""
    distance: Floats
    """From the sensor to the point, at the time."""


def slack(age: Floats, distance: Floats, settings: Settings) -> Floats:
    """How far something at this distance may shift in `age` seconds without being taken to move."""
    return age * (SLOWEST * settings.object_speed) * np.minimum(distance / (NEAR * settings.object_length), 1)


class Views:
    """The past sweeps of one lidar, on a common raster of bearings. Each lives in a slot of the arrays."""

    def __init__(self, sweep: Sweep) -> None:
        self.bins = _bins(sweep)
        self._zero, self._step = sweep.first_bearing % math.tau, math.tau / self.bins
        size = MOST_VIEWS + 1
        # The last axis of both holds the range of any return, and that of a static one; inf where there is none.
        # Read as one complex number, a pair comes out in a single look-up.
        self._minima = np.zeros((size, len(WINDOWS), self.bins, 2), np.float32)
        self._ranges = np.zeros((size, self.bins, 2), np.float32)
        self._silent = np.zeros((size, self.bins), bool)
        self._maps: tuple[Ints, Ints]
        self._fan = (math.nan, math.nan, 0)
        self._level = np.searchsorted(WINDOWS, np.arange(WINDOWS[-1] + 1)) * self.bins
        self._spare, self._reach = 0, sweep.reach
        self.origin = np.zeros(size, complex)
        self.moments = np.zeros((size, len(Moment._fields)))
        self.loose: list[Floats] = [np.zeros(0, complex)] * size
        """The static points of each view that belong to something small enough to be an object."""
        self.slots: Ints = np.zeros(0, int)
        """Those in use, oldest first."""

    def suits(self, sweep: Sweep) -> bool:
        return 1 / 2 < _bins(sweep) / self.bins < 2

    def due(self, now: Moment) -> bool:
        return not len(self.slots) or now.time - self.moments[self.slots[-1], 0] >= VIEW_PERIOD

    def since(self, now: Moment) -> tuple[Floats, Floats]:
        """The seconds and the metres of travel since each view."""
        moments = self.moments[self.slots]
        return now.time - moments[:, 0], now.path - moments[:, 1]

    def keep(self, sweep: Sweep, static: Mask, loose: Floats, now: Moment) -> None:
        """Add a view, and drop the one that is least missed."""
        slot = self.draw(sweep, static, now)
        self.loose[slot] = loose
        slots = [*self.slots.tolist(), slot]
        age = now.time - self.moments[slots, 0]
        if len(slots) > 2 and (age[1] > OLDEST or now.path - self.moments[slots[0], 1] > FARTHEST):
            self._spare = slots.pop(0)
        elif len(slots) > MOST_VIEWS:
            self._spare = slots.pop(1 + int(((age[:-2] - age[2:]) / age[1:-1]).argmin()))
        else:
            self._spare = min(set(range(MOST_VIEWS + 1)) - set(slots))
        self.slots = np.array(slots)

    def draw(self, sweep: Sweep, static: Mask, now: Moment) -> int:
        """Put a sweep in the spare slot, and return that."""
        slot, pad = self._spare, WINDOWS[-1]
        beams = self._raster(sweep)[1]
        image = np.empty((len(sweep.hit) + 1, 2), np.float32)
        image[:-1, 0] = np.where(sweep.depth < sweep.reach, sweep.depth, np.inf)
        image[:-1, 1] = np.where(static, sweep.depth, np.inf)
        image[-1], self._reach = (0, np.inf), sweep.reach  # Outside the field of view, nothing was seen.
        image = image.take(beams, axis=0)
        silent = image[pad - 1 : 1 - pad, 0] == np.inf
        self._silent[slot], self._ranges[slot] = silent[:-2] | silent[1:-1] | silent[2:], image[pad:-pad]
        minima, width = np.minimum(image[1:-1], np.minimum(image[2:], image[:-2])), 1
        for level, wider in zip(self._minima[slot], WINDOWS, strict=True):
            if gain := 2 * (wider - width):
                minima, width = np.minimum(minima[gain:], minima[:-gain]), wider
            level[:] = minima[pad - width : pad - width + self.bins]
        self.origin[slot], self.moments[slot] = complex(*sweep.origin.tolist()), now
        return slot

    def look(self, slots: Ints, points: Floats, moments: Floats, allowed: Floats, settings: Settings) -> Sight:
        """Hold `points`, measured at `moments` (..., 5), against the views in `slots`. The arrays broadcast.

        A point that could be explained by a shift of `allowed` metres is taken not to have moved.
        """
        theirs, offset = self.moments[slots], points - self.origin[slots]
        x, y = offset.real.astype(np.float32), offset.imag.astype(np.float32)
        distance = np.sqrt(x * x + y * y + 1e-12)
        turns = np.arctan2(y, x) * (1 / math.tau) + (self._step / 2 - self._zero) / math.tau
        bins = ((turns - np.floor(turns)) * (self.bins - 0.01)).astype(int)  # Rounding can make a whole turn.
        travel = np.abs(moments[..., 1] - theirs[..., 1])
        apart = np.minimum(travel * (1 / WELL_APART), 1)
        shift = apart * POSE_ERROR + DRIFT * travel
        turn = apart * HEADING_ERROR + TURN_DRIFT * np.abs(moments[..., 2] - theirs[..., 2])
        turn += np.maximum(moments[..., 3], theirs[..., 3])
        sideways = np.maximum(shift + EDGE, allowed) * (1 / self._step)
        width = sideways.astype(np.float32) / distance + (turn * (1 / self._step) + ROUND_UP).astype(np.float32)
        level = self._level.take(np.minimum(width, WINDOWS[-1]).astype(int))
        nearest = self._minima.view(np.complex64).take(level + (slots * (len(WINDOWS) * self.bins) + bins))
        bins += slots * self.bins
        least = np.maximum(NOISE_MARGIN * settings.sensor_noise + shift, allowed).astype(np.float32)
        margin = least + RANGE_ERROR * distance
        aimed = self._ranges.view(np.complex64).take(bins)
        clearance = nearest.real - distance
        through, passed = (clearance > margin) & (distance < self._reach), aimed.real - distance > margin
        struck = np.abs(aimed.imag - distance) < margin
        occupied = struck | (np.abs(nearest.imag - distance) < margin)
        return Sight(through, passed, clearance, self._silent.take(bins), occupied, struck, distance)

    def bin_of_beam(self, sweep: Sweep) -> Ints:
        return self._raster(sweep)[0]

    def _raster(self, sweep: Sweep) -> tuple[Ints, Ints]:
        """The bin of each beam, and the beam of each bin (-1 for none) with the widest window added at both ends."""
        fan = (sweep.first_bearing, sweep.step, len(sweep.hit))
        if fan != self._fan:
            first, step, count = self._fan = fan
            bins = np.rint((first - self._zero + step * np.arange(count)) / self._step).astype(int) % self.bins
            bearings = self._zero - first + step / 2 + self._step * np.arange(-WINDOWS[-1], self.bins + WINDOWS[-1])
            beams = (bearings % math.tau / step).astype(int)
            full_circle = (count + 2) * step > math.tau
            self._maps = bins, np.where(beams < count, beams, count - 1 if full_circle else -1)
        return self._maps


def _bins(sweep: Sweep) -> int:
    return min(max(round(math.tau / sweep.step), FEWEST_BINS), MOST_BINS)
