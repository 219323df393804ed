"""From the filter's estimate to what the user and the front end are told."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.ggiw.matrices import principal_axes, rotation
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.pose import Pose, as_complex, as_xy
from pmbm_tracker.pmbm.density import Components
from pmbm_tracker.pmbm.identity import Identity
from pmbm_tracker.pmbm.sensor import Cell
from pmbm_tracker.result import TRACK_DTYPE, TRACK_FIELDS, Result

_UPPER = ([0, 0, 1], [0, 1, 1])


def no_tracks() -> np.recarray:
    return np.zeros(0, TRACK_DTYPE).view(np.recarray)


def skipped(stamp: float) -> Result:
    return Result(stamp, no_tracks(), np.empty((0, 2)), np.empty(0, int), skipped=True)


def describe(estimate: Components, identities: list[Identity], hidden: Floats, time: float) -> Objects:
    density = estimate.density
    return Objects(
        ids=np.array([each.id for each in identities], int),
        centre=density.position,
        velocity=density.m[:, 2:4],
        shape=4 * density.extent,  # A uniform ellipse has half-axes of two standard deviations.
        covariance=density.position_covariance,
        travelled=np.array([each.travelled for each in identities]),
        still=np.array([time - each.resting_since for each in identities]),
        hidden=hidden,
    )


def to_records(stamp: float, estimate: Components, objects: Objects, p_d: Floats, to_fixed: Pose) -> np.recarray:
    """The tracks in the fixed frame, by rising id."""
    position, velocity = objects.centre, objects.velocity
    matrices = np.array([objects.shape / 4, objects.covariance, estimate.density.P[:, 2:4, 2:4]])
    if to_fixed != Pose():
        R = rotation(np.array([to_fixed.yaw]))[0]
        position, velocity, matrices = in_fixed_frame(position, to_fixed), velocity @ R.T, R @ matrices @ R.T
    major, minor, yaw = principal_axes(matrices[0])
    yaw += np.pi * (velocity[:, 0] * np.cos(yaw) + velocity[:, 1] * np.sin(yaw) < 0) * np.where(yaw > 0, -1, 1)
    extent, covariance, velocity_covariance = matrices[:, :, _UPPER[0], _UPPER[1]].swapaxes(1, 2)
    columns = (
        *(stamp, objects.ids, *position.T, *velocity.T, *extent, 4 * np.sqrt(major), 4 * np.sqrt(minor), yaw),
        *(estimate.weight, p_d, *covariance, *velocity_covariance, objects.hidden),
    )
    records = np.empty(len(estimate), TRACK_DTYPE)
    for name, column in zip(TRACK_FIELDS, columns, strict=True):
        records[name] = column
    return records[objects.ids.argsort()].view(np.recarray)


def in_fixed_frame(xy: Floats, to_fixed: Pose) -> Floats:
    return as_xy(to_fixed.apply(as_complex(xy)))


def cluster_labels(cells: list[Cell]) -> Ints:
    """The cell of each point, given a partition."""
    labels = [0] * sum(map(len, cells))
    for label, cell in enumerate(cells):
        for point in cell:
            labels[point] = label
    return np.array(labels, int)
