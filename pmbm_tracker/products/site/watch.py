"""A site as one tracker has it: where it lies now, what it hides, and what has been counted."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Mask, Places
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.products.site.counting import Counter
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.result import Placement, Result
from pmbm_tracker.scan import MOST_LIDARS, Points, Scan
from pmbm_tracker.settings import Settings

STILL = 1e-6
"""Metres. A frame that moves by less stands still."""


class ZoneState(NamedTuple):
    """What the density says of a zone."""

    clear: float
    expected: float
    """As from `Tracker.clear_probability` and `Tracker.expected_count`."""
    in_view: float
    """The share of its floor that the lidars see."""


class Jumps:
    """Tells a jump of the site's frame from motion.

    A site is fixed either to the room or to the lidar. Only if it has moved against both has it jumped.
    """

    def __init__(self) -> None:
        self._room: Pose | None = None
        self._lidars: dict[str, Pose] = {}
        """In the site's frame at the last step: the tracker's own frame, and each lidar."""

    def placement(self, pose: Pose, drift: Pose, data: Scan | Points | None) -> Placement:
        """For the next step. `pose` and `drift` place the site's frame and the tracker's own in the fixed frame."""
        name, lidar = (data.frame, Pose.of(data.pose)) if isinstance(data, Scan) else ("", Pose())
        room, lidar = pose.to(drift), pose.to(lidar)
        before, self._room = self._room, room
        rides = self._lidars.pop(name, lidar).to(lidar).size < STILL
        self._lidars = dict(list(self._lidars.items())[1 - MOST_LIDARS :]) | {name: lidar}
        if before is None:
            return Placement(pose, None)
        return Placement(pose, Pose() if rides or before.to(room).size < STILL else room @ before.inverse())


class Watch:
    def __init__(self, site: Site, settings: Settings) -> None:
        self.site, self.counter, self._jumps = site, Counter(site, settings), Jumps()
        self.pose: Pose | None = Pose()
        """Of the site's frame in the fixed frame, or None if that is unknown. The pipeline sets it from tf."""

    def ignores(self, points: Places) -> Mask:
        """Whether each of these points of the fixed frame is in an area to ignore."""
        return _ignored(self.site, self.pose, points)

    def add(self, result: Result, data: Scan | Points, is_first: bool) -> Result:
        """The result of a step, placed and counted."""
        if is_first or self.pose is None:
            self._jumps = Jumps()
        placement = None if self.pose is None else self._jumps.placement(self.pose, result.drift, data)
        return self.counter.add(without_ignored(replace(result, placement=placement), self.site))


def without_ignored(result: Result, site: Site) -> Result:
    """A track that walks into an ignored area has no returns there, but would coast on for some scans."""
    if not (result.placement and len(result.tracks) and site.has_ignored_areas):
        return result
    ignored = _ignored(site, result.placement.pose, result.tracks["x"] + 1j * result.tracks["y"])
    if not ignored.any():
        return result
    ids = np.where(np.isin(result.track_ids, result.tracks["id"][ignored]), 0, result.track_ids)
    return replace(result, tracks=result.tracks[~ignored].view(np.recarray), track_ids=ids)


def _ignored(site: Site, pose: Pose | None, points: Places) -> Mask:
    return np.zeros(points.shape, bool) if pose is None else site.ignores(pose.inverse().apply(points))
