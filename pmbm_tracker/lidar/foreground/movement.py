"""Where a piece may have come from. A surface that flickers comes from nowhere, and a walker along a line."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.lidar.foreground.history import DEPARTURES, Departures
from pmbm_tracker.lidar.foreground.pieces import Pieces
from pmbm_tracker.lidar.foreground.shape import squash
from pmbm_tracker.lidar.objects import nearest
from pmbm_tracker.settings import Settings

WIDEST = 3.0
"""Object widths. A wider patch that has gone is a wall in a shadow."""
TRAIL_COLUMNS = 7 * DEPARTURES


def vacated(pieces: Pieces, gone: Departures | None, settings: Settings) -> Floats:
    """(pieces, 2 departures) object widths of surface next to each that is now seen through, or is now silent."""
    if gone is None or not len(gone.view):
        return np.zeros((len(pieces), 2 * DEPARTURES), np.float32)
    heir = nearest(gone.centre, pieces.centre)
    reach = settings.object_width + 2 * settings.object_speed * gone.ages[gone.view]
    amount = gone.free * gone.width * (np.abs(gone.centre - pieces.centre[heir]) < reach) / settings.object_width
    totals = np.bincount(2 * (heir * DEPARTURES + gone.view) + gone.silent, amount, 2 * DEPARTURES * len(pieces))
    return totals.reshape(len(pieces), -1).astype(np.float32)


def trail(pieces: Pieces, asked: Ints, origin: complex, gone: Departures | None, settings: Settings) -> Floats:
    """(asked, TRAIL_COLUMNS) of the nearest small thing that has gone from each view, were it the piece itself.

    How slowly it would have come, and how radially; how nearly at the sensor's own velocity, as an echo does, and at
    that of the view before; and how unlike in width, silent and hidden it is. All fade to 0 with the speed.
    """
    if gone is None or not len(small := (gone.patch_width < WIDEST * settings.object_width).nonzero()[0]):
        return np.zeros((len(asked), TRAIL_COLUMNS))
    centre, of_view = pieces.centre[asked], gone.view[small] == np.arange(DEPARTURES)[:, None, None]
    source = small[np.where(of_view, np.abs(centre[:, None] - gone.centre[small]), np.inf).argmin(axis=2)]
    stride = settings.object_speed * gone.ages[:, None]
    velocity = (centre - gone.centre[source]) / stride
    plausible = of_view.any(axis=2) / (1 + (np.abs(velocity) / 2) ** 2)
    columns = [
        1 - squash(np.abs(velocity)),
        squash((velocity * (centre - origin).conj()).real / pieces.distance[asked]),
        1 - squash(2 * np.abs(velocity - gone.shifts[:, None] / stride)),
        1 - squash(np.abs(velocity - velocity[np.arange(DEPARTURES) - 1])),
        squash(np.abs(np.log((gone.patch_width[source] + 1e-6) / (pieces.patch_width[pieces.patch[asked]] + 1e-6)))),
        gone.silent[source],
        gone.hidden[source],
    ]
    return (np.array(columns) * plausible).reshape(TRAIL_COLUMNS, -1).T
