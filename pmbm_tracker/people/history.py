# Compiled without bounds checks
"""What the past views say of each piece: was its place passed, struck, silent or hidden?

Lidars share no views, because at different heights they see through each other's furniture.
"""

from math import log, sqrt, tanh

import numpy as np

from pmbm_tracker.arrays import Doubles, Doubles2, Singles2
from pmbm_tracker.people.pieces import Piece, Pieces
from pmbm_tracker.people.views import SILENT, Sight, View, doubt_between

MOST_VIEWS = 14
VIEW_PERIOD = 0.09
"""Seconds between the newest views, at least. Older ones are thinned in proportion to their age."""
FARTHEST = 15.0
"""Metres of travel, after which drift has made a view useless."""
AGES = (0.12, 0.35, 1.0, 3.0, 10.0, 30.0)
"""Seconds. The views are averaged in bands round these ages."""
RANGE_ERROR = 0.01
"""The share of a range by which cheap lidars err, beyond two standard deviations of their noise."""
STRUCK, FREE, FREE_BUT_SILENT, HIDDEN, SHIFTED, SAME_BEAM, NEARLY_STRUCK = 0, 1, 2, 3, 4, 5, 6
PASSED, SILENCE, SILENT_FROM_AS_NEAR, DEEP, RECEDED, CLEAR, STRUCK_NEARBY = 7, 8, 9, 10, 11, 12, 13
"""The signs that a view can give of a place, each from 0 to 1."""
SIGNS, BANDS = 14, 6
COLUMNS = SIGNS * BANDS + 5
"""Each sign in each band; and at their highest in any one view: struck, free, free but silent, deep and clear."""


def with_view(views: list[View], latest: View, memory: float) -> list[View]:
    """Add a view, and drop those over `memory` seconds old, or else the one that is least missed. Oldest first."""
    kept = [view for view in views if latest.time - view.time <= memory and latest.path - view.path <= FARTHEST]
    kept.append(latest)
    if len(kept) > MOST_VIEWS:
        ages = [latest.time - view.time for view in kept]
        gaps = [(ages[i - 1] - ages[i + 1]) / ages[i] for i in range(1, len(ages) - 1)]
        del kept[1 + gaps.index(min(gaps))]
    return kept


