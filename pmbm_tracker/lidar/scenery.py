"""Where the sensor is, and which of its returns are not part of the static scene."""

import numpy as np
from scipy.ndimage import minimum_filter1d

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.pose import Pose
from pmbm_tracker.lidar.scan import Scan
from pmbm_tracker.lidar.sweep import Beams, Sweep
from pmbm_tracker.result import Grid
from pmbm_tracker.settings import Settings

__all__ = ["Objects", "Scenery"]


class Scenery:
    """The static scene. For each scan: `locate`, `foreground`, and after the filter's update `learn`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.to_fixed = (0.0, 0.0, 0.0)
        self.status = "the sensor is fixed"
        self._farthest: dict[tuple[str, int], Floats] = {}

    def locate(self, scan: Scan, dt: float, objects: Objects) -> Sweep:
        pose = Pose.of(scan.pose)
        motion = Pose() if scan.end_pose is None else pose.inverse() @ Pose.of(scan.end_pose)
        return Beams.of(scan, self.settings.max_range).place(pose, motion, scan.time_increment * len(scan.ranges))

    def foreground(self, sweep: Sweep, objects: Objects) -> Mask:
        if not self.settings.background:
            return sweep.hit
        farthest = self._farthest.get((sweep.sensor, len(sweep.hit)), sweep.depth)
        return sweep.hit & (sweep.depth < farthest - 0.15)

    def learn(self, sweep: Sweep, moving: Mask, objects: Objects, dt: float) -> None:
        key, depth = (sweep.sensor, len(sweep.hit)), minimum_filter1d(sweep.depth, 3)
        self._farthest[key] = np.maximum(self._farthest.get(key, depth), depth)

    def take_notes(self) -> list[str]:
        return []

    def set_map(self, grid: Grid) -> None:
        self._map = grid
