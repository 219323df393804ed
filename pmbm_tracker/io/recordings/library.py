"""Recordings for the library: `pmbm-tracker track` as functions."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeVar

from pmbm_tracker.checks import checked_links, checked_path
from pmbm_tracker.errors import InputError
from pmbm_tracker.io.recordings.replay import Finisher, Replay, capped, open_replay
from pmbm_tracker.io.recordings.topics import StaticTransform
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Points, Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.parameters import as_settings
from pmbm_tracker.tracker import Tracker

Source = str | PathLike[str] | Iterable[Scan | Points]
Links = Sequence[StaticTransform]
Item = TypeVar("Item")


def track(recording: Source, settings: Settings | str | None = None, *, static_tf: Links = ()) -> Iterator[Result]:
    """A result for each step of a bag, a CSV of points, or any scans or points, as `pmbm-tracker track` gives it.

    `static_tf` holds the links that a bag lacks, as parent, child, x, y and yaw, and if need be z, roll and pitch. With
    a `site_file`, the last result has the final counts. If reading fails or is interrupted, the results so far come
    first, and then the error.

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
    path = checked_path("a recording", recording)
    return _scans(path, replace(as_settings(settings), map_topic="", detections_topic=""), static_tf)


def _scans(path: Path, settings: Settings, static_tf: Links) -> Iterator[Scan | Points]:
    with open_replay([path], settings, (), checked_links(static_tf)) as replay:
        scans: Iterator[Scan | Points] = replay.scans()
        yield from _logged(scans, replay)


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
    static_tf = checked_links(static_tf)
    if isinstance(source, str | PathLike):
        with open_replay([checked_path("a recording", source)], tracker.settings, (), static_tf) as replay:
            yield from (step.result for step in _logged(replay.steps(tracker), replay))
    elif static_tf:
        raise InputError("static_tf is for bags; a Scan brings its own pose")
    elif isinstance(source, Iterable):
        yield from map(tracker.step, source)
    else:
        raise InputError(f"a recording must be a path, or several Scans or Points, not {type(source).__name__}")


def _logged(items: Iterable[Item], replay: Replay) -> Iterator[Item]:
    """Send the replay's lines to Python's logging. Each level has its own cap, so information crowds out no warning."""
    logger = logging.getLogger("pmbm_tracker")
    inform, warn = capped(logger.info), capped(logger.warning)

    def log() -> None:
        for note in replay.take_notes():
            (inform if note.level < logging.WARNING else warn)(note)

    try:
        for item in items:
            log()
            yield item
    finally:
        log()
