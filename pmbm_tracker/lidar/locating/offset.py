"""The offset between the stamps of the scans and of odometry. Many drivers stamp a scan when it is sent."""

from bisect import bisect
from collections import deque
from operator import itemgetter

import numpy as np

from pmbm_tracker.geometry.pose import Pose, wrap

LATEST, EARLIEST = 0.6, 0.2
"""Seconds by which a scan may be stamped after its time, and before."""
CANDIDATES = np.linspace(-LATEST, EARLIEST, 81)
RELUCTANCE = 0.1
"""Radians of disagreement that each second of offset counts as, so that the smallest one that will do is taken."""
FINEST = 0.02
"""Seconds between the poses that are kept."""
BASELINE = 0.12
"""Seconds, at least, over which a turn is measured."""
TELLING = 0.02
"""Radians. A turn that differs by less between the candidates says nothing of them."""
MEMORY = 100
"""Telling turns."""
CONVINCING = (0.08, 0.2)
"""The radians, and the share, of the summed disagreement that another offset must remove."""


class StampOffset:
    """Finds the shift in time that makes the turns of odometry agree with those found by scan matching."""

    def __init__(self) -> None:
        self.seconds = 0.0
        """Add this to a scan's time to get the time at which odometry had the same pose."""
        self._history: deque[tuple[float, complex, float]] = deque()
        """Time, place, and a yaw that does not wrap."""
        self._headings: deque[tuple[float, float]] = deque()
        """Times and matched yaws, waiting for the odometry that follows them."""
        self._disagreement = np.zeros(len(CANDIDATES))

    def add_odometry(self, time: float, pose: Pose) -> None:
        history, yaw = self._history, pose.yaw
        if history:
            yaw = history[-1][2] + wrap(yaw - history[-1][2])
        if not history or time > history[-1][0] + FINEST:
            history.append((time, pose.shift, yaw))
        while len(history) > 2 and history[1][0] < time - 3 * LATEST:
            history.popleft()

    def forget_odometry(self) -> None:
        """For a jump, across which poses cannot be compared."""
        self._history.clear()
        self._headings.clear()

    def motion(self, time: float, period: float) -> tuple[Pose, Pose] | None:
        """The pose and the velocity of a scan at `time`, or None if they are just those of its stamp."""
        if not self.seconds or len(self._history) < 2 or period <= 0:
            return None
        before, pose, after = (self._pose_at(time + self.seconds + lead) for lead in (-period / 2, 0.0, period / 2))
        return pose, Pose(pose.to(after).shift - pose.to(before).shift, wrap(after.yaw - before.yaw)).scaled(1 / period)

    def _pose_at(self, time: float) -> Pose:
        """Between two poses of the history, or up to a second beyond its last."""
        history = self._history
        time = min(max(time, history[0][0]), history[-1][0] + 1)
        later = min(bisect(history, time, key=itemgetter(0)), len(history) - 1)
        (start, place, yaw), (end, next_place, next_yaw) = history[later - 1], history[later]
        share = (time - start) / (end - start)
        return Pose(place + share * (next_place - place), wrap(yaw + share * (next_yaw - yaw)))

    def add_match(self, time: float, yaw: float) -> None:
        """Take the heading that a good match found, and revise the offset."""
        headings = self._headings
        if not headings or time - headings[-1][0] >= BASELINE:
            headings.append((time, yaw))
        while len(headings) > 1 and headings[1][0] < time - EARLIEST:
            (start, first), (end, last) = headings.popleft(), headings[0]
            if end - start < LATEST and self._history and self._history[0][0] <= start:
                self._compare(start, end, wrap(last - first))

    def _compare(self, start: float, end: float, turn: float) -> None:
        times, yaws = np.array([each[0] for each in self._history]), np.array([each[2] for each in self._history])
        turns = np.interp(end + CANDIDATES, times, yaws) - np.interp(start + CANDIDATES, times, yaws)
        if turns.max() - turns.min() < TELLING:
            return
        self._disagreement += np.abs(turns - turn) - self._disagreement / MEMORY
        cost = self._disagreement + RELUCTANCE * np.abs(CANDIDATES)
        current, least = np.interp(self.seconds, CANDIDATES, cost), cost.min()
        if current - least > max(CONVINCING[0], CONVINCING[1] * current) / (4 if self.seconds else 1):
            self.seconds = round(float(CANDIDATES[cost.argmin()]), 2)
