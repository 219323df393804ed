# Compiled
"""Which beams of a scan end on a track. Points are complex numbers, x + iy."""

from functools import lru_cache

import numpy as np

from pmbm_tracker.arrays import Complexes, Flags, Mask, Places
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.ggiw.matrices import covariance
from pmbm_tracker.lidar.objects import Object, Objects
from pmbm_tracker.result import Result
from pmbm_tracker.scan import MOST_LIDARS, Scan, returns
from pmbm_tracker.settings import Settings

FRINGE = 0.1
"""Metres round a track's returns that go with them. Mixed pixels and hands lie there, which the filter is not given."""
LONGEST_PREDICTION = 0.5
"""Seconds. Older tracks no longer say which returns are theirs."""


def tracked_beams(scan: Scan, result: Result, settings: Settings) -> Mask:
    """For the scan that gave `result`: the foreground clusters that reach into a track. A wall beside one stays."""
    foreground, clusters = as_complex(result.foreground), result.clusters
    owned = np.zeros(clusters.max(initial=0) + 2, bool)  # The last stands for the cluster -1.
    owned[clusters[_within(result.tracks, 0.0, foreground, settings)]] = True
    tracked, places = np.zeros(len(scan.ranges), bool), places_of(scan)
    tracked[result.beams[owned[clusters]]] = True
    return _beams(scan, _near(places, Neighbours(places[tracked[_hits(scan)]].tolist())))


def predicted_beams(scan: Scan, result: Result, settings: Settings) -> Mask:
    """For a scan that was not tracked: what lies within the outlines of the tracks in view, moved on to its time."""
    lead = scan.stamp - result.stamp
    shown = (result.tracks["hidden"] == 0) & (abs(lead) <= LONGEST_PREDICTION)
    return _beams(scan, _within(result.tracks[shown], lead, places_of(scan), settings))


@lru_cache(maxsize=MOST_LIDARS)
def places_of(scan: Scan) -> Places:
    """A scan's returns, which several outputs need."""
    return as_complex(returns(scan))


def _within(tracks: np.recarray, lead: float, points: Places, settings: Settings) -> Mask:
    """Whether each point is some track's, `lead` seconds on. An outline is at two standard deviations."""
    objects, columns = [], ["x", "y", "vx", "vy", "extent_xx", "extent_xy", "extent_yy", "class"]
    for x, y, vx, vy, xx, xy, yy, kind in np.asarray(tracks)[columns].tolist():
        shape, width = covariance(xx, xy, yy) * 4, settings.by_class[kind].object_width
        objects.append(Object(complex(x, y), complex(vx, vy), shape, width).after(lead))
    return Objects(objects).owners(points) >= 0


def _near(points: Complexes, targets: Neighbours) -> Mask:
    result = np.empty(len(points), bool)
    near: Flags = result
    for i in range(len(points)):
        near[i] = targets.nearest(points[i], FRINGE) >= 0
    return result


def _beams(scan: Scan, chosen: Mask) -> Mask:
    """From a choice among `returns(scan)` to one among all the beams."""
    beams = _hits(scan)
    beams[beams.copy()] = chosen
    return beams


def _hits(scan: Scan) -> Mask:
    return (scan.ranges > max(scan.range_min, 0.0)) & (scan.ranges < scan.range_max)
