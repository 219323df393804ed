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
    """A grid of square cells in the fixed frame, laid out as an OccupancyGrid is."""

    values: Floats
    """(rows, columns) the value of each cell. x grows with the column, and y with the row."""
    resolution: float
    """Side of a cell, in metres."""
    origin: tuple[float, float]
    """The x and y of the outer corner of cell [0, 0]."""
    yaw: float = 0.0
    """Rotation of the grid about its origin, in radians."""


class Event(NamedTuple):
    """A track has crossed a line, or entered or left a zone. These are the columns of the events file."""

    stamp: float
    """When it happened, which can be some seconds before it is known."""
    id: int
    """The track's id."""
    place: str
    """The name of the line or the zone."""
    event: str
    """`forward`, `backward`, `enter` or `leave`."""


class LineCounts(NamedTuple):
    """The crossings of one line so far. Left and right are as seen from the line's first point, facing its second."""

    forward: int
    """The number of crossings from left to right."""
    backward: int
    """The number of crossings from right to left."""


class ZoneCounts(NamedTuple):
    """How one zone has been used."""

    count: int  # type: ignore[assignment]
    """The number of tracks in the zone now, and of `Result.hidden` people whose likeliest place is in it."""
    visits: int
    """The number of times that a track has entered it."""
    seconds: float
    """The time spent in it so far, summed over the tracks."""


class Counts(NamedTuple):
    """The totals of the site's lines and zones, as in `result.counts.lines["door"].forward`."""

    lines: dict[str, LineCounts]
    """The counts of each line, by its name in the site file."""
    zones: dict[str, ZoneCounts]
    """The same for each zone."""


class Hidden(NamedTuple):
    """Someone who was tracked, is now out of sight, and is probably near one place."""

    id: int
    """That of their track. They get it back if they are recognised when they come out."""
    x: float
    y: float
    """Their likeliest place."""
    probability: float
    """That they are within two object lengths of there."""


class Placement(NamedTuple):
    """Where the site's lines and zones lie in one step. They move when, for example, a localiser corrects `map`."""

    pose: Pose
    """The transform from the site's frame to the fixed frame."""
    jump: Pose | None = Pose()
    """The localiser's correction since the last step. It maps the coordinates that a point of the room had in the
    site's frame to those that it has now. None in the first step, after a restart, and when tf has just connected the
    site's frame."""


@dataclass(frozen=True, eq=False)
class Result:
    """What the tracker found in one step, that is, in one `Scan` or `Points`. Positions are in the fixed frame.

    Most programs need only `stamp` and `tracks`.
    """

    stamp: float
    """The input's stamp, in seconds."""
    tracks: np.recarray
    """One record per track, with the fields `TRACK_FIELDS`: `tracks.x`, or `track.x for track in tracks`."""
    foreground: Floats
    """(n, 2) the points that may be from objects. For a `Scan`, these are the returns that are not walls or furniture.
    For `Points`, they are the input in its order, without those outside `region` or in an ignored area."""
    clusters: Ints
    """(n,) a cluster number for each point of the `foreground`. Points with the same number come from one source in
    the filter's likeliest hypothesis. The numbers are not ids, and hold only for this step."""
    hypotheses: int = 0
    """How many hypotheses the filter holds. Each group of objects that are near one another has its own, and this is
    their sum."""
    truncated_weight: float = 0.0
    """The share of the probability, from 0 to 1, that was in the hypotheses which this step dropped. Twice this bounds
    the L1 error of dropping them (section V-D of the paper)."""
    skipped: bool = False
    """True if the input was not used, because it was older than an earlier one, or the last one over again.
    `tracks` is then empty."""
    notes: tuple[str, ...] = ()
    """Messages for your log about this step, such as that the tracker has restarted."""
    drift: Pose = Pose()
    """How far the fixed frame has drifted against the walls, as scan matching measures it. It is the transform from a
    frame in which the walls stand still to the fixed frame. `drift.inverse().apply(tracks.x + 1j * tracks.y)` gives
    positions that stay put in the room when odometry slips or is missing."""
    scores: Floats = field(default_factory=lambda: np.zeros(0))
    """(n,) the log-odds that each point of the `foreground` is from an object: 3 is 95 %. Empty for `Points`."""
    beams: Ints = field(default_factory=lambda: np.zeros(0, int))
    """(n,) the index in the scan's `ranges` of each point of the `foreground`. Empty for `Points`."""
    scan: int = 0
    """The number of this step, from 0. Inputs that were skipped are not counted."""
    time: float = 0.0
    """Seconds since the first step. Unlike `stamp`, it never goes back, and it advances even if stamps repeat."""
    placement: Placement | None = None
    """Where the site lies. None without a site, and while tf does not connect the site's frame."""
    counts: Counts | None = None
    """The totals of the site's lines and zones so far. None without a site."""
    events: tuple[Event, ...] = ()
    """The crossings, entries and exits that this step has added to the `counts`."""
    track_ids: Ints = field(default_factory=lambda: np.zeros(0, int))
    """(n,) the id of the track that each point of the `foreground` belongs to, or 0 if it is none of the `tracks`."""
    hidden: tuple[Hidden, ...] = ()
    """The people who are no longer among the `tracks`, but can still be placed. Empty for `Points`."""

    @property
    def covariances(self) -> Floats:
        """(tracks, 4, 4) the covariance of each track's x, y, vx and vy."""
        return np.stack([self.tracks[name] for name in _COVARIANCE], axis=-1).reshape(-1, 4, 4)
