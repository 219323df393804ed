"""Cuts a point cloud to a height band, and turns it into the scan that a planar lidar would have given."""

import math
from dataclasses import replace

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.scan import Scan

BEAM_SPACINGS = (math.radians(0.2), math.radians(3.0))
"""Radians. A finer scan only costs time; a wider gap between points is empty space, not the next beam."""
DEFAULT_SPACING = math.radians(0.5)
"""Radians between beams, until a cloud has points enough to tell."""
ENOUGH_GAPS = 20
"""Pairs of neighbouring bearings that it takes to tell the spacing."""
SAME_BEARING = 1e-4
"""Radians. Points closer than this are rings or echoes of one beam."""
NARROWEST_VIEW = math.radians(30.0)
"""Radians. No lidar sees less, so a cloud this narrow is a lone object in the open and says nothing of the view."""
NARROWEST_BLIND_ARC = math.radians(20.0)
"""Radians. An arc this wide from which no point has ever come is outside the sensor's view."""
SHORTEST_REACH = 10.0
"""Metres that any lidar sees; beyond this, only as far as it has shown."""
SAMPLED_RAYS = 2000
"""About so many of a cloud's points show its rings."""
NEARLY_LEVEL = math.cos(math.radians(10.0))
"""A smaller tilt lays a ring level on a bearing or two, which says nothing of the others."""
NEAREST_RETURN = 0.05
"""Metres. Drivers put the beams that found nothing at the origin."""


class CloudFlattener:
    """One sensor's clouds as scans. A cloud does not state its beams, view or reach, so they are learned."""

    def __init__(self) -> None:
        self._seen = np.zeros(round(math.tau / DEFAULT_SPACING), bool)
        self._angle_min = -math.pi
        self._learned = False
        self._reach = SHORTEST_REACH
        self._flattest = np.zeros(2)
        """How far any of its rays so far stays within the band: as it is mounted, and if it were exactly level."""

    def flatten(self, scan: Scan, xyz: Floats, min_height: float, max_height: float) -> Scan:
        """`scan`, which has only a stamp and a pose, with the nearest point of the band on each bearing.

        Height is along the fixed frame's vertical, so the result is that of a level sensor, however this one is tilted.
        """
        pose = scan.pose
        own: Floats | None = None
        if pose is not None:
            pose, tilt = _level(pose)
            own = xyz if tilt[2, 2] > NEARLY_LEVEL else None
            xyz = xyz @ tilt.T.astype(xyz.dtype)
        levelled = _longest_in_band(xyz, min_height, max_height)
        as_built = levelled if own is None else _longest_in_band(own, min_height, max_height)
        self._flattest = np.maximum(self._flattest, (levelled, as_built))
        distance = np.hypot(xyz[:, 0], xyz[:, 1])
        valid = np.isfinite(distance) & (distance > NEAREST_RETURN)
        xyz, distance = xyz[valid], distance[valid]
        bearing = np.arctan2(xyz[:, 1], xyz[:, 0]).astype(float)
        if not self._learned:
            self._learn_beams(bearing)
        increment = math.tau / len(self._seen)
        beam = np.rint((bearing - self._angle_min) / increment).astype(int) % len(self._seen)
        self._seen[beam] = True
        self._reach = max(self._reach, math.floor(distance.max(initial=0.0)) + 1.0)

        in_band = np.flatnonzero((xyz[:, 2] >= min_height) & (xyz[:, 2] <= max_height))
        nearest_last = in_band[np.argsort(-distance[in_band])]
        ranges = np.full(len(self._seen), np.inf)
        ranges[beam[nearest_last]] = distance[nearest_last]
        first, count = self._view()
        return replace(
            scan,
            ranges=np.roll(ranges, -first)[:count],
            angle_min=math.remainder(self._angle_min + first * increment, math.tau),
            angle_increment=increment,
            range_min=NEAREST_RETURN,
            range_max=self._reach,
            pose=pose,
            end_pose=None,
            free_range=float(self._flattest.min()),
        )

    def _learn_beams(self, bearing: Floats) -> None:
        """Match the sensor's own beams: with finer ones, the empty beams between would seem to see through walls."""
        gaps = np.diff(np.sort(bearing))
        gaps = np.sort(gaps[(gaps > SAME_BEARING) & (gaps < BEAM_SPACINGS[1])])
        if len(gaps) < ENOUGH_GAPS:
            return
        typical = gaps[np.searchsorted(np.cumsum(gaps), gaps.sum() / 2)]  # The gap that a random bearing falls in.
        beams = round(math.tau / max(gaps[np.abs(gaps - typical) < typical / 4].mean(), BEAM_SPACINGS[0]))
        self._angle_min = float(np.angle(np.exp(1j * beams * (bearing + math.pi)).sum())) / beams - math.pi
        self._seen = np.full(beams, gaps.sum() < NARROWEST_VIEW)
        self._learned = True

    def _view(self) -> tuple[int, int]:
        """The first beam in view, and how many are."""
        seen, beams = np.flatnonzero(self._seen), len(self._seen)
        if not self._learned or not len(seen):
            return 0, beams
        gaps = np.diff(seen, prepend=seen[-1] - beams)
        widest = gaps.argmax()
        if gaps[widest] * math.tau / beams < NARROWEST_BLIND_ARC:
            return 0, beams
        return int(seen[widest]), beams - int(gaps[widest]) + 1


def _longest_in_band(xyz: Floats, min_height: float, max_height: float) -> float:
    """The range at which the last of the rays through these points leaves the band."""
    x, y, z = (
        xyz[np.random.default_rng(0).integers(len(xyz), size=SAMPLED_RAYS)].T if len(xyz) > SAMPLED_RAYS else xyz.T
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        leaves = np.where(z < 0, -min_height, max_height) * np.hypot(x, y) / np.abs(z)
    return float(leaves.max(initial=0.0, where=(np.hypot(x, y) > NEAREST_RETURN) & ~np.isnan(leaves)))


def _level(pose: Floats) -> tuple[Floats, Floats]:
    """Split a pose into a level one (4, 4) and the tilt (3, 3) that remains."""
    forward = pose[:2, 0] if abs(pose[2, 0]) < 0.9 else pose[:2, 2]  # The x axis, unless it stands on end.
    cos, sin = forward / np.hypot(*forward)
    level = pose.copy()
    level[:3, :3] = [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]
    return level, level[:3, :3].T @ pose[:3, :3]
