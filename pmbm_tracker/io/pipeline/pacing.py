"""Decides when a live tracker works off a backlog, and when it skips to the newest scan."""

from collections import deque
from statistics import median

CATCH_UP_TIME = 0.2
"""Seconds by which it may fall behind, if it can catch up."""
START_TIME = 2.0
"""Seconds after the first scan in which it may be this far behind: it has waited to see whether tf comes."""
SCANS_TIMED = 15
"""Enough that a pause of the computer is not taken for overload."""


class Pacing:
    """Knows how long scans take."""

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
