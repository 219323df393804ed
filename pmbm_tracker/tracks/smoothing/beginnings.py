"""Where an object was before the filter was sure of it. Positions are complex numbers, x + iy."""

import numpy as np

from pmbm_tracker.arrays import Table
from pmbm_tracker.geometry.plane import unit
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.lidar.objects import MARGIN
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracks.smoothing.joining import Tips
from pmbm_tracker.tracks.smoothing.matrices import IDENTITY
from pmbm_tracker.tracks.smoothing.past import Past
from pmbm_tracker.tracks.smoothing.trajectories import Trajectory

PATIENCE = 0.6
"""Seconds with no return after which the search ends."""
AGILITY = 0.15
"""Seconds in which the search follows the returns, for each metre of the object's length."""
ELBOW_ROOM = 0.8
"""Object lengths from another's centre within which a return is that one's."""
CENTRE_ERROR, DEPTH = 0.2, 0.15
"""Object lengths by which the mean of a few returns is off the centre; object widths by which it lies in front."""


def trace_back(trajectory: Trajectory, others: Table, past: Past, settings: Settings) -> Table:
    """`DETECTION`s before its first, made of returns that none of the `others` explains and whose place is vacated."""
    (first,), (m,), _ = Tips.of([trajectory], False, settings)
    own, lengths = settings.by_class[trajectory.kind], settings.of_classes("object_length")
    place, velocity, found = complex(*m[:2]), complex(*m[2:]), []
    reach, lag = own.object_length / 2 + MARGIN * own.object_width, AGILITY * own.object_length
    time = first
    for step in reversed(past.between(-np.inf, first)):
        T, view, returns = time - step.time, step.coverage.visibility, step.coverage.returns
        if T > PATIENCE or view is None:
            break
        expected, taken = place - velocity * T, others[others["step"] == step.number]
        returns = returns[np.abs(returns - expected) < reach + own.object_speed * T / 4]
        returns = returns[
            (np.abs(returns[:, None] - as_complex(taken["centre"])) > ELBOW_ROOM * lengths[taken["kind"]]).all(1)
        ]
        if len(returns) and len(returns := returns[past.vacated(returns, step.time, first)]):
            centre = returns.mean() + DEPTH * own.object_width * unit(expected - view.origin)
            gain = T / (T + lag)
            place, velocity = (
                expected + gain * (centre - expected),
                velocity - gain * (centre - expected) / (T + 4 * lag),
            )
            time = step.time
            found.append((step.number, time, centre))
    like = trajectory.detections[trajectory.detections["kind"] == trajectory.kind][:1]
    rows = like.repeat(len(found))  # With its extent and its class.
    for row, (number, time, centre) in zip(rows, found, strict=True):
        row["step"], row["time"], row["centre"] = number, time, (centre.real, centre.imag)
    rows["error"], rows["checked"] = (CENTRE_ERROR * own.object_length) ** 2 * IDENTITY, True
    return rows
