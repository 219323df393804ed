"""Detections that turn out to have been of static things."""

import math

import numpy as np

from pmbm_tracker.arrays import Floats, Places
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.pmbm.filter import EXISTS
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracks.smoothing.past import Past
from pmbm_tracker.tracks.smoothing.trajectories import Trajectory

PAUSE = 1.0
"""Seconds within one object width that make a stay."""
STRUCK = 3
"""Scans that must have struck a place before an object came, with none seeing through it."""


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
