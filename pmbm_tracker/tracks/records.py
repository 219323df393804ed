# Compiled
"""A track as it is reported, and the rows of `Result.tracks`."""

from math import sqrt
from operator import attrgetter
from struct import Struct
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Indices
from pmbm_tracker.geometry.plane import angle, direction
from pmbm_tracker.geometry.pose import Pose, as_complex
from pmbm_tracker.ggiw.matrices import Matrix, pair, principal_axes, rotation, transformed, zeros
from pmbm_tracker.lidar.objects import Object, Objects
from pmbm_tracker.result import TRACK_DTYPE, TRACK_FIELDS, WHOLE_FIELDS
from pmbm_tracker.settings import Settings

HIDDEN = 0.5
"""A track is marked as hidden when its p_D is under this share of that in the open."""

_ID = attrgetter("id")
_RECORD = np.dtype((np.record, TRACK_DTYPE))
_pack = Struct("".join(["q" if name in WHOLE_FIELDS else "d" for name in TRACK_FIELDS])).pack


class Track:
    """In the tracking frame. Positions are complex numbers, x + iy."""

    id: int
    position: complex
    velocity: complex
    P: Matrix
    extent: Matrix
    existence: float
    p_d: float
    hidden: bool
    kind: int
    certainty: float
    """The probability of that class."""
    travel: float
    score: float
    members: tuple[int, ...]
    """The filter's points that it took in the latest update."""

    def __init__(
        self, id: int, m: Matrix, P: Matrix, extent: Matrix, existence: float, kind: int, certainty: float
    ) -> None:
        self.id, self.position, self.velocity, self.P, self.extent = id, pair(m, 0), pair(m, 2), P, extent
        self.existence, self.kind, self.certainty, self.p_d, self.hidden = existence, kind, certainty, 1.0, False
        self.travel, self.score, self.members = 0.0, 0.0, ()

    def set_p_d(self, p_d: float, in_the_open: float) -> None:
        self.p_d, self.hidden = p_d, p_d < HIDDEN * in_the_open

    def record(self, stamp: float, lead: float, shift: complex, yaw: float, scan: int) -> bytes:
        """Its `TRACK_FIELDS`, `lead` seconds later, in the frame where the tracking frame has this pose."""
        long: float
        short: float
        heading: float
        turn, R = direction(yaw), rotation(yaw)
        position, velocity = (self.position + lead * self.velocity) * turn + shift, self.velocity * turn
        X, P = transformed(self.extent, R), transformed(self.P, _twice(R))
        long, short, heading = principal_axes(X)
        axis = direction(heading)  # The yaw is that of the long axis, towards the end that leads.
        heading = angle(-axis if (velocity * axis.conjugate()).real < 0 else axis)
        return _pack(
            stamp, self.id, position.real, position.imag, velocity.real, velocity.imag,
            X.at(0, 0), X.at(0, 1), X.at(1, 1), 4 * sqrt(long), 4 * sqrt(short), heading, self.existence, self.p_d,
            P.at(0, 0), P.at(0, 1), P.at(1, 1), P.at(2, 2), P.at(2, 3), P.at(3, 3),
            self.hidden, self.kind, self.certainty, self.travel, self.score, scan,
            P.at(0, 2), P.at(0, 3), P.at(1, 2), P.at(1, 3),
        )  # fmt: skip


def _twice(R: Matrix) -> Matrix:
    """The rotation of a position and a velocity together."""
    both = zeros(4, 4)
    for i in range(2):
        for j in range(2):
            both.put(i, j, R.at(i, j))
            both.put(i + 2, j + 2, R.at(i, j))
    return both


def to_report(tracks: list[Track], settings: Settings) -> list[Track]:
    """Those that are past the user's thresholds."""
    existence: float = settings.min_existence
    travel: float = settings.min_travel
    return [each for each in tracks if each.existence >= existence and each.travel >= travel]


def to_records(stamp: float, tracks: list[Track], to_fixed: Pose, lead: float = 0.0, scan: int = 0) -> np.recarray:
    """The tracks in the fixed frame, `lead` seconds later, by rising id."""
    in_order: list[Track] = sorted(tracks, key=_ID)
    rows = bytearray().join([each.record(stamp, lead, to_fixed.shift, to_fixed.yaw, scan) for each in in_order])
    return np.ndarray.__new__(np.recarray, len(tracks), _RECORD, rows)


def cell_of_each(cells: list[tuple[int, ...]], count: int) -> Any:
    """For each of the filter's `count` points, which of the `cells` holds it."""
    result = np.empty(count, np.intp)
    labels: Indices = result
    for label in range(len(cells)):
        for point in cells[label]:
            labels[point] = label
    return result


def ids_by_association(tracks: list[Track], count: int) -> Any:
    """For each of the filter's `count` points, the id of the track that took it, or 0."""
    point: int
    result = np.zeros(count, np.intp)
    ids: Indices = result
    for each in tracks:
        for point in each.members:
            ids[point] = each.id
    return result


def ids_by_outline(tracks: list[Track], to_fixed: Pose, lead: float, xy: Any, settings: Settings) -> Any:
    """For each point of the fixed frame, the id of the track whose outline holds it `lead` seconds later, or 0."""
    objects, ids = [], [0]
    for each in tracks:
        width = settings.by_class[each.kind].object_width
        objects.append(Object(each.position + lead * each.velocity, each.velocity, each.extent * 4, width))
        ids.append(each.id)
    return np.array(ids)[Objects(objects).owners(to_fixed.inverse().apply(as_complex(xy))) + 1]
