# Compiled
"""A sweep's returns, thinned for matching. Positions are complex numbers, x + iy."""

from math import cos
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles, Flags, Indices, Mask, Places
from pmbm_tracker.geometry.plane import direction, norm
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.rays import deskew
from pmbm_tracker.lidar.sweep import Beams

SPACING = 0.08
"""Metres across the beams. Returns are averaged to this, so that a wall counts by its length and not its nearness."""
RANGE_JUMP = 0.1
"""Metres. Neighbouring returns that differ by more are not averaged."""
DROPOUTS = 2
"""Nor are returns with more beams than this between them."""
STRAIGHT = 0.4
"""Radians. Three neighbouring points that turn by less lie on one surface."""
LONGEST_CHORD = 2.5
"""Metres between the returns of a wall seen at a grazing angle."""
FEWEST_POINTS, MOST_POINTS = 8, 160


class Runs:
    """Cuts the `used` beams into runs, each of which is averaged into one point."""

    count: int
    _beams: Indices
    _starts: Indices
    """The used beams, and where among them each run starts. One more entry ends the last."""

    def __init__(self, beams: Beams, used: Mask) -> None:
        depth: Doubles = beams.depth
        step: float = beams.step
        self._beams = used.nonzero()[0]
        self._starts, self.count = np.empty(len(self._beams) + 1, np.intp), 0
        across, before = 0.0, 0.0
        for i in range(len(self._beams)):
            beam, last = self._beams[i], self._beams[max(i - 1, 0)]
            before, across = across, across + depth[beam]
            is_far = across * (step / SPACING) // 1 != before * (step / SPACING) // 1
            if i == 0 or is_far or abs(depth[beam] - depth[last]) > RANGE_JUMP or beam - last > DROPOUTS + 1:
                self._starts[self.count], self.count = i, self.count + 1
        self._starts[self.count] = len(self._beams)

    def outline(self, beams: Beams) -> "Outline":
        """Of these beams, or of the same beams in a later sweep."""
        returns: Complexes = beams.points
        fired: Doubles = beams.phase
        outline = Outline(np.empty(self.count, complex), np.empty(self.count))
        points: Complexes = outline.points
        phase: Doubles = outline.phase
        for run in range(self.count):
            total, time, size = 0j, 0.0, 1.0 * (self._starts[run + 1] - self._starts[run])
            for i in range(self._starts[run], self._starts[run + 1]):
                total, time = total + returns[self._beams[i]], time + fired[self._beams[i]]
            points[run], phase[run] = total * (1 / size), time / size
        return outline


class Outline:
    """Thinned returns in the sensor's frame, in order of bearing."""

    points: Places
    phase: Any
    """When each was measured, from -0.5 at the first beam to 0.5 at the last."""

    def __init__(self, points: Places, phase: Any) -> None:
        self.points, self.phase = points, phase

    def sample(self, pose: Pose, objects: Objects) -> "Outline":
        """An even choice, few enough to match quickly, of the points that from this pose are of no object."""
        points: Complexes = self.points
        shift: complex = pose.shift
        heading = direction(pose.yaw)
        free = [i for i in range(len(points)) if objects.owner(points[i] * heading + shift) < 0]
        count = min(len(free), MOST_POINTS)
        chosen = np.array([free[i * len(free) // count] for i in range(count)], np.intp)
        return Outline(self.points[chosen], self.phase[chosen])

    def deskewed(self, velocity: Pose, duration: float, skew: float = 0.0) -> "Outline":
        """As seen half way through a sweep of `duration` seconds."""
        way, turn = velocity.shift * duration, velocity.yaw * duration + skew
        return Outline(deskew(self.points, self.phase, way, turn, 0j, 0.0), self.phase)

    def tangents(self) -> tuple[Places, Mask]:
        """The direction of the surface at each point, and where there is none: at a post or a corner."""
        points: Complexes = self.points
        result = np.zeros(len(points), complex), np.empty(len(points), bool)
        along: Complexes = result[0]
        post: Flags = result[1]
        for i in range(1, len(points) - 1):
            back, forth = points[i] - points[i - 1], points[i + 1] - points[i]
            bend = forth * back.conjugate()
            if bend.real >= cos(STRAIGHT) * norm(bend) and max(norm(back), norm(forth)) < LONGEST_CHORD:
                for j in range(i - 1, i + 2):
                    along[j] = along[j] + (back + forth)
        for i in range(len(points)):
            post[i] = along[i] == 0
            way = 1j * points[i] + 1e-9 if post[i] else along[i]
            along[i] = way * (1 / norm(way))
        return result
