"""The path that a planner has given the robot, and how far along it the robot is. Places are complex, x + iy."""

from typing import Any

import numpy as np

from pmbm_tracker.arrays import Places
from pmbm_tracker.checks import FARTHEST
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.pipeline.decoding import frame_of

AS_NEAR = 0.25
"""Metres. If a plan passes the robot again this much nearer, the robot is still taken to be at the first pass."""
SPACING, MOST_POINTS = 0.05, 100_000
"""A plan is kept as points so many metres apart, or farther if that takes more than so many."""


class Plan:
    def __init__(self, message: Any) -> None:
        """From a nav_msgs/Path."""
        corners = np.array([complex(each.pose.position.x, each.pose.position.y) for each in message.poses])
        if not (np.abs(corners) < FARTHEST / 2).all():
            raise InputError(f"its poses must be finite, and within {FARTHEST / 2:g} m of the origin")
        self.frame, metres = frame_of(message), np.abs(np.diff(corners, prepend=corners[:1])).cumsum()
        count = min(int(metres[-1] / SPACING) + 1, MOST_POINTS)
        self._left: Places = np.interp(np.linspace(0, metres[-1], count), metres, corners)

    def ahead(self, robot: complex, pose: Pose) -> Places:
        """What is left of it, from the robot on. `pose` is that of its frame in the frame of the `robot`."""
        distances = np.abs(self._left - pose.inverse().apply(robot))
        first = int(np.argmax(distances < distances.min() + AS_NEAR))
        nearest = first + int(np.argmax(np.diff(distances[first:], append=np.inf) > 0))
        self._left = self._left[nearest:]
        return pose.apply(self._left)
