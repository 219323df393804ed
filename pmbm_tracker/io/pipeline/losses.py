"""The scans that a live tracker does not get: those lost on the way, and those that it skips to keep up."""

from collections import deque
from statistics import median

import numpy as np

from pmbm_tracker.arrays import Floats

INTERVALS_KEPT, FEWEST_INTERVALS = 200, 8
"""Those from which the period is judged."""
FEWEST_ALIKE = 5
"""Intervals of one period that it takes to rule out chance."""
JITTER = 0.1
"""Periods by which a stamp may be off its beat."""
REGULAR = 0.9
"""The share of the intervals that must be on the beat for it to be believed."""
OUTAGE = 4.0
"""Where stamps keep no beat, as when they are taken after a wireless link, only so many mean intervals are a gap."""
SHORTEST_PERIOD = 0.004
"""Seconds. No lidar sweeps faster, so stamps that are closer were taken on arrival, in a burst."""
LOOK_AHEAD = 4
"""Scans within which a driver that stamps on arrival makes up for a delay."""
CATCH_UP_TIME = 0.2
"""Seconds by which it may fall behind, if it can catch up."""
START_TIME = 2.0
"""Seconds after the first scan in which it may be this far behind: it has waited to see whether tf comes."""
SCANS_TIMED = 15
"""Enough that a pause of the computer is not taken for overload."""


class StampGaps:
    """Counts the scans that never came, by the gaps in one lidar's stamps. Neither DDS nor a driver tells of them."""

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
        history = np.array(self._intervals)
        period = _beat(history)
        usual = max(np.minimum(history, np.quantile(history, REGULAR)).mean(), SHORTEST_PERIOD)
        excess = intervals / (period or usual) - 1 - unreadable
        gaps = np.flatnonzero(excess > (0.5 if period else OUTAGE - 1))
        return sum(max(round(np.cumsum(excess[gap : gap + LOOK_AHEAD]).min()), 0) for gap in gaps)


def _beat(intervals: Floats) -> float | None:
    """The period of which nearly all the intervals are multiples, if there is one.

    However many scans are lost, a single period is about the most common interval. That tells it from the tick of a
    driver that polls.
    """
    for guess in np.quantile(intervals, (0.0, 0.1, 0.5)).tolist():
        alike = intervals[np.abs(intervals / guess - 1) < 2 * JITTER] if guess >= SHORTEST_PERIOD else ()
        if len(alike) >= FEWEST_ALIKE:
            period = float(np.mean(alike))
            beats = np.rint(intervals / period).astype(int)
            on_beat = beats[(np.abs(intervals / period - beats) < JITTER * np.sqrt(beats)) & (beats > 0)]
            if len(on_beat) >= REGULAR * len(intervals) and 2 * len(alike) >= np.bincount(on_beat).max():
                return period
    return None


class Pacing:
    """Decides when a live tracker works off a backlog, and when it skips to the newest scan."""

    def __init__(self) -> None:
        self._steps: deque[float] = deque([0.0], maxlen=SCANS_TIMED)
        self._totals: deque[float] = deque([0.0], maxlen=SCANS_TIMED)
        self._start: float | None = None

    def took(self, step: float, outputs: float) -> None:
        """Seconds for a scan's step, and for what the caller made of its result."""
        self._steps.append(step)
        self._totals.append(step + outputs)

    def skips(self, newer: int, span: float, held: bool, now: float) -> bool:
        """Whether to drop a scan behind which `newer` of its lidar are ready, the last stamped `span` seconds later.

        One that was `held` by tf is old through no fault of the tracker's, so only the work that is left counts.
        """
        if self._start is None:
            self._start = now
        if held:
            return newer * median(self._totals) > (START_TIME if now - self._start < START_TIME else CATCH_UP_TIME)
        return newer > 0 and not newer * median(self._steps) < span <= CATCH_UP_TIME
