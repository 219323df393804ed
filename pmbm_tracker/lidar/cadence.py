"""Which of a lidar's sweeps update the filter and the grid. A fast lidar's sweeps are not independent evidence."""

from pmbm_tracker.lidar.foreground.history import VIEW_PERIOD

DROPOUT_TIME = 0.1
"""Seconds. Whatever makes a lidar miss an object lasts about this long, so faster sweeps miss it together."""
UPDATE_PERIOD = 0.035
"""Seconds. A sweep that comes sooner repeats the errors of the last. Counted as well, it makes velocities noisier."""


class Cadence:
    """For each sweep of one lidar: `advance`, and `count_update` if it `is_due`."""

    def __init__(self, time: float) -> None:
        self.time = self._updated = time
        self.period = DROPOUT_TIME
        """Seconds since the last update."""
        self._fast, self._unswept = False, 0.0

    def advance(self, time: float) -> None:
        self._fast = 0 < abs(time - self.time) < UPDATE_PERIOD
        self.time, self.period = time, abs(time - self._updated) or DROPOUT_TIME

    def is_due(self, calm: bool, scored: bool) -> bool:
        """While it is `calm`, one update for each scoring is enough.

        A fast lidar then leaves that to the sweep after the one that was `scored`, which evens out the work.
        """
        if not calm:
            return self.period >= UPDATE_PERIOD
        return self.period >= VIEW_PERIOD and not (scored and self._fast)

    def count_update(self) -> float:
        """Returns the seconds of looking that the grid is now owed; 0 while they are too few to be worth a pass."""
        self._updated, unswept = self.time, self._unswept + self.period
        owed = unswept if unswept > 0.9 * DROPOUT_TIME else 0.0
        self._unswept = unswept - owed
        return owed


def p_d_over(seconds: float, p_d: float) -> float:
    """The probability of a detection by a sweep that stands for so many seconds."""
    return 1 - (1 - p_d) ** min(seconds / DROPOUT_TIME, 1.0)
