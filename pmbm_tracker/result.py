"""What the tracker gives out. Everything is in the fixed frame."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.geometry.pose import Pose

TRACK_FIELDS = (
    *("stamp", "id", "x", "y", "vx", "vy", "extent_xx", "extent_xy", "extent_yy"),
    *("length", "width", "yaw", "existence", "detection_probability"),
    *("cov_xx", "cov_xy", "cov_yy", "cov_vxvx", "cov_vxvy", "cov_vyvy", "hidden"),
    *("class", "class_probability", "travel", "score", "scan"),
    *("cov_xvx", "cov_xvy", "cov_yvx", "cov_yvy"),
)
"""The columns of tracks.csv and the fields of `Result.tracks`."""

WHOLE_FIELDS = ("id", "hidden", "class", "scan")
"""Those that are whole numbers."""

TRACK_DTYPE = np.dtype([(name, np.int64 if name in WHOLE_FIELDS else np.float64) for name in TRACK_FIELDS])

_COVARIANCE = (
    *("cov_xx", "cov_xy", "cov_xvx", "cov_xvy"),
    *("cov_xy", "cov_yy", "cov_yvx", "cov_yvy"),
    *("cov_xvx", "cov_yvx", "cov_vxvx", "cov_vxvy"),
    *("cov_xvy", "cov_yvy", "cov_vxvy", "cov_vyvy"),
)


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


class Event(NamedTuple):
    """A track has crossed a line, or entered or left a zone. These are the columns of the events file."""

    stamp: float
    """When it happened, which can be some seconds before it is known."""
    id: int
    place: str
    """The name of the line or the zone."""
    event: str
    """`forward`, `backward`, `enter` or `leave`."""


class LineCounts(NamedTuple):
    """The crossings so far. Forward is from left to right, looking from the line's first point to its second."""

    forward: int
    backward: int


class ZoneCounts(NamedTuple):
    count: int  # type: ignore[assignment]
    """The tracks in it now."""
    visits: int
    """The entries so far."""
    seconds: float
    """Spent in it so far, summed over the tracks."""


class Counts(NamedTuple):
    """Of the site's lines and zones, by their names."""

    lines: dict[str, LineCounts]
    zones: dict[str, ZoneCounts]


class Placement(NamedTuple):
    """Where the site lies in one step."""

    pose: Pose
    """Of the site's frame, in the fixed frame."""
    jump: Pose | None = Pose()
    """What a localiser has done since the last step, as the motion that it gives to things that stand still in the
    site's frame. None if this step does not follow on from the last."""


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of one step."""

    stamp: float
    tracks: np.recarray
    """One record per track, with the fields `TRACK_FIELDS`: `tracks.x`, or `track.x for track in tracks`."""
    foreground: Floats
    """(n, 2) the points that may be of objects. Bare points keep their order, less those in areas that are left out."""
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
    beams: Ints = field(default_factory=lambda: np.zeros(0, int))
    """(n,) the index in the scan's `ranges` of each point of the `foreground`. Bare points have none."""
    scan: int = 0
    """The number of this step, from 0. Inputs that were skipped are not counted."""
    time: float = 0.0
    """Seconds since the first step. It never runs back, and it goes on where stamps repeat."""
    placement: Placement | None = None
    """None without a site, and while tf does not connect the site's frame."""
    counts: Counts | None = None
    """None without a site."""
    events: tuple[Event, ...] = ()
    """What this step has added to the counts."""
    track_ids: Ints = field(default_factory=lambda: np.zeros(0, int))
    """(n,) the id of the track that each point of the `foreground` belongs to, or 0 if it is none of the `tracks`."""

    @property
    def covariances(self) -> Floats:
        """(tracks, 4, 4) the covariance of each track's x, y, vx and vy."""
        return np.stack([self.tracks[name] for name in _COVARIANCE], axis=-1).reshape(-1, 4, 4)
