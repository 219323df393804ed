"""Recordings for the library: `pmbm-tracker track` as functions."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import count
from os import PathLike
from pathlib import Path

import numpy as np

from pmbm_tracker.checks import checked
from pmbm_tracker.errors import InputError
from pmbm_tracker.io.recordings.replay import Finisher
from pmbm_tracker.result import TRACK_DTYPE, Result
from pmbm_tracker.scan import Points, Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.parameters import as_settings
from pmbm_tracker.text import printable
from pmbm_tracker.tracker import Tracker

Source = str | PathLike[str] | Iterable[Scan | Points]
Links = Sequence[tuple[str, str, float, float, float]]
MAX_LOG_LINES = 200
"""Lines logged in a run; a recording that is wrong throughout would otherwise bury its summary."""

_ROUTINE = re.compile(r"(Reading|Taking odometry from|Tracking in|The sensor is) (?!.*(Left out|Restarting):)")
"""The lines of a run in which nothing is wrong. Any other is a warning, so that a new kind of loss is never hidden."""


def track(recording: Source, settings: Settings | str | None = None, *, static_tf: Links = ()) -> Iterator[Result]:
    """A result for each step of a bag, a CSV of points, or any scans or points, as `pmbm-tracker track` gives it.

    `static_tf` holds the links that a bag lacks, as parent, child, x, y and yaw. With a `site_file`, the last result
    has the final counts. If reading fails or is interrupted, the results so far come first, and then the error.

    A file's log goes to the logger `pmbm_tracker`: problems, such as a lidar that is left out, as warnings, and the
    rest at the level INFO.
    """
    return _finished(recording, settings, static_tf, smooth=False)


def smooth(source: Source, settings: Settings | str | None = None, *, static_tf: Links = ()) -> Iterator[Result]:
    """Like `track`, but later scans improve each result. It reads at least `smoothing_lag` seconds ahead."""
    return _finished(source, settings, static_tf, smooth=True)


def read_scans(
    recording: str | PathLike[str], settings: Settings | str | None = None, *, static_tf: Links = ()
) -> Iterator[Scan | Points]:
    """Each scan of a bag with its pose in the fixed frame, ready for `Tracker.step`. A CSV gives `Points`.

    The settings choose the topics and the fixed frame, as they do for `track`.
    """
    reader = _Reader(replace(as_settings(settings), site_file="", map_topic=""))
    return (reader.latest for _ in _results(recording, reader, static_tf))


class _Reader(Tracker):
    """Takes the tracker's place at the end of the pipeline, and only keeps what arrives there."""

    latest: Scan | Points

    def step(self, data: Scan | Points) -> Result:
        self.latest = checked(data)
        return Result(data.stamp, np.recarray(0, TRACK_DTYPE), np.empty((0, 2)), np.empty(0, int))


def _finished(source: Source, settings: Settings | str | None, static_tf: Links, smooth: bool) -> Iterator[Result]:
    tracker = Tracker(settings)
    finisher = Finisher(tracker, smooth)
    with closing(_results(source, tracker, static_tf)) as results:  # type: ignore[type-var]
        try:
            for result in results:
                yield from () if result.skipped else finisher.add(result)
        except (Exception, KeyboardInterrupt):
            yield from finisher.end()
            raise
    yield from finisher.end()


def _results(source: Source, tracker: Tracker, static_tf: Links) -> Iterator[Result]:
    if not isinstance(source, str | PathLike):
        if static_tf:
            raise InputError("static_tf is for bags; a Scan brings its own pose")
        if not isinstance(source, Iterable):
            raise InputError(f"a recording must be a path, or several Scans or Points, not {type(source).__name__}")
        yield from map(tracker.step, source)
        return
    from pmbm_tracker.io.recordings.replay import open_replay  # Only this needs rosbags.

    with open_replay(Path(source), tracker, (), static_tf) as replay:
        step, log = None, LibraryLog()
        for step in replay.steps(stopped=lambda: False):
            log.add(replay.take_notes())
            yield step.result
        log.add(replay.take_notes())
        if step is None:
            raise InputError(f"no scan was tracked: {replay.problem}")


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
