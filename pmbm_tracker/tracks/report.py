"""From the filter's estimate to what the user and the front end are told."""

import cmath
import math
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.geometry.pose import Pose, as_complex, as_xy
from pmbm_tracker.ggiw.matrices import rotation
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.pmbm.density import Components
from pmbm_tracker.pmbm.sensor import Cell
from pmbm_tracker.result import TRACK_DTYPE, Result
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracks.identity import Identity

HIDDEN = 0.5
"""A track is marked as hidden when its p_D is under this share of that in the open."""

_RECORD = np.dtype((np.record, TRACK_DTYPE))


def no_tracks() -> np.recarray:
    return np.zeros(0, _RECORD).view(np.recarray)


def skipped(stamp: float) -> Result:
    return Result(stamp, no_tracks(), np.empty((0, 2)), np.empty(0, int), skipped=True)


def is_hidden(p_d: Floats, settings: Settings) -> Mask:
    return p_d < HIDDEN * settings.detection_probability


def describe(estimate: Components, identities: list[Identity], hidden: Floats, scales: Floats) -> Objects:
    density = estimate.density
    return Objects(
        ids=np.array([each.id for each in identities], int),
        centre=density.position,
        velocity=density.m[:, 2:4],
        shape=4 * density.extent,  # A uniform ellipse has half-axes of two standard deviations.
        covariance=density.position_covariance,
        hidden=hidden,
        scale=scales[estimate.kind],
    )


class Findings(NamedTuple):
    """What is to be said of the confirmed tracks, in the tracking frame."""

    estimate: Components
    objects: Objects
    existence: Floats
    p_d: Floats
    shown: Mask

    def after(self, seconds: float) -> "Findings":
        density, m = self.estimate.density, self.estimate.density.m.copy()
        m[:, :2] += seconds * m[:, 2:4]
        estimate = replace(self.estimate, density=replace(density, m=m))
        return self._replace(estimate=estimate, objects=self.objects.after(seconds))


def to_records(stamp: float, findings: Findings, to_fixed: Pose) -> np.recarray:
    """The `shown` tracks in the fixed frame, by rising id."""
    estimate, objects, existence, p_d, shown = findings
    extent = objects.shape / 4
    states = estimate.density.m[:, :4], estimate.density.P[:, :4, :4]
    if to_fixed != Pose():
        R = rotation(np.array([to_fixed.yaw]))[0]
        both = np.zeros((4, 4))
        both[:2, :2] = both[2:, 2:] = R
        shift = (to_fixed.shift.real, to_fixed.shift.imag, 0.0, 0.0)
        extent, states = R @ extent @ R.T, (states[0] @ both.T + shift, both @ states[1] @ both.T)
    certainty = np.ones(len(estimate)) if estimate.classes is None else estimate.classes.max(axis=1)
    columns = (objects.ids, *states, extent, existence, p_d, objects.hidden, estimate.kind, certainty)
    rows = sorted(
        _record(stamp, *row) for row in compress(zip(*(each.tolist() for each in columns), strict=True), shown)
    )
    return np.array(rows, _RECORD).view(np.recarray)


def _record(stamp: float, id: int, m: Any, P: Any, X: Any, existence: float, p_d: float, *rest: Any) -> tuple[Any, ...]:
    """One track's `TRACK_FIELDS`. The yaw is that of the long axis, towards the end that leads."""
    (xx, xy), (_, yy) = X
    mean, (radius, angle) = (xx + yy) / 2, cmath.polar(complex((xx - yy) / 2, xy))
    axis = cmath.rect(1.0, angle / 2)
    yaw = cmath.phase(-axis if m[2] * axis.real + m[3] * axis.imag < 0 else axis)
    size = 4 * math.sqrt(mean + radius), 4 * math.sqrt(max(mean - radius, 0.0))
    covariances = P[0][0], P[0][1], P[1][1], P[2][2], P[2][3], P[3][3]
    return stamp, id, *m, xx, xy, yy, *size, yaw, existence, p_d, *covariances, *rest


def in_fixed_frame(xy: Floats, to_fixed: Pose) -> Floats:
    return as_xy(to_fixed.apply(as_complex(xy)))


def cluster_labels(cells: list[Cell]) -> Ints:
    """The cell of each point, given a partition."""
    labels = [0] * sum(map(len, cells))
    for label, cell in enumerate(cells):
        for point in cell:
            labels[point] = label
    return np.array(labels, int)
