"""Where a replay's log lines go, and how many of them."""

import logging
import re
from collections.abc import Callable, Iterable
from itertools import count

from pmbm_tracker.text import printable

MAX_LOG_LINES = 200
"""Lines logged in a run; a recording that is wrong throughout would otherwise bury its summary."""

_ROUTINE = re.compile(r"(Reading|Taking odometry from|Tracking in|The sensor is) (?!.*(Left out|Restarting):)")
"""The lines of a run in which nothing is wrong. Any other is a warning, so that a new kind of loss is never hidden."""


def capped(write: Callable[[str], object]) -> Callable[[str], None]:
    """A function that passes the first `MAX_LOG_LINES` lines of a run on to `write`, made safe for a terminal."""
    numbers = count(1)

    def log(line: str) -> None:
        if (number := next(numbers)) <= MAX_LOG_LINES:
            write(printable(line) if number < MAX_LOG_LINES else "No more is logged.")

    return log


class LibraryLog:
    """Sends one run's lines to Python's logging. Each level has its own cap, so information crowds out no warning."""

    def __init__(self) -> None:
        logger = logging.getLogger("pmbm_tracker")
        self._inform, self._warn = capped(logger.info), capped(logger.warning)

    def add(self, lines: Iterable[str]) -> None:
        for line in lines:
            (self._inform if _ROUTINE.match(line) else self._warn)(line)
