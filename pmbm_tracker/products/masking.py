"""Which beams of a scan end on a track."""

import numpy as np
from scipy.spatial import cKDTree

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Scan, returns
from pmbm_tracker.settings import Settings

SAME_RETURN = 0.1
"""Metres by which the tracker may have placed a return otherwise than tf does, having matched and deskewed its scan."""
LONGEST_PREDICTION = 0.5
"""Seconds. Older tracks no longer say which returns are theirs."""


def tracked_beams(scan: Scan, result: Result, settings: Settings) -> Mask:
    """For the scan that gave `result`: the foreground clusters that reach into a track. A wall beside one stays."""
    owned = _within(result.tracks, 0.0, result.foreground, settings)
    points = result.foreground[np.isin(result.clusters, result.clusters[owned])]
    if not len(points):
        return np.zeros(len(scan.ranges), bool)
    return _beams(scan, np.isfinite(cKDTree(points).query(returns(scan), distance_upper_bound=SAME_RETURN)[0]))


def predicted_beams(scan: Scan, result: Result, settings: Settings) -> Mask:
    """For a scan that was not tracked: what lies within the outlines of the tracks in view, moved on to its time."""
    lead = scan.stamp - result.stamp
    shown = (result.tracks["hidden"] == 0) & (abs(lead) <= LONGEST_PREDICTION)
    return _beams(scan, _within(result.tracks[shown], lead, returns(scan), settings))


def _within(records: np.recarray, lead: float, xy: Floats, settings: Settings) -> Mask:
    tracks = np.asarray(records)
    centre = np.column_stack([tracks["x"] + lead * tracks["vx"], tracks["y"] + lead * tracks["vy"]])
    extent = np.column_stack([tracks[f"extent_{axes}"] for axes in ("xx", "xy", "xy", "yy")]).reshape(-1, 2, 2)
    scale = settings.of_classes("object_width")[tracks["class"]]
    return Objects(tracks["id"], centre, shape=4 * extent, scale=scale).owners(as_complex(xy)) >= 0


def _beams(scan: Scan, chosen: Mask) -> Mask:
    """From a choice among `returns(scan)` to one among all the beams."""
    beams = (scan.ranges > max(scan.range_min, 0.0)) & (scan.ranges < scan.range_max)
    beams[beams.copy()] = chosen
    return beams
