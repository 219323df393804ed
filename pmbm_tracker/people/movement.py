# Compiled
"""Where a piece may have come from. A surface that flickers comes from nowhere, and a walker along a line."""

from math import log
from typing import final

import numpy as np

from pmbm_tracker.arrays import Complexes, Singles2
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.plane import norm, squared
from pmbm_tracker.people.history import AGES, RANGE_ERROR, VIEW_PERIOD
from pmbm_tracker.people.pieces import Piece, Pieces
from pmbm_tracker.people.shape import squash
from pmbm_tracker.people.views import SILENT, Sight, View, doubt_between
from pmbm_tracker.settings import Settings

LOOKS = 3
"""The youngest bands, for each of which one view is searched for surfaces that have gone."""
WIDEST = 3.0
"""Object widths. A wider patch that has gone is a wall in a shadow."""


@final
class Departure:
    """A small piece of a past view that is not where it was."""

    piece: Piece
    silent: bool
    hidden: bool

    def __init__(self, piece: Piece, silent: bool, hidden: bool) -> None:
        self.piece, self.silent, self.hidden = piece, silent, hidden


class Movement:
    """Holds the pieces of a few past views against the `latest`. Positions are complex numbers, x + iy."""

    vacated: Singles2
    """(pieces, 2 looks) object widths of surface next to each that is now seen through, or is now silent."""
    _latest: View
    _views: list[View]
    _gone: list[list[Departure]]
    _places: list[Neighbours]
    """These three have an entry for each look."""
    _velocities: Complexes
    _speed: float

    def __init__(self, views: list[View], latest: View, pieces: Pieces, settings: Settings) -> None:
        self._latest, self._speed, self._velocities = latest, settings.object_speed, np.zeros(LOOKS, complex)
        self.vacated, self._views, self._gone = np.zeros((len(pieces.all), 2 * LOOKS), np.float32), [], []
        for look in range(LOOKS if views else 0):
            misfits = [abs(latest.time - view.time - AGES[look]) for view in views]
            self._views.append(views[misfits.index(min(misfits))])
            self._gone.append(self._search(look, pieces, settings.object_width, settings.sensor_noise))
        self._places = [Neighbours([each.piece.centre for each in gone]) for gone in self._gone]

    def _search(self, look: int, pieces: Pieces, size: float, noise: float) -> list[Departure]:
        piece: Piece
        view: View = self._views[look]
        gone, sight, doubt, blur = [], Sight(), doubt_between(view, self._latest), max(view.blur, self._latest.blur)
        for piece in view.pieces:
            sight.aim(self._latest, piece.centre, doubt, blur, 0.0)
            sight.read(self._latest)
            margin = 2 * noise + RANGE_ERROR * sight.distance + doubt
            free, silent = sight.free(margin), sight.aimed > SILENT / 2
            heir = pieces.centres.nearest(piece.centre, size + 2 * self._stride(view)) if free > 0 else -1
            if heir >= 0:
                self.vacated[heir, 2 * look + (1 if silent else 0)] += free * piece.width / size
            missing = free > 0 or (sight.nearest_miss > margin and sight.aimed > -sight.distance)
            if missing and piece.patch.width < WIDEST * size:
                gone.append(Departure(piece, silent, sight.aimed < 0))
        return gone

    def _stride(self, view: View) -> float:
        """How far a typical object has gone since a view."""
        return self._speed * max(self._latest.time - view.time, VIEW_PERIOD)

    def trail(self, piece: Piece, out: Singles2, row: int, column: int) -> None:
        """Write 7 × `LOOKS` inputs, of the nearest small thing that has gone from each view, were it this piece.

        How slowly it would have come, and how radially; how nearly at the sensor's own velocity, as an echo does, and
        at that of the view before; and how unlike in width, silent and hidden it is. All fade to 0 with the speed.
        """
        source: Departure | None
        view: View
        sources = [self._source(look, piece.centre) for look in range(len(self._views))]
        for look in range(len(sources)):
            source = sources[look]
            if source is None:
                return
            self._velocities[look] = (piece.centre - source.piece.centre) * (1 / self._stride(self._views[look]))
        for look in range(len(sources)):
            source, view, velocity, at = sources[look], self._views[look], self._velocities[look], column + look
            assert source
            plausible = 1 / (1 + squared(velocity) / 4) if self._gone[look] else 0.0
            own = (self._latest.origin - view.origin) * (1 / self._stride(view))
            radial = (velocity * (piece.centre - self._latest.origin).conjugate()).real / (piece.distance + 1e-12)
            unlike = abs(log((source.piece.patch.width + 1e-6) / (piece.patch.width + 1e-6)))
            out[row, at] = plausible * (1 - squash(norm(velocity)))
            out[row, at + LOOKS] = plausible * squash(radial)
            out[row, at + 2 * LOOKS] = plausible * (1 - squash(2 * norm(velocity - own)))
            out[row, at + 3 * LOOKS] = plausible * (1 - squash(norm(velocity - self._velocities[look - 1])))
            out[row, at + 4 * LOOKS] = plausible * squash(unlike)
            out[row, at + 5 * LOOKS] = plausible if source.silent else 0.0
            out[row, at + 6 * LOOKS] = plausible if source.hidden else 0.0

    def _source(self, look: int, place: complex) -> Departure | None:
        """The nearest that has gone from one view. If none has, the first of any view stands in."""
        places: Neighbours = self._places[look]
        gone: list[Departure] = self._gone[look]
        if gone:
            return gone[places.nearest(place)]
        for gone in self._gone:
            if gone:
                return gone[0]
        return None
