"""Runs the tracker over a recording, with the same face for a bag and for a CSV of points."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.pipeline import Pipeline
from pmbm_tracker.io.pipeline.siting import Siting
from pmbm_tracker.io.recordings.bags import Bag, is_bag, open_bag
from pmbm_tracker.io.recordings.tables import read_points
from pmbm_tracker.io.recordings.topics import MAP_TYPE, StaticTransform, feed, select_topics, stray_links
from pmbm_tracker.products.site import counting
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.products.site.watch import without_ignored
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracker import Tracker

if TYPE_CHECKING:
    from pmbm_tracker.io.recordings.bag_writer import BagWriter

LATEST_STAMP = 1e11
"""Seconds since 1970: the year 5138. In milliseconds, every date since 1973 is beyond it."""


class Step(NamedTuple):
    """One step of a replay."""

    result: Result
    milliseconds: float
    bag_time: float
    scan: Scan | None
    frame: str
    robot: Pose
    """In that frame, which is the fixed one."""
    siting: Siting | None = None
    """Where the site and the map are, until the next step. Bare points have no tf to tell."""
    warning: str = ""
    """What keeps the site or the map from being used, or nothing."""


class PointsReplay:
    """A CSV of points."""

    def __init__(self, path: Path, settings: Settings, tracker: Tracker | None = None) -> None:
        self.tracker = tracker or Tracker(settings)
        site = self.tracker.watch.site if self.tracker.watch else Site()
        self.fixed_frame = settings.fixed_frame or site.frame or "map"
        self._warning = "The map is unused: bare points have no background." if site.map else ""
        self.drop_reasons: Counter[str] = Counter()
        self.problem = ""
        self._robot = Pose(complex(*settings.sensor_position))
        self._points = read_points(path)
        self._notes = [self._warning] if self._warning else []
        if (stamp := self._points[-1].stamp) > LATEST_STAMP:
            self._notes.append(
                f"Stamps are read as seconds, but {stamp:.0f} seems to be in ms, us or ns: convert them."
            )
        self.total, self.done = len(self._points), 0

    def steps(self, stopped: Callable[[], bool], copy_to: "BagWriter | None" = None) -> Iterator[Step]:
        """Track to the end, or until `stopped`. Points have no messages to copy."""
        for points in self._points:
            if stopped():
                return
            self.done += 1
            began = perf_counter()
            try:
                result = self.tracker.step(points)
            except InputError as error:
                raise InputError(f"at stamp {points.stamp}: {error}") from None
            milliseconds = 1e3 * (perf_counter() - began)
            self._notes += result.notes
            yield Step(result, milliseconds, points.stamp, None, self.fixed_frame, self._robot, None, self._warning)

    def take_notes(self) -> list[str]:
        """The log lines since the last call."""
        notes, self._notes = self._notes, []
        return notes


class BagReplay:
    """A bag, through the node's own pipeline, with bag time for the time of arrival."""

    def __init__(
        self,
        bag: Bag,
        settings: Settings,
        topics: Sequence[str],
        static: Sequence[StaticTransform],
        tracker: Tracker | None = None,
    ) -> None:
        self._bag, self._static = bag, static
        self._pipeline = Pipeline(settings, tracker=tracker)
        for transform in static:
            self._pipeline.add_static(*transform)
        self._selection = select_topics(bag, settings, topics, static)
        self.tracker = self._pipeline.tracker
        site = self.tracker.watch.site if self.tracker.watch else Site()
        named = settings.fixed_frame, settings.body_frame, site.frame, "map"
        self._notes = self._selection.notes + stray_links(bag, self._selection.support, static, named)
        self.total, self.done = sum(bag.topics[topic].count for topic in self._selection.scans), 0

    @property
    def fixed_frame(self) -> str | None:
        """The frame of the latest result."""
        return self._pipeline.fixed_frame

    @property
    def robot_pose(self) -> Pose:
        """In that frame, at the latest result."""
        return self._pipeline.robot_pose

    @property
    def drop_reasons(self) -> Counter[str]:
        """Scans that gave no result, by cause."""
        undecodable = sum(self._bag.undecodable[topic] for topic in self._selection.scans)
        return self._pipeline.drop_reasons + Counter({"bad message": undecodable})

    @property
    def problem(self) -> str:
        """Why nothing comes out."""
        return self._pipeline.problem or " ".join(self._bag.warnings)

    def steps(self, stopped: Callable[[], bool], copy_to: "BagWriter | None" = None) -> Iterator[Step]:
        """Track to the end, or until `stopped`, copying the input as it is read."""
        time, topics = 0.0, self._selection.scans + self._selection.support
        if copy_to:
            self._pipeline.on_handled = lambda handled: copy_to.add_static_scan(handled, self._selection.scans, time)
            for transform in self._static:
                copy_to.add_static(*transform)
        for topic, type_name, time, message in self._bag.messages(topics, unpack_tf=copy_to is None):
            if stopped():
                break
            self.done += topic in self._selection.scans
            if copy_to and type_name != MAP_TYPE:
                copy_to.copy(topic, type_name, time, message)
            feed(self._pipeline, topic, type_name, time, message)
            yield from self._process(time, flush=False)
        yield from self._process(time, flush=True)
        self._notes += self._bag.warnings

    def take_notes(self) -> list[str]:
        """The log lines since the last call."""
        notes, self._notes = self._notes, []
        return notes + self._pipeline.take_notes()

    def _process(self, time: float, flush: bool) -> Iterator[Step]:
        pipeline = self._pipeline
        for result in pipeline.process(time, flush):
            place = self.fixed_frame or "", self.robot_pose, pipeline.siting, pipeline.siting.warning
            yield Step(result, pipeline.last_step_ms, time, pipeline.last_scan, *place)


Replay = BagReplay | PointsReplay


@contextmanager
def open_replay(
    path: Path, tracker: Tracker, topics: Sequence[str], static: Sequence[StaticTransform]
) -> Iterator[Replay]:
    """Of a bag or of a CSV of points, whichever the file is."""
    if is_bag(path):
        with open_bag(path) as bag:
            yield BagReplay(bag, tracker.settings, topics, static, tracker)
    elif topics or static:
        raise InputError(f"--topic and --static-tf are for bags, and {path} is read as a CSV of points")
    else:
        yield PointsReplay(path, tracker.settings, tracker)


class Finisher:
    """Call `add` after each step of the tracker, and `end` after the last. Together they return each result once."""

    def __init__(self, tracker: Tracker, smooth: bool) -> None:
        self._watch = watch = tracker.watch
        self._smoother = _smoother(tracker) if smooth else None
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


def _smoother(tracker: Tracker) -> Any:
    from pmbm_tracker.tracks.smoothing.smoother import Smoother  # Only a run that smooths pays for importing it.

    return Smoother(tracker)
