# Compiled
"""A beam counts only if it would have answered. Positions are complex numbers, x + iy.

No return means free space in the open, and no beam sees past a known wall. Where a beam lately answered, and its wall
is still there, no return means nothing: the lidar is dirty, or something dark or too near swallows the beam.
"""

from math import expm1, inf, tau
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Doubles, Flags, Indices
from pmbm_tracker.lidar.seeing.visibility import SEAM
from pmbm_tracker.lidar.seeing.wall_map import WallMap
from pmbm_tracker.lidar.sweep import Located, Sweep
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings

SURE_REACH = 25.0
"""Object widths. Any lidar finds an object so far away; beyond that, only as far as it has had returns."""
NEAR = 0.3
"""Metres. Something this close to the lidar covers it."""
ERROR_CODES = 0.025
"""Metres. Some drivers send a range under this for a beam with no return."""
MEMORY = 2.0
"""Seconds over which it is counted how often a beam answers."""
USUALLY, LEG = 0.8, 0.5
"""Silent beams that answer in this share of the scans have been swallowed, by something so many object widths wide."""
STEADY, BLIND_ARC = 0.9, 0.25
"""A sector is blind if so many radians of beams, which answered in this share of the scans, have fallen silent."""
WIDEST_DOOR = 6.0
"""Object widths. A wider piece of wall that falls silent is still there."""
WALLED, VANISHED = 0.1, 0.1
"""The whole lidar is if over the first share of its beams met walls, and now under the second share of those do."""


