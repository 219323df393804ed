"""Finds where a recording has no scans, for the page to mark."""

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
        self._times, self._stamp = array("d"), 0.0
        self._skipped: dict[int, float] = {}
        """By the scan at which the tracker restarted, the seconds that its time left out; negative for going back."""

    def add(self, result: Result, has_restarted: bool) -> None:
        if has_restarted and self._times:
            self._skipped[len(self._times)] = result.stamp - self._stamp - (result.time - self._times[-1])
        self._times.append(result.time)
        self._stamp = result.stamp

    def packed(self) -> list[dict[str, Any]]:
        """Each has the number of the first scan after it, its start and end in the tracker's time, and its length."""
        times = self._times
        steps = np.diff(times, prepend=times[0])
        usual = np.median(steps[steps > 0]) if steps.any() else 0.0
        steps[list(self._skipped)] += list(self._skipped.values())
        scans = np.flatnonzero(np.abs(steps) > max(SHORTEST_TIME, SHORTEST_PERIODS * usual))
        longest = sorted(scans[np.argsort(-np.abs(steps[scans]))[:MOST_GAPS]].tolist())
        return [{"scan": n, "start": times[n - 1], "end": times[n], "seconds": steps[n]} for n in longest]