class History:
    """The past views, held against the pieces of the `latest`."""

    bands: Doubles
    """How full each band is, and then how far away its views were taken."""
    _views: list[View]
    _doubts: Doubles2
    """For each view: the metres and the radians by which it may be off, and 1 if all is as for the view before."""
    _sights: list[Sight]
    """One for each probe of a piece, in each view."""
    _weights: Doubles2
    """(views, bands) the weights that average each band."""
    _signs: Doubles
    """Of one piece in one view."""
    _sums: Doubles2
    """Of one piece: the signs in each band, and in a last row their highest."""
    _pieces: Pieces
    _size: float
    _noise: float

    def __init__(self, views: list[View], latest: View, pieces: Pieces, size: float, noise: float) -> None:
        self._views, self._doubts, self._sights = views, np.zeros((len(views), 3)), [Sight() for _ in views * 3]
        self._pieces, self._size, self._noise, self._signs = pieces, size, noise, np.zeros(SIGNS)
        self._weights, self.bands = np.zeros((len(views), BANDS)), np.zeros(2 * BANDS)
        self._sums = np.zeros((BANDS + 1, SIGNS))
        self._weigh(views, latest)

    def _weigh(self, views: list[View], latest: View) -> None:
        view: View
        for v in range(len(views)):
            view, before = views[v], views[max(v - 1, 0)]
            self._doubts[v, 0], self._doubts[v, 1] = doubt_between(view, latest), max(view.blur, latest.blur)
            self._doubts[v, 2] = v > 0 and (view.origin, view.path, view.blur) == (
                before.origin,
                before.path,
                before.blur,
            )
            place = _band_of(latest.time - view.time)
            for band in range(BANDS):
                self._weights[v, band] = max(1 - abs(place - band), 0.0)
                self.bands[band] += self._weights[v, band]
        for band in range(BANDS):
            for v in range(len(views)):
                view = views[v]
                self._weights[v, band] /= max(self.bands[band], 1.0)
                self.bands[BANDS + band] += self._weights[v, band] * tanh(sqrt(abs(latest.path - view.path)))
            self.bands[band] = min(self.bands[band], 1.0)

    def describe(self, index: int, out: Singles2) -> None:
        """Write the `COLUMNS` of one piece in its row of `out`."""
        if not (0 <= index < min(len(self._pieces.all), out.shape[0]) and out.shape[1] == COLUMNS):
            raise IndexError("there is no such piece, or no row for it")
        piece: Piece = self._pieces.all[index]
        self._sums[:, :] = 0
        self._read(piece)
        for v in range(len(self._views)):
            self._look(v, piece)
            for band in range(BANDS):
                weight = self._weights[v, band]
                for sign in range(SIGNS if weight > 0 else 0):
                    self._sums[band, sign] += weight * self._signs[sign]
            for sign in range(SIGNS):
                self._sums[BANDS, sign] = max(self._sums[BANDS, sign], self._signs[sign])
        for sign in range(SIGNS):
            for band in range(BANDS):
                out[index, BANDS * sign + band] = self._sums[band, sign]
        for k in range(5):
            out[index, SIGNS * BANDS + k] = self._sums[BANDS, k if k < 3 else DEEP if k == 3 else CLEAR]

    def _read(self, piece: Piece) -> None:
        """Set all the sights. The views are seldom in the cache, and a loop this short waits for many at once."""
        for v in range(len(self._views)):
            view = self._views[v]
            for probe in range(3):
                sight = self._sights[3 * v + probe]
                if self._doubts[v, 2]:
                    sight.aim_as(self._sights[3 * (v - 1) + probe])
                else:
                    place = self._pieces.points[piece.probe(probe)]
                    sight.aim(view, place, self._doubts[v, 0], self._doubts[v, 1], self._size / 2)
                sight.read(view)

    def _look(self, v: int, piece: Piece) -> None:
        """Set the signs to their means over a piece's three probes, in one view."""
        sight: Sight
        view: View = self._views[v]
        pieces, size, doubt, third = self._pieces, self._size, self._doubts[v, 0], 1 / 3
        for sign in range(SIGNS):
            self._signs[sign] = 0
        for probe in range(3):
            sight, i = self._sights[3 * v + probe], piece.probe(probe)
            aimed, depth = sight.aimed, pieces.depth[i]
            tight = 2 * self._noise + RANGE_ERROR * depth
            loose = tight + doubt
            if abs(aimed) < 2 * tight:
                self._signs[STRUCK] += third * (1 - abs(aimed) / (2 * tight))
                self._signs[SHIFTED] += third * aimed / (2 * self._noise if self._noise else 2.0)
            if sight.nearest_miss < loose:
                self._signs[NEARLY_STRUCK] += third
            if aimed > SILENT / 2:
                self._signs[SILENCE] += third
                self._signs[SILENT_FROM_AS_NEAR] += third if sight.distance < depth + loose else 0.0
            elif aimed > loose:
                self._signs[PASSED] += third
            elif -sight.distance < aimed < -loose:
                self._signs[HIDDEN] += third
                self._signs[RECEDED] += third if aimed > -2 * size else 0.0
            if sight.least > 0:
                self._signs[FREE_BUT_SILENT if aimed > SILENT / 2 else FREE] += third * sight.free(loose)
                self._signs[DEEP] += third * min(sight.least / (2 * size), 1.0)
            if sight.least_nearby >= size / 2:
                self._signs[CLEAR] += third * min(sight.least_nearby / size - 0.5, 1.0)
            elif sight.least_nearby > -size / 2:
                self._signs[STRUCK_NEARBY] += third
            if probe == 1 and doubt > 0 and abs(view.range_of(pieces.beams[i]) - depth) < tight / 2:
                self._signs[SAME_BEAM] = min(doubt / tight, 1.0)  # It tells only if the sensor has moved.
        self._signs[SHIFTED] = min(abs(self._signs[SHIFTED]), 2.0)  # Noise averages out over a piece; sway does not.


def _band_of(age: float) -> float:
    """Where an age lies among the `AGES`, on a log scale."""
    for band in range(BANDS - 1):
        if age < AGES[band + 1]:
            return band + log(max(age / AGES[band], 1.0)) / log(AGES[band + 1] / AGES[band])
    return BANDS - 1
