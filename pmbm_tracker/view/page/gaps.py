"""Finds where a recording has no scans, for the page to mark."""

import math
from array import array
from typing import Any

import numpy as np

from pmbm_tracker.result import Result

SHORTEST_TIME, SHORTEST_PERIODS = 1.0, 5
"""A gap is longer than so many seconds, and than so many of the usual times between two scans."""
MOST_GAPS = 1000
"""The longest are kept."""


class Gaps:
    def __init__(self) -> None:
        self._times = array("d")
        self._skipped: dict[int, float] = {}
        """By scan, the seconds by which the stamps have jumped ahead of the tracker's time."""
        self._lidar, self._time, self._stamp, self._is_stuck = "", -math.inf, 0.0, True
        """Of the one lidar whose stamps are followed, since each may have a clock of its own."""

    def add(self, result: Result, lidar: str) -> None:
        if lidar == self._lidar or result.time - self._time > SHORTEST_TIME:
            jump = result.stamp - self._stamp - (result.time - self._time)
            if lidar == self._lidar and not self._is_stuck and abs(jump) > SHORTEST_TIME:
                self._skipped[len(self._times)] = jump
            self._is_stuck = result.stamp == self._stamp and bool(self._times)
            self._lidar, self._time, self._stamp = lidar, result.time, result.stamp
        self._times.append(result.time)

    def packed(self) -> list[dict[str, Any]]:
        """Each has the number of the first scan after it, its start and end in the tracker's time, and its length."""
        times = self._times
        steps = np.diff(times, prepend=times[0])
        least = max(SHORTEST_TIME, SHORTEST_PERIODS * float(np.median(steps[steps > 0])) if steps.any() else 0.0)
        starts = times - steps * (steps > least)
        steps[list(self._skipped)] += list(self._skipped.values())
        scans = np.flatnonzero(np.abs(steps) > least)
        longest = sorted(scans[np.argsort(-np.abs(steps[scans]))[:MOST_GAPS]].tolist())
        return [{"scan": n, "start": starts[n], "end": times[n], "seconds": steps[n]} for n in longest]
