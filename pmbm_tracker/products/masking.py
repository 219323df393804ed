"""Which beams of a scan end on a track. Points are complex numbers, x + iy."""

from functools import lru_cache

import numpy as np

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.result import Result
from pmbm_tracker.scan import MOST_LIDARS, Scan, returns
from pmbm_tracker.settings import Settings

SAME_RETURN = 0.1
"""Metres by which the tracker may have placed a return otherwise than tf does, having matched and deskewed its scan."""
LONGEST_PREDICTION = 0.5
"""Seconds. Older tracks no longer say which returns are theirs."""
MARGIN = 0.375
"""Object widths round a track's outline in which its returns may fall: a foot, a bag, the corner of a car."""
MANY_PAIRS = 100_000
"""Pairs of points that take about a millisecond to compare."""


def tracked_beams(scan: Scan, result: Result, settings: Settings) -> Mask:
    """For the scan that gave `result`: the foreground clusters that reach into a track. A wall beside one stays."""
    foreground, clusters = as_complex(result.foreground), result.clusters
    owned = np.zeros(clusters.max(initial=0) + 2, bool)  # The last stands for the cluster -1.
    owned[clusters[_within(result.tracks, 0.0, foreground, settings)]] = True
    return _beams(scan, _near(places_of(scan), foreground[owned[clusters]]))


def predicted_beams(scan: Scan, result: Result, settings: Settings) -> Mask:
    """For a scan that was not tracked: what lies within the outlines of the tracks in view, moved on to its time."""
    lead = scan.stamp - result.stamp
    shown = (result.tracks["hidden"] == 0) & (abs(lead) <= LONGEST_PREDICTION)
    return _beams(scan, _within(result.tracks[shown], lead, places_of(scan), settings))


@lru_cache(maxsize=MOST_LIDARS)
def places_of(scan: Scan) -> Floats:
    """A scan's returns, which several outputs need."""
    return as_complex(returns(scan))


def _within(records: np.recarray, lead: float, points: Floats, settings: Settings) -> Mask:
    """Whether each point lies within the outline and margin of the nearest track, among those of any one width."""
    tracks, within = np.asarray(records), np.zeros(len(points), bool)
    widths = settings.of_classes("object_width")[tracks["class"]]
    centres = tracks["x"] + lead * tracks["vx"] + 1j * (tracks["y"] + lead * tracks["vy"])
    xx, xy, yy = tracks["extent_xx"], tracks["extent_xy"], tracks["extent_yy"]
    # The outline is at two standard deviations. In the direction u, its radius r has 1 / r^2 = mean + Re(skew u^2).
    divisor = 8 * (xx * yy - xy * xy) + 1e-18
    mean, skew = (xx + yy + 1e-9) / divisor, (yy - xx + 2j * xy) / divisor
    for width in set(widths.tolist()):
        (rows,) = (widths == width).nonzero()
        owner = rows[np.abs(points[:, None] - centres[rows]).argmin(axis=1)]
        offset = points - centres[owner] + 1e-9
        distance = np.abs(offset)
        radius = np.abs(mean[owner] + (skew[owner] * offset * offset).real / distance**2) ** -0.5
        within |= distance - radius < MARGIN * width
    return within


def _near(points: Floats, targets: Floats) -> Mask:
    """Whether each point is within `SAME_RETURN` of a target. Only pairs that are that close along x are tried."""
    targets = np.sort(targets)
    first, end = np.searchsorted(targets.real, [points.real - SAME_RETURN, points.real + SAME_RETURN])
    many = (end - first).sum() > MANY_PAIRS  # In so dense a scan, a few of the targets settle most of the points.
    near = _near(points, targets[::8]) if many else np.zeros(len(points), bool)
    counts = np.where(near, 0, end - first)
    point = np.arange(len(points)).repeat(counts)
    target = np.arange(len(point)) + (end - counts.cumsum())[point]
    near[point[np.abs(points[point] - targets[target]) < SAME_RETURN]] = True
    return near


def _beams(scan: Scan, chosen: Mask) -> Mask:
    """From a choice among `returns(scan)` to one among all the beams."""
    beams = (scan.ranges > max(scan.range_min, 0.0)) & (scan.ranges < scan.range_max)
    beams[beams.copy()] = chosen
    return beams
