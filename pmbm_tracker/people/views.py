# Compiled without bounds checks
"""Past sweeps, kept as range images: how far did the beams see that were aimed at a place?"""

from math import atan2, floor, sqrt, tanh, tau
from typing import final

import numpy as np

from pmbm_tracker.arrays import Doubles, Indices, Singles2
from pmbm_tracker.lidar.sweep import Egomotion, Sweep
from pmbm_tracker.people.pieces import Piece

POSE_ERROR, DRIFT = 0.03, 0.01
"""Metres of error between two matched poses that are well apart, and further for each metre of travel."""
LEVER = 4.0
"""Metres. At this range an error of heading counts as much as one of position."""
WINDOWS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
"""Half-widths, in bins, over which each view holds its shortest range."""
SILENT = 1e4
"""Stands for the range of a beam that brought nothing back. Outside the field of view, the range is 0."""

_PAD, _MOST_BINS = 32, 8192
_LEVEL: Indices = np.searchsorted(WINDOWS, np.arange(_PAD + 1))
"""For each half-width, the narrowest of the `WINDOWS` that holds it."""


def bins_for(sweep: Sweep) -> int:
    return min(max(round(tau / sweep.step), 2 * _PAD), _MOST_BINS)


@final
class View:
    """One sweep, on a raster of so many `bins` round the circle, the first of them at the bearing `zero`."""

    origin: complex
    time: float
    path: float
    blur: float
    """These three are those of its `Egomotion`."""
    pieces: list[Piece]
    _image: Singles2
    """The minima of the ranges over each of the `WINDOWS`. Both ends are padded, so that no look wraps round."""
    _bins: int
    _zero: float
    _half_bin: float
    _first: float
    _step: float

    def __init__(self, sweep: Sweep, ego: Egomotion, pieces: list[Piece], bins: int, zero: float) -> None:
        self.origin, self.time, self.path, self.blur, self.pieces = sweep.origin, ego.time, ego.path, ego.blur, pieces
        self._bins, self._zero, self._first, self._step = max(bins, 2 * _PAD), zero, sweep.first_bearing, sweep.step
        self._half_bin = 0.5 / self._bins
        self._image = np.zeros((len(WINDOWS), self._bins + 2 * _PAD), np.float32)
        self._draw(sweep.depth, sweep.reach)

    def _draw(self, depth: Doubles, reach: float) -> None:
        beam: int
        gain: int
        image, count, width = self._image, depth.shape[0], self._image.shape[1]
        closed, start = (count + 2) * self._step > tau, (self._zero - self._first + self._step / 2) / tau
        for k in range(width if count else 0):
            turns = start + 2 * self._half_bin * (k - _PAD)
            beams = (turns - floor(turns)) * (tau / self._step)
            if 0 <= beams < count or closed:
                beam = int(beams)
                beam = beam if 0 <= beam < count else count - 1
                image[0, k] = depth[beam] if depth[beam] < reach else SILENT
        for k in range(1, width - 1):
            image[1, k] = min(image[0, k - 1], image[0, k], image[0, k + 1])
        for level in range(2, image.shape[0]):
            gain = WINDOWS[level] - WINDOWS[level - 1]
            for k in range(gain, width - gain):
                image[level, k] = min(image[level - 1, k - gain], image[level - 1, k + gain])

    def range_of(self, beam: int) -> float:
        """What this beam of the lidar returned, wherever it pointed."""
        return self._image[0, self._bin(self._first + self._step * beam)]

    def _bin(self, bearing: float) -> int:
        turns = (bearing - self._zero) * (1 / tau) + self._half_bin
        place = (turns - floor(turns)) * self._bins
        k: int = int(place)
        return _PAD + k if 0 <= k < self._bins else _PAD


@final
class Sight:
    """What a view says of a place that was measured at another moment. Call `aim`, and then `read`.

    Each of the first three fields is the metres by which beams went past the place.
    """

    aimed: float
    """The beam aimed at it."""
    least: float
    """The shortest of all that may have met it, given the doubt in the poses."""
    least_nearby: float
    """The same, of all that came near it."""
    nearest_miss: float
    """The metres between the place and the nearest return of those beams."""
    distance: float
    """From the sensor to the place, at the time."""
    _bin: int
    _window: int
    _wider: int

    def aim(self, view: View, place: complex, doubt: float, blur: float, nearby: float) -> None:
        """The poses may be off by `doubt` metres and `blur` radians. A beam within `nearby` metres came near."""
        offset, bins = place - view.origin, view._bins * (1 / tau)
        self.distance = sqrt(offset.real**2 + offset.imag**2) + 1e-6
        self._bin, per_metre = view._bin(atan2(offset.imag, offset.real)), bins / self.distance
        window = doubt * per_metre + (doubt * (1 / LEVER) + blur) * bins + 1
        self._window, self._wider = _padded(window), _padded(window + nearby * per_metre)

    def aim_as(self, other: "Sight") -> None:
        self.distance, self._bin, self._window, self._wider = other.distance, other._bin, other._window, other._wider

    def read(self, view: View) -> None:
        """From the view aimed at, or any other that was taken from the same pose."""
        k, distance = min(max(self._bin, _PAD), view._bins + _PAD - 1), self.distance
        self.aimed, self.least = view._image[0, k] - distance, view._image[_LEVEL[self._window], k] - distance
        self.least_nearby = view._image[_LEVEL[self._wider], k] - distance
        before, after = view._image[0, k - self._window] - distance, view._image[0, k + self._window] - distance
        self.nearest_miss = min(abs(self.aimed), abs(before), abs(after), abs(self.least))

    def free(self, margin: float) -> float:
        """From 0 to 1: how surely every beam that may have met the place went past it."""
        return min(self.least / margin - 0.5, 1.0) if self.least > margin / 2 else 0.0


def doubt_between(a: View, b: View) -> float:
    """Metres by which their poses may be off."""
    return POSE_ERROR * tanh(abs(a.path - b.path) * LEVER) + DRIFT * abs(a.path - b.path)


def _padded(bins: float) -> int:
    whole: int = int(bins)
    return whole if 0 <= bins < _PAD else _PAD