class Answers:
    """What is known of the beams of one lidar. Each array has a value for each beam of the latest sweep."""

    depth: Doubles
    """How far the beam would have met an object. It is 0 outside the field of view."""
    through_doors: Doubles
    """The same, if each silent gap of a door's width is a door that has opened onto open space."""
    failed: Flags
    """Whether it is out of order: covered, or silent where it always answered."""
    swallowed: list[int]
    """The beams, in rising order, that are silent side by side although they usually answer."""
    _backstops: Doubles
    """For a silent beam, the range of the surface that it should have met. It is inf if none, and for other beams."""
    _usual: Doubles
    """The share of the scans in which it ends on something static, not counting those in which it is swallowed."""
    _excused: Flags
    """Whether this is such a scan."""
    _opened: Flags
    """Whether it has ever gone beyond `NEAR`. The others end on the robot itself."""
    _walled: float
    """The usual share of all beams that end on something static."""
    _farthest: float
    _began: float
    _time: float

    def __init__(self, time: float) -> None:
        self._usual, self._opened = np.zeros(0), np.zeros(0, bool)
        self._farthest, self._walled, self._began, self._time = 0.0, 0.0, time, time

    def add(self, scan: Scan, located: Located, foreground: Flags, walls: WallMap, settings: Settings) -> None:
        sweep, hit, depth = located.sweep, located.sweep.hit, located.sweep.depth
        time: float = located.ego.time
        width: float = settings.object_width
        self._resize(len(hit))
        self._farthest = max(self._farthest, _farthest(hit, depth))
        self._find_backstops(sweep, foreground, walls, width)
        self.depth, self.through_doors = depth.copy(), depth.copy()
        self._judge_silences(sweep.step, width, settings.background and not located.ego.driving)
        in_the_open: float = scan.free_range if scan.free_range < inf else max(SURE_REACH * width, self._farthest)
        self._limit(hit, min(in_the_open, sweep.reach), width / sweep.step)
        share = min(expm1(-abs(time - self._time) / MEMORY) / expm1(-(abs(time - self._began) + 0.1) / MEMORY), 1.0)
        ranges = np.array(scan.ranges[::-1] if sweep.backwards else scan.ranges, float)
        self._find_covers(ranges, hit, foreground, scan.range_min, share)
        self._count_answers(hit, foreground, share)
        self._time = time

    def _resize(self, count: int) -> None:
        """Some lidars give a few beams more or fewer in each turn."""
        if len(self._usual) != count:
            self._usual, self._opened = _stretched(self._usual, count), _stretched(self._opened, count)
            self.failed, self._excused = np.zeros((2, count), bool)
            self._backstops = np.empty(count)

    def _find_backstops(self, sweep: Sweep, foreground: Flags, walls: WallMap, width: float) -> None:
        """That of a lone beam, or of a gap in a static surface that no object would fit through, is the surface to
        either side. That of any other is the known wall in its way."""
        hit: Flags = sweep.hit
        depth: Doubles = sweep.depth
        step: float = sweep.step
        beams: Indices = sweep.hit.nonzero()[0]
        count, unexplained = len(hit), len(hit) - len(beams)
        self._backstops[:] = inf
        for k in range(0 if (count + SEAM) * step >= tau else 1, len(beams)):
            before, after = beams[k - 1] - (0 if k else count), beams[k]
            is_narrow: bool = min(depth[before], depth[after]) * (after - before) * step < width
            if after - before == 2 or (is_narrow and not (foreground[before] or foreground[after])):
                for i in range(before + 1, after):
                    self._backstops[i], unexplained = (
                        max(depth[before], depth[after]) if depth[i] else inf,
                        unexplained - 1,
                    )
        if unexplained and len(walls.places):
            ranges: Doubles = walls.ranges_along(sweep)
            for i in range(count):
                if depth[i] and not hit[i] and self._backstops[i] == inf:
                    self._backstops[i] = ranges[i]

    def _judge_silences(self, step: float, width: float, at_rest: bool) -> None:
        """Go by the runs of beams that have a backstop."""
        count, self.swallowed = len(self.depth), []
        self.failed[:] = False
        self._excused[:] = False
        start: int = 0
        while start < count and self._backstops[start] < inf:  # No run may span the seam.
            start += 1
        first: int = start
        for stop in range(first, first + count + 1):
            if stop == first + count or self._backstops[stop if stop < count else stop - count] == inf:
                if stop > start:
                    self._judge_run(start, stop, step, width, at_rest)
                start = stop + 1
        self.swallowed.sort()

    def _judge_run(self, start: int, stop: int, step: float, width: float, at_rest: bool) -> None:
        count, usual, steady = len(self.depth), 0.0, 0.0
        for i in range(start, stop):
            usual, steady = usual + self._usual[i % count], steady + (1.0 if self._usual[i % count] >= STEADY else 0.0)
        swallowed: bool = stop - start > 1 and usual >= USUALLY * (stop - start)
        nearest = LEG * width / ((stop - start) * step) if swallowed else inf  # Nearer, a leg would fill more beams.
        for i in range(start, stop):
            beam = i % count
            self.depth[beam], self.failed[beam] = (
                min(self._backstops[beam], nearest),
                at_rest and steady * step >= BLIND_ARC,
            )
            if not 1 <= (stop - start) * step * self._backstops[beam] / width <= WIDEST_DOOR:
                self.through_doors[beam] = self.depth[beam]
            if swallowed:
                self.swallowed.append(beam)
                # A lidar that drives away from a wall may lose it, unless it is well within range.
                self._excused[beam] = at_rest or 2 * self._backstops[beam] < self._farthest

    def _limit(self, hit: Flags, in_the_open: float, resolved: float) -> None:
        """Beyond the range `resolved`, an object fits between two beams."""
        for i in range(len(hit)):
            self.depth[i] = min(self.depth[i], resolved, inf if hit[i] else in_the_open)

    def _find_covers(self, ranges: Doubles, hit: Flags, foreground: Flags, range_min: float, share: float) -> None:
        """`share` is this scan's weight in the means."""
        count = len(ranges)
        blocked = far = returns = walled = 0.0
        for i in range(count):
            if ranges[i] == -inf or ERROR_CODES < ranges[i] <= NEAR:
                blocked, self.failed[i] = blocked + 1, self._opened[i]
            elif ranges[i] > NEAR:
                far, self._opened[i] = far + 1, True
                if hit[i]:
                    returns, walled = returns + 1, walled + (0.0 if foreground[i] else 1.0)
            if ERROR_CODES < ranges[i] < range_min:
                self.depth[i] = ranges[i]
        lost_its_walls = self._walled > WALLED and walled < VANISHED * self._walled * count
        if lost_its_walls or not far or blocked > (1 - VANISHED) * count:
            for i in range(count):
                self.failed[i], self.depth[i] = True, self.depth[i] if hit[i] else min(self.depth[i], ERROR_CODES)
        if returns or not lost_its_walls:  # A robot that drives out into the open still meets something now and then.
            self._walled += share * (walled / count - self._walled)

    def _count_answers(self, hit: Flags, foreground: Flags, share: float) -> None:
        for i in range(len(hit)):
            if not (self.failed[i] or self._excused[i]):
                self._usual[i] += share * ((1.0 if hit[i] and not foreground[i] else 0.0) - self._usual[i])


def _farthest(hit: Flags, depth: Doubles) -> float:
    farthest = 0.0
    for i in range(len(hit)):
        farthest = max(farthest, depth[i] * hit[i])
    return farthest


def _stretched(values: Any, count: int) -> Any:
    values = np.asarray(values)
    return values[np.arange(count) * len(values) // count] if len(values) else np.zeros(count, values.dtype)
