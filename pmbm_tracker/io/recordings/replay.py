"""A recording's scans, or a tracker's steps through them, with the same face for a bag and for a CSV of points."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from pmbm_tracker.checks import checked
from pmbm_tracker.errors import InputError, Note
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.pipeline.pipeline import Pipeline, Step
from pmbm_tracker.io.pipeline.source import ScanSource
from pmbm_tracker.io.recordings.bags import Bag, is_bag, open_bag
from pmbm_tracker.io.recordings.joining import Gaps, JoinedBag, overlap_warning
from pmbm_tracker.io.recordings.tables import read_points
from pmbm_tracker.io.recordings.topics import StaticTransform, feed, select_topics, stray_links
from pmbm_tracker.products.site import counting
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.products.site.watch import without_ignored
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Points, Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.text import printable
from pmbm_tracker.tracker import Tracker

MAX_LOG_LINES = 200
"""Lines logged in a run; a recording that is wrong throughout would otherwise bury its summary."""


class NoScansError(InputError):
    """Every scan of a bag was dropped."""


class PointsReplay:
    """A CSV of points, or several that are the parts of one run."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.drop_reasons: Counter[str] = Counter()
        self.warnings: list[str] = []
        self._points: list[Points] = []
        gaps = Gaps()
        for path, part in sorted(((path, read_points(path)) for path in paths), key=lambda each: each[1][0].stamp):
            new = [points for points in part if points.stamp > self._points[-1].stamp] if self._points else part
            self.warnings += [overlap_warning(path, len(part) - len(new))] * (len(new) < len(part))
            self._points += new
            for points in new:
                gaps.add(path, points.stamp)
        self.warnings += gaps.warnings
        self._notes: list[Note] = []
        self.total, self.done = len(self._points), 0
        stamps = np.array([points.stamp for points in self._points])
        self._shortest_gap = np.diff(stamps).min() if len(stamps) > 2 else 0.0

    def scans(self) -> Iterator[Points]:
        return map(checked, self._points)

    def steps(self, tracker: Tracker, stopped: Callable[[], bool] = lambda: False) -> Iterator[Step]:
        """Track to the end, or until `stopped`."""
        settings, site = tracker.settings, tracker.watch.site if tracker.watch else Site()
        if self._shortest_gap > settings.restart_gap:
            raise InputError(
                f"all scans are at least {self._shortest_gap:g} s apart, so the tracker would restart at each: "
                "give the stamps in seconds, or raise restart_gap"
            )
        place = settings.fixed_frame or site.frame or "map", Pose(complex(*settings.sensor_position))
        warning = "The map is unused: bare points have no background." if site.map else ""
        self._notes += [Note(warning)] if warning else []
        for points in self._points:
            if stopped():
                return
            self.done += 1
            began = perf_counter()
            try:
                result = tracker.step(points)
            except InputError as error:
                raise InputError(f"at stamp {points.stamp}: {error}") from None
            milliseconds = 1e3 * (perf_counter() - began)
            self._notes += result.notes  # type: ignore[arg-type]
            yield Step(result, milliseconds, points.stamp, None, *place, warning=warning)

    def take_notes(self) -> list[Note]:
        """The log lines since the last call."""
        notes, self._notes = self._notes, []
        return notes


