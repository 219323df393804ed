"""What the past views say of each piece: was its place passed, struck, silent or hidden, and what has left since?

Lidars share no views, because at different heights they see through each other's furniture.
"""

from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.lidar.foreground.pieces import Pieces
from pmbm_tracker.lidar.foreground.views import SILENT, VIEW_PERIOD, Sight, Views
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


class Departures(NamedTuple):
    """The pieces of a few past views that are not where they were. Positions are complex."""

    view: Ints
    """Which of the `DEPARTURES` views each is from."""
    centre: Floats
    width: Floats
    patch_width: Floats
    free: Floats
    """From 0 to 1, how surely its place is seen through now."""
    silent: Mask
    hidden: Mask
    ages: Floats
    """Of each view."""
    shifts: Floats
    """How far the sensor has come since each view."""


class History:
    """One lidar's views, with the pieces that each held."""

    def __init__(self, sweep: Sweep) -> None:
        self.views = Views(sweep)
        self._pieces: dict[int, Floats] = {}
        """For each slot, the centre, the width and the width of the patch of each piece, in three rows."""

    def remember(self, pieces: Pieces | None, now: Moment, settings: Settings) -> None:
        """Keep the sweep last drawn. What has stood for `settle_time` was there for as long as any view recalls."""
        rows = (pieces.centre, pieces.width, pieces.patch_width[pieces.patch]) if pieces else ((), (), ())
        self._pieces[self.views.latest] = np.array(rows, complex)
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
        same_beam = np.abs(self.views.ranges_of(slots, pieces.beams[probes[1:2]]) - depth[1]) < tight[1] / 2

        signs = np.empty((len(SIGNS), *aimed.shape), np.float32)
        signs[0] = np.maximum(1 - miss / (2 * tight), 0)
        signs[1], signs[2], signs[3] = free * ~silent, free * silent, hidden
        signs[4] = aimed * (miss < 2 * tight) * (1 / settings.sensor_noise if settings.sensor_noise else 1) / 2
        signs[5] = same_beam * np.minimum(sight.doubt / tight[1], 1)  # It is telling only if the sensor has moved.
        signs[6], signs[7], signs[8] = _nearest_miss(sight) < loose, (aimed > loose) & ~silent, silent
        signs[9] = silent & (sight.distance < depth + loose)
        signs[10], signs[11] = _ramp(sight.least / (2 * size)), hidden & (aimed > -2 * size)
        signs[12], signs[13] = _ramp(sight.least_nearby / size - 0.5), np.abs(sight.least_nearby) < size / 2
        mean = (signs[:, :, 0] + signs[:, :, 1] + signs[:, :, 2]) * (1 / 3)
        mean[4] = np.minimum(np.abs(mean[4]), 2)  # Noise averages out over a piece, and sway does not.
        return np.concatenate([(bands @ mean).reshape(-1, len(asked)), mean[_EVER].max(axis=1, initial=0)]).T

    def departures(self, now: Moment, settings: Settings) -> Departures | None:
        """Hold the pieces of past views against the present one."""
        views = self.views
        if not len(views.slots):
            return None
        slots = views.slots[np.abs(now.time - views.moments[views.slots, 0] - AGES[:DEPARTURES, None]).argmin(axis=1)]
        past, then = [self._pieces[slot] for slot in slots.tolist()], views.moments[slots]
        view, pieces = np.arange(DEPARTURES).repeat([each.shape[1] for each in past]), np.concatenate(past, axis=1)
        sight = views.look(np.array([views.latest]), pieces[0], then[view], 0.0)
        margin = 2 * settings.sensor_noise + RANGE_ERROR * sight.distance + sight.doubt
        free = _free(sight, margin)
        (gone,) = (((_nearest_miss(sight) > margin) & (sight.aimed > -sight.distance)) | (free > 0)).nonzero()
        (centre, width, patch_width), aimed = pieces[:, gone], sight.aimed[gone]
        since = np.maximum(now.time - then[:, 0], VIEW_PERIOD), views.origins[views.latest] - views.origins[slots]
        return Departures(
            view[gone], centre, width.real, patch_width.real, free[gone], aimed > SILENT / 2, aimed < 0, *since
        )


def _nearest_miss(sight: Sight) -> Floats:
    """Metres between a place and the nearest return among the beams that may have met it."""
    return np.abs([sight.aimed, sight.before, sight.after, sight.least]).min(axis=0)


def _free(sight: Sight, margin: Floats) -> Floats:
    """From 0 to 1: how surely every beam that may have met a place went past it."""
    return _ramp(sight.least / margin - 0.5)


def _ramp(values: Floats) -> Floats:
    return np.minimum(np.maximum(values, 0), 1)
