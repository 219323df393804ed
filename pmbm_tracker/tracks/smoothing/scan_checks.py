"""Corrects a trajectory with the scans that are held: adds where its object was before the filter was sure of it, and
drops the detections that turn out to have been of furniture. Positions are complex numbers, x + iy.
"""

import math

import numpy as np

from pmbm_tracker.arrays import Floats, Places, Table
from pmbm_tracker.geometry.plane import unit
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.lidar.objects import MARGIN
from pmbm_tracker.pmbm.filter import EXISTS
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracks.smoothing.joining import Tips
from pmbm_tracker.tracks.smoothing.rts import IDENTITY
from pmbm_tracker.tracks.smoothing.steps import Past
from pmbm_tracker.tracks.smoothing.trajectories import Trajectory

PATIENCE = 0.6
"""Seconds with no return after which the search ends."""
AGILITY = 0.15
"""Seconds in which the search follows the returns, for each metre of the object's length."""
ELBOW_ROOM = 0.8
"""Object lengths from another's centre within which a return is that one's."""
CENTRE_ERROR, DEPTH = 0.2, 0.15
"""Object lengths by which the mean of a few returns is off the centre; object widths by which it lies in front."""
PAUSE = 1.0
"""Seconds within one object width that make a stay."""
STRUCK = 3
"""Scans that must have struck a place before an object came, with none seeing through it."""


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


def drop_furniture(trajectory: Trajectory, past: Past, settings: Settings) -> None:
    """Drop what the filter doubted, where the place is never free; and stays where something stood already."""
    detections, width = trajectory.detections, settings.object_width
    places, times, new = as_complex(detections["centre"]), detections["time"], ~detections["checked"]
    kept = np.ones(len(detections), bool)
    (doubted,) = (new & (detections["existence"] <= EXISTS)).nonzero()
    for run in np.split(doubted, np.flatnonzero(np.diff(doubted) > 1) + 1) if len(doubted) else ():
        kept[run] = past.vacated(places[run], *times[run[[0, -1]]])
    for stay in _stays(places, times, width):
        place = places[stay].mean()
        (away,) = (np.abs(places[: stay.start] - place) > 2 * width).nonzero()
        if len(away) and new[stay].any():
            (free,), (struck,) = past.witness(np.array([place]), -math.inf, times[away[-1]])
            if struck >= STRUCK and not free and not past.vacated(np.array([place]), *times[stay][[0, -1]]):
                trajectory.furniture.append(place)
    if trajectory.furniture:
        kept &= (np.abs(places[:, None] - trajectory.furniture) > width).all(axis=1)
    detections["checked"] = True
    if kept.any():
        trajectory.detections = detections[kept]


def _stays(places: Places, times: Floats, width: float) -> list[slice]:
    later = times.searchsorted(times + PAUSE)
    still = (later < len(times)) & (np.abs(places.take(later, mode="clip") - places) < width)
    return [slice(*edges) for edges in np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)]
