"""How long a lidar takes over a sweep. Drivers get `time_increment` wrong in size, and even in sign."""

import math
from collections import deque
from statistics import median_low

from pmbm_tracker.lidar.matching import Match
from pmbm_tracker.lidar.scan import Scan

SLOWEST_PERIOD = 0.25
"""Seconds between scans, assumed until there have been two."""
PERIOD_SLACK = 1.3
"""A sweep cannot outlast the time between scans, but that time jitters."""
TRUST = 0.15
"""Standard deviation of a plausible `time_increment`, in periods. Lidars that see all round get none of this trust:
the drivers of several list the beams against the direction of spin."""
INDEPENDENCE = 0.05
"""The share of a match's information that is new, since successive matches use the same keyframes."""


class Timing:
    """A recursive estimate of one lidar's sweep duration, from scan matching."""

    def __init__(self) -> None:
        self.period = 0.0
        """Seconds between scans; 0 until known."""
        self.declared = 0.0
        """The driver's duration, or 0 if that cannot be true."""
        self.duration = 0.0
        """Seconds from the first beam to the last; negative if they are measured in the opposite order."""
        self.error = 1e-6
        """The standard deviation of `duration`."""
        self._information = 0.0
        self._intervals: deque[float] = deque(maxlen=9)

    def read(self, scan: Scan, elapsed: float) -> None:
        if elapsed > 0:
            self._intervals.append(elapsed)
            self.period = median_low(self._intervals)
        declared = scan.time_increment * (len(scan.ranges) - 1)
        self.declared = declared if abs(declared) < PERIOD_SLACK * (self.period or SLOWEST_PERIOD) else 0.0
        if not self._information:
            all_round = abs(scan.angle_increment) * len(scan.ranges) > 0.95 * math.tau
            trusted = abs(self.declared) > TRUST * self.period and not all_round
            self.duration, self.error = self.declared, max(self.period * (TRUST if trusted else 1.0), 1e-6)

    def refine(self, match: Match) -> None:
        if match.duration_information > 0:
            prior = self.error**-2
            self._information = prior + INDEPENDENCE * match.duration_information
            gain = INDEPENDENCE * (prior + match.duration_information) / self._information
            limit = PERIOD_SLACK * self.period
            self.duration = min(max(self.duration + gain * (match.duration - self.duration), -limit), limit)
            self.error = self._information**-0.5
