"""Notices a lidar that is covered or silent, for which the filter has no model.

To the filter a cover is one more shadow, in which a small zone stays probably clear. A cover that returns nothing is
worse: it looks like a free view. So a place that such a lidar should be watching is never called clear.
"""

import math
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Mask, Places
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.scan import MOST_LIDARS, Scan

NEAR = 0.3
"""Metres. Something this close to the lidar covers it."""
ERROR_CODES = 0.025
"""Metres. Some drivers send a range under this for a beam with no return."""
SILENT_TIME, SILENT_PERIODS = 0.5, 3
"""A lidar is silent after so many seconds without a scan, or so many of its periods if that is longer."""
WALLED, VANISHED = 0.1, 0.1
"""A lidar is covered if over the first share of its beams met walls, and now under the second share of those do."""
WALL_MEMORY = 2.0
"""Seconds over which that share is averaged, so that a robot may drive out into the open."""


def patience(period: float) -> float:
    """Seconds without a scan after which a lidar of this period is silent."""
    return max(SILENT_TIME, SILENT_PERIODS * period)


@dataclass
class _Lidar:
    scan: Scan
    time: float
    opened: Mask
    """The beams that have ever gone beyond `NEAR`. The others end on the robot itself."""
    walls: float = 0.0
    """The usual share of its beams that end on something static."""
    period: float = 0.0
    is_blind: bool = False

    def view(self, points: Places, time: float) -> tuple[Mask, Mask]:
        """For each point: whether it is in the field of view, and whether the beam towards it is out of order."""
        scan, ranges = self.scan, np.asarray(self.scan.ranges)
        offsets = points - Pose.of(scan.pose).shift
        if scan.pose is not None:  # The mount may be upside down.
            x_axis, y_axis = scan.pose[0, :2] - 1j * scan.pose[1, :2]
            offsets = (offsets * x_axis).real + 1j * (offsets * y_axis).real
        turn = math.tau / abs(scan.angle_increment)
        beams = (((np.angle(offsets) - scan.angle_min) / scan.angle_increment + 0.5) % turn).astype(int)
        in_view = (beams < len(ranges)) & (np.abs(offsets) < (scan.range_max or math.inf))
        blocked = (ranges == -math.inf) | ((ranges > ERROR_CODES) & (ranges <= NEAR))
        if self.is_blind or time - self.time > patience(self.period) or blocked.mean() > 1 - VANISHED:
            return in_view, np.ones(len(points), bool)
        return in_view, (blocked & self.opened)[beams.clip(max=len(ranges) - 1)]


class Outages:
    def __init__(self) -> None:
        self._lidars: dict[str, _Lidar] = {}

    @property
    def period(self) -> float:
        """Of the fastest lidar; 0 until it is known."""
        return min((each.period for each in self._lidars.values()), default=0.0)

    def add(self, scan: Scan, time: float, foreground: int) -> None:
        """`foreground` is how many of its returns may be of objects."""
        ranges = np.asarray(scan.ranges)
        far, lidar = ranges > NEAR, self._lidars.pop(scan.frame, None) or _Lidar(scan, time, np.zeros(0, bool))
        self._lidars[scan.frame], dt = lidar, time - lidar.time
        if len(self._lidars) > MOST_LIDARS:
            del self._lidars[next(iter(self._lidars))]
        if len(far) != len(lidar.opened):  # Some lidars give a few beams more or fewer in each turn.
            old = np.arange(len(far)) * len(lidar.opened) // len(far)
            lidar.opened = lidar.opened[old] if len(lidar.opened) else far
        lidar.scan, lidar.time, lidar.opened = scan, time, lidar.opened | far
        lidar.period = min(dt, 2 * lidar.period or dt)  # One gap does not make a lidar slow.
        returns = int(np.count_nonzero(far & (ranges < (scan.range_max or math.inf))))
        walls = max(returns - foreground, 0) / len(far)
        lidar.is_blind = (lidar.walls > WALLED and walls < VANISHED * lidar.walls) or not (returns or far.any())
        if not lidar.is_blind:
            lidar.walls += (walls - lidar.walls) * min(dt / WALL_MEMORY, 1.0)

    def unwatched(self, points: Places, time: float) -> float:
        """The share of these points, in the fixed frame, that lidars should be watching, and none is."""
        failed, watched = np.zeros((2, len(points)), bool)
        for lidar in self._lidars.values():
            in_view, out_of_order = lidar.view(points, time)
            failed |= in_view & out_of_order
            watched |= in_view & ~out_of_order
        return float((failed & ~watched).mean())
