"""The speed limit for a robot that drives: along its plan or its own motion, and steady. Places are complex, x + iy."""

import cmath
import math
from collections import deque

import numpy as np

from pmbm_tracker.arrays import Places
from pmbm_tracker.geometry.pose import Pose, as_xy, wrap
from pmbm_tracker.products.speed_limit import crawl, reach
from pmbm_tracker.result import Result
from pmbm_tracker.tracker import Tracker

HOLD = 0.4
"""Seconds for which a low limit holds. So it falls at once, and rises only when the way has stayed clear."""
MOTION_TIME = 0.3
"""Seconds over which the robot's motion is measured."""
MOVING, UNDER_WAY = 0.05, 0.15
"""m/s. A robot that is slower than the first is taken to face the way it will go. No jitter reaches the second."""
OFF_PLAN, AGAINST_PLAN = 1.0, math.radians(75.0)
"""A robot does not follow a plan that is so many metres away, or that leads so far off its direction of travel."""


class Governor:
    """Call `update` with every result."""

    def __init__(self, tracker: Tracker) -> None:
        self.path = np.zeros(0, complex)
        """In the fixed frame: that of the latest `limit`."""
        self.drives = False
        """Whether the robot has ever moved or had a plan."""
        self._tracker = tracker
        self._poses: deque[tuple[float, Pose]] = deque()
        """The robot's in the room, which unlike the fixed frame is still even without odometry."""
        self._limits: deque[tuple[float, float]] = deque()
        self._latest: tuple[Result, Pose, Places | None, bool] | None = None

    def update(self, result: Result, robot: Pose, plan: Places | None = None, is_lost: bool = False) -> None:
        """The `robot` and what is left of its `plan` are in the fixed frame. It `is_lost` while tf fails."""
        self._latest = result, robot, plan, is_lost
        self._poses.append((result.time, result.drift.inverse() @ robot))
        while len(self._poses) > 2 and self._poses[1][0] <= result.time - MOTION_TIME:
            self._poses.popleft()
        self.drives |= plan is not None or abs(self._motion()[0]) > UNDER_WAY

    def limit(self, wait: float = 0.0) -> float:
        """In m/s, `wait` seconds after the latest step."""
        settings = self._tracker.settings
        if self._latest is None:
            return crawl(settings)
        result, robot, plan, is_lost = self._latest
        if wait or not self._limits or self._limits[-1][0] != result.time:
            self.path = self._path(robot, plan, reach(settings), settings.robot_width)
            limit = crawl(settings) if is_lost else self._tracker.speed_limit(as_xy(self.path), result.stamp + wait)
            if wait:
                return min(limit, self.limit())
            self._limits.append((result.time, limit))
        while self._limits[0][0] < result.time - HOLD:
            self._limits.popleft()
        return min(limit for _, limit in self._limits)

    def _motion(self) -> tuple[complex, float]:
        """The velocity in the robot's own frame, and the turn rate."""
        (then, before), (now, after) = self._poses[0], self._poses[-1]
        motion, seconds = before.to(after), max(now - then, 1e-3)
        return motion.shift * cmath.rect(1.0, -motion.yaw / 2) / seconds, motion.yaw / seconds

    def _path(self, robot: Pose, plan: Places | None, length: float, width: float) -> Places:
        velocity, turn_rate = self._motion()
        is_moving = abs(velocity) > MOVING
        course = robot.yaw + cmath.phase(velocity) * is_moving
        if plan is not None and abs(plan[0] - robot.shift) < OFF_PLAN:
            distances = np.abs(plan - robot.shift)
            ahead = plan[np.maximum.accumulate(distances) > distances[0] + width]  # It joins the plan there.
            turn = abs(wrap(cmath.phase(ahead[0] - robot.shift) - course)) * is_moving if len(ahead) else math.inf
            if turn < AGAINST_PLAN:
                return np.append(robot.shift, ahead)
        curvature = is_moving * turn_rate / max(abs(velocity), abs(turn_rate) * width, MOVING)
        turns = np.clip(curvature * np.linspace(0, length, 20), -math.pi / 2, math.pi / 2)
        return robot.shift + np.append(0, np.exp(1j * (course + turns)).cumsum() * length / len(turns))