class BagReplay:
    """A bag, through the node's own pipeline, with bag time for the time of arrival."""

    def __init__(
        self, bag: Bag, settings: Settings, topics: Sequence[str] = (), static: Sequence[StaticTransform] = ()
    ) -> None:
        self.source, self.static, self._bag = ScanSource(settings), static, bag
        for transform in static:
            self.source.add_static(*transform)
        self.selection = select_topics(bag, settings, topics, static)
        self.total, self.done = sum(bag.topics[topic].count for topic in self.selection.scans), 0
        self.on_message: Callable[[str, str, float, Any], None] | None = None
        """Hears of each message as it is read, with its topic, its type and its bag time."""
        self.time = 0.0
        """The bag time of the latest message."""
        self._notes = list(self.selection.notes)
        self._disagreements: list[str] = []

    @property
    def drop_reasons(self) -> Counter[str]:
        """Scans that gave no result, by cause."""
        undecodable = sum(self._bag.undecodable[topic] for topic in self.selection.scans)
        return self.source.drop_reasons + Counter({"bad message": undecodable})

    @property
    def warnings(self) -> list[str]:
        """What is missing from the results so far, apart from the scans that were dropped, or counts twice in them."""
        return self._bag.warnings + self.selection.unconnected + self._disagreements

    def scans(self) -> Iterator[Scan]:
        """Each scan, with its pose in what is then the `source`'s fixed frame."""
        ready = None
        for flush in self._feed(Site(), lambda: False):
            for ready in self.source.take(self.time, flush):
                yield ready.scan
        if ready is None:
            raise self._no_scan()

    def steps(self, tracker: Tracker, stopped: Callable[[], bool] = lambda: False) -> Iterator[Step]:
        """Track to the end, or until `stopped`. A run that tracks no scan, or never places its site, is an error."""
        pipeline, site = Pipeline(self.source, tracker), tracker.watch.site if tracker.watch else Site()
        placed, pipeline.on_disagreement = not site.frame, self._add_disagreement
        for flush in self._feed(site, stopped):
            for step in pipeline.process(self.time, flush):
                placed |= step.result.placement is not None
                yield step
        if stopped():
            return
        if pipeline.latest is None:
            raise self._no_scan()
        if not placed:
            frame = pipeline.latest.frame
            raise InputError(
                f"nothing was counted: tf never connects the site's frame, {site.frame}, to the fixed frame, {frame}; "
                f"correct the site's frame, or add --static-tf {site.frame} {frame} X Y YAW"
            )

    def take_notes(self) -> list[Note]:
        """The log lines since the last call."""
        notes, self._notes = self._notes, []
        return notes + self.source.take_notes()

    def _feed(self, site: Site, stopped: Callable[[], bool]) -> Iterator[bool]:
        """Hand the messages to the source. Yields False after each, and True at the end, when no scan may wait."""
        settings, chosen = self.source.settings, self.selection
        named = settings.fixed_frame, settings.body_frame, site.frame, "map"
        self._notes += map(Note, stray_links(self._bag, chosen.support, self.static, named))
        for entry in self._bag.messages(chosen.scans + chosen.support, unpack_tf=self.on_message is None):
            if stopped():
                break
            topic, _, self.time, _ = entry
            self.done += topic in chosen.scans
            if self.on_message:
                self.on_message(*entry)
            feed(self.source, *entry)
            yield False
        yield True
        self._notes += map(Note, self._bag.warnings)

    def _add_disagreement(self, warning: str) -> None:
        if warning not in self._disagreements:
            self._disagreements.append(warning)
            self._notes.append(Note(warning))

    def _no_scan(self) -> InputError:
        return NoScansError(f"no scan was tracked: {self.source.problem or ' '.join(self._bag.warnings)}")


Replay = BagReplay | PointsReplay


@contextmanager
def open_replay(
    parts: Sequence[Path], settings: Settings, topics: Sequence[str], static: Sequence[StaticTransform]
) -> Iterator[Replay]:
    """Of a bag or of a CSV of points, whichever the file is; or of several that are the parts of one run."""
    tables = [path for path in parts if not is_bag(path)]
    if not tables:
        with ExitStack() as stack:
            bags = {path: stack.enter_context(open_bag(path)) for path in parts}
            yield BagReplay(JoinedBag(bags) if len(bags) > 1 else bags[parts[0]], settings, topics, static)
    elif len(tables) < len(parts):
        cause = "is no bag" if tables[0].exists() else "does not exist"
        raise InputError(f"{tables[0]} {cause}, so it cannot be joined to a bag")
    elif topics or static:
        raise InputError(f"--topic and --static-tf are for bags, and {parts[0]} is read as a CSV of points")
    else:
        yield PointsReplay(parts)


class Finisher:
    """Smooths a recording's results if asked to, and adds the last of the counts.

    Call `add` after each step of the tracker, and `end` after the last. Together they return each result once.
    """

    def __init__(self, tracker: Tracker, smooth: bool) -> None:
        self._watch = watch = tracker.watch
        self._smoother = None
        if smooth:
            from pmbm_tracker.tracks.smoothing.smoother import Smoother  # Only a run that smooths pays for this.

            self._smoother = Smoother(tracker)
        self._recount = counting.Counter(watch.site, tracker.settings, smoothed=True) if watch and smooth else None
        self._newest: list[Result] = []
        """With a site, one result is held back: if it is the last, it gets the crossings that are still open."""

    def add(self, result: Result) -> list[Result]:
        if self._smoother:
            self._smoother.add_step()
        return self._counted(self._smoother.take() if self._smoother else [result])

    def end(self) -> list[Result]:
        results = self._counted(self._smoother.take(final=True) if self._smoother else [])
        newest, self._newest = self._newest, []
        if self._watch and newest:
            results.append((self._recount or self._watch.counter).settle(newest[0]))
        return results

    def _counted(self, results: list[Result]) -> list[Result]:
        if not self._watch:
            return results
        if self._recount:
            results = [self._recount.add(without_ignored(each, self._watch.site)) for each in results]
        results = self._newest + results
        self._newest = results[-1:]
        return results[:-1]


def capped(write: Callable[[str], object]) -> Callable[[str], None]:
    """A function that passes the first `MAX_LOG_LINES` lines of a run on to `write`, made safe for a terminal."""
    numbers = count(1)

    def log(line: str) -> None:
        if (number := next(numbers)) <= MAX_LOG_LINES:
            write(printable(line) if number < MAX_LOG_LINES else "No more is logged.")

    return log
