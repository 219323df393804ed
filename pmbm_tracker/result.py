"""What the tracker gives out. Everything is in the fixed frame."""

from dataclasses import dataclass, field

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.geometry.pose import Pose

TRACK_FIELDS = (
    *("stamp", "id", "x", "y", "vx", "vy", "extent_xx", "extent_xy", "extent_yy"),
    *("length", "width", "yaw", "existence", "detection_probability"),
    *("cov_xx", "cov_xy", "cov_yy", "cov_vxvx", "cov_vxvy", "cov_vyvy", "hidden"),
    *("class", "class_probability", "travel", "score"),
)
"""The columns of tracks.csv and the fields of `Result.tracks`."""

TRACK_DTYPE = np.dtype([(name, np.int64 if name in ("id", "hidden", "class") else np.float64) for name in TRACK_FIELDS])


@dataclass(frozen=True, eq=False)
class Grid:
    """A raster. `values[row, column]` has x along the columns, as in an OccupancyGrid."""

    values: Floats
    resolution: float
    """Side of a cell, in metres."""
    origin: tuple[float, float]
    """The outer corner of cell [0, 0]."""
    yaw: float = 0.0
    """Rotation of the raster about its origin, in radians."""


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of one step."""

    stamp: float
    tracks: np.recarray
    """One record per track, with the fields `TRACK_FIELDS`: `tracks.x`, or `track.x for track in tracks`."""
    foreground: Floats
    """(n, 2) the points that may be of objects."""
    clusters: Ints
    """(n,) each point's cell in the best hypothesis."""
    hypotheses: int = 0
    """Global hypotheses held, summed over the independent groups."""
    truncated_weight: float = 0.0
    """Weight of the hypotheses cut in this step. Twice this bounds the L1 error of the cut (section V-D)."""
    skipped: bool = False
    """The input was not used, because it came late; `tracks` is then empty."""
    notes: tuple[str, ...] = ()
    """Things that happened in this step and deserve one log line each."""
    drift: Pose = Pose()
    """From the tracker's own frame, which scan matching holds still, to the fixed frame."""
    scores: Floats = field(default_factory=lambda: np.zeros(0))
    """(n,) the log-odds that each point of the `foreground` is an object's. Bare points have none."""
