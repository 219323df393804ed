"""What the past views say of each piece: was its place passed, struck, silent or hidden, and was any near it left?"""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.lidar.foreground.pieces import Pieces
from pmbm_tracker.lidar.foreground.views import SILENT, Sight, Views
from pmbm_tracker.lidar.objects import nearest
from pmbm_tracker.lidar.sweep import Moment, Sweep
from pmbm_tracker.settings import Settings

AGES = np.array([0.12, 0.35, 1.0, 3.0, 10.0, 30.0])
"""Seconds. The views are averaged in bands round these ages."""
RANGE_ERROR = 0.01
"""The share of a range by which cheap lidars err, beyond two standard deviations of their noise."""
SIGNS = (
    *("struck", "free", "free but silent", "hidden", "shifted", "same beam"),
    *("nearly struck", "passed", "silent", "silent from as near", "deep", "receded", "clear", "struck nearby"),
)
_EVER = [SIGNS.index(name) for name in ("struck", "free", "free but silent", "deep", "clear")]
"""These are also given at their highest in any one view."""
COLUMNS = len(SIGNS) * len(AGES) + len(_EVER)
DEPARTURES = 3
"""The youngest bands, for each of which one view is searched for surfaces that have gone."""


class History:
    """One lidar's views, with the pieces that each held."""

    def __init__(self, sweep: Sweep) -> None:
        self.views = Views(sweep)
        self._pieces: dict[int, tuple[Floats, Floats]] = {}

    def remember(self, pieces: Pieces | None, now: Moment, settings: Settings) -> None:
        """Keep the sweep last drawn. What has stood for `settle_time` was there for as long as any view recalls."""
        self._pieces[self.views.latest] = (pieces.centre, pieces.width) if pieces else (np.zeros(0), np.zeros(0))
        self.views.keep(now, settings.settle_time)

    def bands(self, now: Moment) -> tuple[Floats, Floats]:
        """(bands, views) the weights that average each band, and (2 bands,) how full each is and how far away."""
        age, travel = (now[:2] - self.views.moments[self.views.slots, :2]).T
        place = np.interp(np.log(age + 1e-9), np.log(AGES), np.arange(len(AGES)))
        weights = np.maximum(1 - np.abs(place - np.arange(len(AGES))[:, None]), 0)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1)
        return weights.astype(np.float32), np.concatenate([weights.sum(axis=1), weights @ np.tanh(np.sqrt(travel))])

    def signs(self, pieces: Pieces, asked: Ints, bands: Floats, now: Moment, settings: Settings) -> Floats:
        """(asked, COLUMNS) each of `SIGNS` from 0 to 1, averaged over a piece's probes and a band's views."""
        slots, probes, size = self.views.slots[:, None, None], pieces.probes[:, asked], settings.object_width
        sight = self.views.look(slots, pieces.points[probes], np.array(now), size / 2)
        aimed, depth = sight.aimed, pieces.depth[probes].astype(np.float32)
        tight = 2 * settings.sensor_noise + RANGE_ERROR * depth
        loose, miss = tight + sight.doubt, np.abs(aimed)
        silent, free = aimed > SILENT / 2, _free(sight, loose)
        hidden = (aimed < -loose) & (aimed > -sight.distance)
        nearby = np.minimum(np.minimum(np.abs(sight.before), np.abs(sight.after)), np.abs(sight.least))
        same_beam = np.abs(self.views.ranges_of(slots, pieces.beams[probes[1:2]]) - depth[1]) < tight[1] / 2

        signs = np.empty((len(SIGNS), *aimed.shape), np.float32)
        signs[0] = np.maximum(1 - miss / (2 * tight), 0)
        signs[1], signs[2], signs[3] = free * ~silent, free * silent, hidden
        signs[4] = aimed * (miss < 2 * tight) * (1 / settings.sensor_noise if settings.sensor_noise else 1) / 2
        signs[5] = same_beam * np.minimum(sight.doubt / tight[1], 1)  # It is telling only if the sensor has moved.
        signs[6], signs[7], signs[8] = np.minimum(nearby, miss) < loose, (aimed > loose) & ~silent, silent
        signs[9] = silent & (sight.distance < depth + loose)
        signs[10], signs[11] = _ramp(sight.least / (2 * size)), hidden & (aimed > -2 * size)
        signs[12], signs[13] = _ramp(sight.least_nearby / size - 0.5), np.abs(sight.least_nearby) < size / 2
        mean = (signs[:, :, 0] + signs[:, :, 1] + signs[:, :, 2]) * (1 / 3)
        mean[4] = np.minimum(np.abs(mean[4]), 2)  # Noise averages out over a piece, and sway does not.
        return np.concatenate([(bands @ mean).reshape(-1, len(asked)), mean[_EVER].max(axis=1, initial=0)]).T

    def vacated(self, pieces: Pieces, now: Moment, settings: Settings) -> Floats:
        """(pieces, 2 departures) object widths of surface next to each that is now seen through, or is now silent."""
        views = self.views
        vacated: Floats = np.zeros(len(pieces) * 2 * DEPARTURES)
        if len(views.slots):
            ages = now.time - views.moments[views.slots, 0]
            slots = views.slots[np.abs(ages - AGES[:DEPARTURES, None]).argmin(axis=1)]
            points, widths = zip(*(self._pieces[slot] for slot in slots.tolist()), strict=True)
            band = np.arange(DEPARTURES).repeat([len(each) for each in points])
            was, moments = np.concatenate(points), views.moments[slots[band]]
            sight = views.look(np.array([views.latest]), was, moments, 0.0)
            free = _free(sight, 2 * settings.sensor_noise + RANGE_ERROR * sight.distance + sight.doubt)
            if len(gone := free.nonzero()[0]):
                heir = nearest(was[gone], pieces.centre)
                reach = settings.object_width + 2 * settings.object_speed * (now.time - moments[gone, 0])
                amount = (free * np.concatenate(widths))[gone] * (np.abs(was[gone] - pieces.centre[heir]) < reach)
                column = 2 * band[gone] + (sight.aimed[gone] > SILENT / 2)
                vacated = np.bincount(heir * 2 * DEPARTURES + column, amount / settings.object_width, len(vacated))
        return vacated.reshape(len(pieces), -1).astype(np.float32)


def _free(sight: Sight, margin: Floats) -> Floats:
    """From 0 to 1: how surely every beam that may have met a place went past it."""
    return _ramp(sight.least / margin - 0.5)


def _ramp(values: Floats) -> Floats:
    return np.minimum(np.maximum(values, 0), 1)
