"""Past sweeps, kept as range images: how far did the beams see that were aimed at a place?"""

import math
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.lidar.sweep import Moment, Sweep

MOST_VIEWS = 14
VIEW_PERIOD = 0.09
"""Seconds between the newest views, at least. Older ones are thinned in proportion to their age."""
FARTHEST = 15.0
"""Metres of travel, after which drift has made a view useless."""
POSE_ERROR, DRIFT = 0.03, 0.01
"""Metres of error between two matched poses that are well apart, and further for each metre of travel."""
LEVER = 4.0
"""Metres. At this range an error of heading counts as much as one of position."""
WINDOWS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
"""Half-widths, in bins, over which each view holds its shortest range."""
SILENT = 1e4
"""Stands for the range of a beam that brought nothing back. Outside the field of view, the range is 0."""

_PAD = WINDOWS[-1]
_MOST_BINS = 8192


class Sight(NamedTuple):
    """What views say of points. Each of the first five is the metres by which beams went past the point."""

    aimed: Floats
    """The beam aimed at it."""
    before: Floats
    after: Floats
    """The outermost beams that may have met it, given the doubt in the poses."""
    least: Floats
    """The shortest of all that may have."""
    least_nearby: Floats
    """The same, of all that came near it."""
    distance: Floats
    """From the sensor to the point, at the time."""
    doubt: Floats
    """Metres by which the poses may be off."""


class Views:
    """The past sweeps of one lidar, on a common raster of bearings. Each lives in a slot of the arrays."""

    def __init__(self, sweep: Sweep) -> None:
        self._bins = _bins(sweep)
        self._zero, self._step = sweep.first_bearing % math.tau, math.tau / self._bins
        self._images = np.zeros((MOST_VIEWS + 1, 1 + len(WINDOWS), self._bins + 2 * _PAD), np.float32)
        """The ranges, and then their minima over each window. Both ends are padded, so that no look wraps round."""
        self._level = (1 + np.searchsorted(WINDOWS, np.arange(_PAD + 1))) * self._images.shape[2]
        self.origins, self._fans = np.zeros(MOST_VIEWS + 1, complex), np.zeros((MOST_VIEWS + 1, 2))
        self.moments = np.zeros((MOST_VIEWS + 1, len(Moment._fields)))
        self.slots: Ints = np.zeros(0, int)
        """Those in use, oldest first."""
        self.latest = 0
        """The slot of the sweep last drawn, which the next overwrites unless it is kept."""
        self._spare = 0

    def suits(self, sweep: Sweep) -> bool:
        """Whether the lidar still has about the resolution that it began with."""
        return 1 / 2 < _bins(sweep) / self._bins < 2

    def draw(self, sweep: Sweep, now: Moment) -> None:
        self.latest, count = self._spare, len(sweep.hit)
        bearings = self._zero - sweep.first_bearing + sweep.step / 2 + self._step * np.arange(-_PAD, self._bins + _PAD)
        ranges = np.where(sweep.depth < sweep.reach, sweep.depth, SILENT)
        ranges = np.append(ranges, ranges[-1] if (count + 2) * sweep.step > math.tau else 0.0)
        image = self._images[self.latest]
        image[0] = ranges.take((bearings % math.tau / sweep.step).astype(int), mode="clip")
        np.minimum(image[0, 1:-1], np.minimum(image[0, 2:], image[0, :-2]), out=image[1, 1:-1])
        for level in range(2, len(image)):
            gain = WINDOWS[level - 1] - WINDOWS[level - 2]
            np.minimum(image[level - 1, 2 * gain :], image[level - 1, : -2 * gain], out=image[level, gain:-gain])
        self.origins[self.latest], self.moments[self.latest] = complex(*sweep.origin.tolist()), now
        self._fans[self.latest] = sweep.first_bearing, sweep.step

    def due(self, now: Moment) -> bool:
        return not len(self.slots) or now.time - self.moments[self.slots[-1], 0] >= VIEW_PERIOD

    def keep(self, now: Moment, memory: float) -> None:
        """Keep the latest view. Drop those over `memory` seconds old, or else the one that is least missed."""
        slots = np.append(self.slots, self.latest)
        age, travel = (now[:2] - self.moments[slots, :2]).T
        useful = (age <= memory) & (travel <= FARTHEST)
        if useful.all() and len(slots) > MOST_VIEWS:
            useful[1 + ((age[:-2] - age[2:]) / age[1:-1]).argmin()] = False
        self.slots = slots[useful]
        self._spare = min(set(range(MOST_VIEWS + 1)) - set(self.slots.tolist()))

    def look(self, slots: Ints, points: Floats, moments: Floats, nearby: float) -> Sight:
        """Hold `points`, measured at `moments`, against the views in `slots`. The arrays broadcast.

        A beam that went within `nearby` metres of a point came near it.
        """
        theirs, offset = self.moments[slots], (points - self.origins[slots]).astype(np.complex64)
        distance = np.abs(offset) + 1e-6
        cells = self._cells(slots, np.arctan2(offset.imag, offset.real))
        travel = np.abs(moments[..., 1] - theirs[..., 1])
        doubt = (POSE_ERROR * np.tanh(travel * LEVER) + DRIFT * travel).astype(np.float32)
        turn = (doubt / LEVER + np.maximum(moments[..., 3], theirs[..., 3])).astype(np.float32)
        angle = doubt / distance + turn
        window, wider = np.minimum(np.array([angle, angle + nearby / distance]) * (1 / self._step) + 1, _PAD).astype(
            int
        )
        beams = cells, cells - window, cells + window, cells + self._level.take(window), cells + self._level.take(wider)
        aimed, before, after, least, least_nearby = (self._images.take(each) - distance for each in beams)
        return Sight(aimed, before, after, least, least_nearby, distance, doubt)

    def ranges_of(self, slots: Ints, beams: Ints) -> Floats:
        """What the same beams of the lidar returned in these views, wherever they pointed then."""
        first, step = self._fans[slots, 0], self._fans[slots, 1]
        return self._images.take(self._cells(slots, first + step * beams))

    def _cells(self, slots: Ints, bearings: Floats) -> Ints:
        turns = bearings * (1 / math.tau) + (self._step / 2 - self._zero) / math.tau
        return ((turns - np.floor(turns)) * self._bins).astype(int) + (slots * self._images[0].size + _PAD)


def _bins(sweep: Sweep) -> int:
    return min(max(round(math.tau / sweep.step), 2 * _PAD), _MOST_BINS)
