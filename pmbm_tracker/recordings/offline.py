"""Whole trajectories for the library: `pmbm-tracker track --smooth` as a function."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from pmbm_tracker.errors import InputError
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Points, Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.smoothing.smoother import Smoother
from pmbm_tracker.tracker import Tracker


def smooth(
    source: str | PathLike[str] | Iterable[Scan | Points],
    settings: Settings | None = None,
    *,
    static_tf: Sequence[tuple[str, str, float, float, float]] = (),
) -> Iterator[Result]:
    """A result for each step of a bag, a CSV of points, or any scans or points, with the tracks that hindsight gives.

    The source is read `smoothing_lag` or more ahead of the results. `static_tf` holds the links that a bag lacks, as
    parent, child, x, y and yaw. If reading fails or is interrupted, the results so far come first, and then the error.
    """
    if static_tf and not isinstance(source, str | PathLike):
        raise InputError("static_tf is for bags; a Scan brings its own pose")
    tracker = Tracker(settings)
    smoother = Smoother(tracker)
    with ExitStack() as stack:
        try:
            if isinstance(source, str | PathLike):
                from pmbm_tracker.recordings.replay import open_replay  # Only this needs rosbags.

                replay = stack.enter_context(open_replay(Path(source), tracker, (), static_tf))
                steps: Iterable[object] = replay.steps(stopped=lambda: False)
            else:
                replay, steps = None, map(tracker.step, source)
            tracked = False
            for _ in steps:
                tracked = True
                yield from smoother.take()
            if replay and not tracked:
                raise InputError(f"no scan was tracked: {replay.problem}")
        except (Exception, KeyboardInterrupt):
            yield from smoother.take(final=True)
            raise
        yield from smoother.take(final=True)
