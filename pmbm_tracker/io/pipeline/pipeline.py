"""Steps a tracker with the scans of a `ScanSource`. The node and `track` are thin shells round this."""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import NamedTuple

from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.pipeline.governor import Governor
from pmbm_tracker.io.pipeline.siting import Siting
from pmbm_tracker.io.pipeline.source import Queued, ScanSource
from pmbm_tracker.products.agreement import Agreement
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracker import Tracker


class Step(NamedTuple):
    """One step of the tracker, with all that its outputs need."""

    result: Result
    milliseconds: float
    """From the decoded message to the result."""
    time: float
    """When it was made, on the clock of arrival. In a replay that is bag time."""
    scan: Scan | None
    frame: str
    robot: Pose
    """In that frame, which is the fixed one."""
    siting: Siting | None = None
    """Where the site and the map are, until the next step. Bare points have no tf to tell."""
    warning: str = ""
    """What keeps the site or the map from being used, or nothing."""
    arrival: float = 0.0
    """When its scan came."""
    governor: Governor | None = None
    """It has the speed limit, until the next step. Bare points have no robot."""


class Pipeline:
    """Feed the `source`, and call `process` after each message and now and then."""

    def __init__(self, source: ScanSource, tracker: Tracker) -> None:
        self.source, self.tracker = source, tracker
        self.siting = Siting(tracker, source.transforms, source.notes.append)
        source.on_map = self.siting.take_map
        self.governor, self.scans = Governor(tracker), 0
        self.latest: Step | None = None
        self.agreement = Agreement()
        self.on_disagreement: Callable[[str], object] = lambda warning: None

    def configure(self, settings: Settings) -> None:
        """Change the parameters that may change while it runs."""
        self.source.check(settings)
        self.tracker.configure(settings)
        self.source.settings = settings

    def reset(self, keep_counts: bool = False) -> None:
        """Forget the tracks, the background and the site's counts. Transforms, the map and the tally of scans stay."""
        self.tracker.reset(keep_counts)
        self.governor = Governor(self.tracker)

    def process(self, now: float, flush: bool = False) -> Iterator[Step]:
        """Track the scans that are ready. With `flush`, none waits any longer."""
        source = self.source
        for ready in source.take(now, flush):
            began = perf_counter()
            result = self._step(ready)
            stepped = perf_counter()
            source.done(ready, result)
            if result:
                seconds = ready.seconds + stepped - began
                robot = source.robot_pose(ready.scan)
                self.governor.update(result, robot, source.plan_ahead(robot.shift, result.stamp), bool(source.warning))
                place = source.fixed_frame, robot, self.siting, self.siting.warning
                self.scans += 1
                self.latest = Step(result, 1e3 * seconds, now, ready.scan, *place, ready.arrival, self.governor)
                yield self.latest
                source.pacing.took(seconds, perf_counter() - stepped)

    def _step(self, ready: Queued) -> Result | None:
        source, topic = self.source, ready.lidar.topic
        if ready.restart:
            self.reset(keep_counts=True)
        try:
            self.siting.place(ready.scan, source.fixed_frame)
            result = self.tracker.step(ready.scan, source.take_detections(ready.scan))
        except InputError as error:
            source.drop("bad message", topic, f"{topic}: {error}")
            return None
        except Exception as error:
            if not source.live:
                raise
            self.reset(keep_counts=True)  # A robot is better served by a fresh tracker than by none.
            source.drop("internal error", topic, f"the tracker failed and was restarted: {error!r}")
            return None
        source.notes.extend(result.notes)  # type: ignore[arg-type]
        if result.skipped:
            source.drop("late", "", f"one on {topic} came after a newer one, or was the last one again")
            return None
        if (posterior := self.tracker.posterior) and posterior.located:
            self.agreement = Agreement() if posterior.is_first else self.agreement
            for warning in self.agreement.add(result, posterior.located):
                self.on_disagreement(warning)
        return result
