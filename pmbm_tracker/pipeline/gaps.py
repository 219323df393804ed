"""Counts the scans that never came, by the gaps in a lidar's stamps. Neither DDS nor a driver tells of them."""

from collections import deque

import numpy as np

from pmbm_tracker.arrays import Floats

INTERVALS_KEPT, FEWEST_INTERVALS = 64, 8
"""Those from which the period is judged."""
JITTER = 0.25
"""Periods by which a stamp may be off its beat."""
REGULAR = 0.8
"""The share of the intervals that must be on the beat for a period to be believed."""
SHORTEST_PERIOD = 0.004
"""Seconds. No lidar sweeps faster, so stamps that are closer were taken on arrival, in a burst."""
LOOK_AHEAD = 4
"""Scans within which a driver that stamps on arrival makes up for a delay."""


class StampGaps:
    """One lidar's stamps."""

    def __init__(self) -> None:
        self._stamp: float | None = None
        self._intervals: deque[float] = deque(maxlen=INTERVALS_KEPT)
        self._unjudged: deque[tuple[float, int]] = deque(maxlen=INTERVALS_KEPT)
        self._unreadable = 0

    def add(self, stamp: float, longest: float) -> None:
        """A jump in time, back or by more than `longest` seconds ahead, is no gap."""
        interval = 0.0 if self._stamp is None else stamp - self._stamp
        if 0 < interval <= longest:
            self._intervals.append(interval)
            self._unjudged.append((interval, self._unreadable))
        if not -1.0 < interval < 0:  # That is a late scan.
            self._stamp, self._unreadable = stamp, 0

    def add_unreadable(self) -> None:
        """A message came that is counted as bad, and so is not missing."""
        self._unreadable += 1

    def take_missing(self) -> int:
        """How many scans are missing between those added since the last call."""
        if len(self._intervals) < FEWEST_INTERVALS or not self._unjudged:
            return 0
        intervals, unreadable = np.transpose(self._unjudged)
        self._unjudged.clear()
        excess = intervals / _period(np.array(self._intervals)) - 1 - unreadable
        lasting = (np.cumsum(excess[start : start + LOOK_AHEAD]).min() for start in np.flatnonzero(excess > 0.5))
        return sum(max(round(each), 0) for each in lasting)


def _period(intervals: Floats) -> float:
    """The beat that the intervals keep. Where stamps keep none, an interval that only an outage exceeds."""
    ordered = np.sort(intervals)
    for share in (0.0, 0.1, 0.25, 0.5):
        guess = ordered[int(share * len(ordered))]
        alike = ordered[np.abs(ordered / guess - 1) < 2 * JITTER]
        beats = ordered / alike.mean()
        on_beat = (np.abs(beats - np.rint(beats)) < JITTER) & (beats > 0.5)
        if guess >= SHORTEST_PERIOD and len(alike) > 2 and on_beat.mean() >= REGULAR:
            return float(alike.mean())
    return float(max(ordered[int(0.9 * len(ordered))], SHORTEST_PERIOD))
