"""Which of a lidar's sweeps update the filter and the grid. A fast lidar's sweeps are not independent evidence."""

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
        self.is_due, self._unswept = True, 0.0

    def advance(self, time: float) -> None:
        self.time, self.period = time, abs(time - self._updated) or DROPOUT_TIME
        self.is_due = self.period >= UPDATE_PERIOD

    def count_update(self) -> float:
        """Returns the seconds of looking that the grid is now owed; 0 while they are too few to be worth a pass."""
        self._updated, unswept = self.time, self._unswept + self.period
        owed = unswept if unswept > 0.9 * DROPOUT_TIME else 0.0
        self._unswept = unswept - owed
        return owed


def p_d_over(seconds: float, p_d: float) -> float:
    """The probability of a detection by a sweep that stands for so many seconds."""
    return 1 - (1 - p_d) ** min(seconds / DROPOUT_TIME, 1.0)
