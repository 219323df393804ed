"""Gives stamps their date, on a computer whose clock may be wrong at boot, and with a lidar that may have its own."""

import time
from collections.abc import Callable

from pmbm_tracker.clock import CALENDAR_TIME

STEP = 2.0
"""Seconds by which the computer's clock must move against its uptime to have been set."""
AFTERMATH = 5.0
"""Seconds after that in which stamps from before it may still come."""

Clocks = Callable[[], tuple[float, float]]
"""Gives the computer's time, and its uptime, which nobody can set."""


def system_clocks() -> tuple[float, float]:
    """Linux's monotonic clock stands still while the computer sleeps, which would look as if the time had been set."""
    return time.time(), time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class Dating:
    def __init__(self, clocks: Clocks) -> None:
        self._clocks = clocks
        self.now, self.uptime = clocks()
        self._epoch = self._step = self._stepped_at = 0.0
        """The date of the stamp 0, for stamps that count from a lidar's start. The latest step, and its uptime."""
        self._agree = False
        """Whether the dates have been those of the computer's clock."""

    def tick(self) -> float:
        """Read the clocks. Returns the seconds by which the dates so far have turned out wrong: nearly always 0."""
        now, uptime = self._clocks()
        step, self.now, self.uptime = (now - self.now) - (uptime - self.uptime), now, uptime
        if abs(step) < STEP or not self._agree:
            return 0.0
        self._step, self._stepped_at, self._epoch = step, uptime, self._epoch + step
        return step

    def follow(self, stamp: float) -> None:
        """Take the stamp of a scan that has just come."""
        if stamp < CALENDAR_TIME:
            self._epoch = self.now - stamp
        self._agree = abs(self.date(stamp) - self.now) < STEP

    def date(self, stamp: float) -> float:
        """In seconds since 1970."""
        if stamp < CALENDAR_TIME:
            return stamp + self._epoch
        is_from_before = abs(stamp + self._step - self.now) < abs(stamp - self.now)
        return stamp + self._step * (is_from_before and self.uptime - self._stepped_at < AFTERMATH)
