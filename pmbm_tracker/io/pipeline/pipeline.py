"""Queues scans until their poses are known, and steps the tracker."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry import rigid
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.pipeline.decoding import MAX_CLOUD_POINTS, frame_of, read_cloud, read_link, read_scan, stamp_of
from pmbm_tracker.io.pipeline.fixed_frame import Locator
from pmbm_tracker.io.pipeline.pacing import Pacing
from pmbm_tracker.io.pipeline.priors import mask_body, read_occupancy
from pmbm_tracker.io.pipeline.siting import Siting
from pmbm_tracker.io.pipeline.stages import Handled, Lidar, Waiting
from pmbm_tracker.io.pipeline.transforms import Source, TransformBuffer
from pmbm_tracker.result import Result
from pmbm_tracker.scan import MOST_LIDARS, Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracker import Tracker

MAX_QUEUE = 200
"""Scans that may wait: a second of four 50 Hz lidars."""
MAX_QUEUED_POINTS = 4 * MAX_CLOUD_POINTS
"""Cloud points that may wait: 120 MB."""
MAX_NOTES = 100
"""Log lines kept until they are taken."""

_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError)


class Pipeline:
    """Messages in, results out. Feed it with the `add_` methods, and call `process` after each and now and then.

    `now` is any steady clock of arrival, in seconds; it is never compared with a stamp.
    With `live`, a backlog that cannot be worked off is cut to the newest scan of each lidar.
    No message makes it raise.
    """

    def __init__(self, settings: Settings, live: bool = False, tracker: Tracker | None = None) -> None:
        _check_band(settings)
        self.settings = settings
        self.tracker = tracker or Tracker(settings)
        self.transforms = TransformBuffer()
        self.scans = 0
        self.drop_reasons: Counter[str] = Counter()
        self.last_step_ms = 0.0
        self.last_scan: Scan | None = None
        self.last_arrival = 0.0
        self.behind = False
        """Whether a newer scan than that of the latest result is ready, from the same lidar. Only with `live`."""
        self.on_handled: Callable[[Handled], None] | None = None
        """Hears of every laser message once."""
        self._live = live
        self._notes: deque[str] = deque(maxlen=MAX_NOTES)
        self._complaints: Counter[str] = Counter()
        self._problems: dict[str, str] = {}
        self._locator = Locator(self.transforms, settings.fixed_frame, self._notes.append)
        self._lidars: dict[tuple[str, str], Lidar] = {}
        self._queue: deque[Waiting] = deque()
        self._pacing = Pacing()
        self.siting = Siting(self.tracker, self.transforms, self._notes.append)
        self._catching_up = False

    @property
    def fixed_frame(self) -> str | None:
        """The frame of the latest result; None before the first."""
        return self._locator.fixed_frame

    @property
    def dropped(self) -> int:
        """Scans that gave no result. `drop_reasons` counts them by cause."""
        return sum(self.drop_reasons.values())

    @property
    def problem(self) -> str:
        """Why nothing comes out of a scan topic now, or nothing."""
        return "; ".join(dict.fromkeys(self._problems.values()))

    @property
    def problems(self) -> dict[str, str]:
        """The same for each such topic, by its name."""
        return {topic: why.removeprefix(f"{topic}: ") for topic, why in self._problems.items()}

    @property
    def warning(self) -> str:
        """What is wrong with tf or odometry while scans are still tracked, or nothing."""
        return self._locator.warning or self.tracker.warning

    @property
    def robot_pose(self) -> Pose:
        """`body_frame` in the fixed frame at the latest result; the lidar if tf lacks that frame."""
        scan, frame = self.last_scan, self.fixed_frame
        if scan is None or frame is None:
            return Pose()
        body = self.transforms.lookup(frame, self.settings.body_frame, scan.stamp)
        return Pose.of(scan.pose if body is None else body)

    @property
    def backlog(self) -> int:
        """Scans that wait, for tf or for their turn."""
        return len(self._queue)

    def take_missing(self) -> int:
        """How many scans have never come, by the gaps in the stamps since the last call."""
        return sum(lidar.gaps.take_missing() for lidar in self._lidars.values())

    def add_unreadable(self, topic: str) -> None:
        """Note that a message came whose stamp is of no use, so that it is not also taken for missing."""
        for lidar in self._lidars.values():
            if lidar.topic == topic:
                lidar.gaps.add_unreadable()

    def take_notes(self) -> list[str]:
        """The log lines since the last call, those of the results included."""
        notes = list(self._notes)
        self._notes.clear()
        return notes

    def configure(self, settings: Settings) -> None:
        """Change the parameters that may change while it runs."""
        _check_band(settings)
        self.tracker.configure(settings)
        self.settings = settings

    def reset(self, keep_counts: bool = False) -> None:
        """Forget the tracks, the background and the site's counts. Transforms, the map and the tally of scans stay."""
        self.tracker.reset(keep_counts)
        self.siting.forget_places()

    def add_transforms(self, message: Any, static: bool) -> None:
        """Take a TFMessage, or the list that `unpack_transforms` makes of one."""
        if not isinstance(message, list):
            message = [read_link(tf, tf.transform.translation, tf.transform.rotation) for tf in message.transforms]
        for parent, child, stamp, pose in message:
            self._add_link(parent, child, stamp, pose, "static" if static else "tf")

    def add_odometry(self, message: Any) -> None:
        """Take an Odometry message."""
        parent, child, stamp, pose = read_link(message, message.pose.pose.position, message.pose.pose.orientation)
        self._add_link(parent, child or "base_link", stamp, pose, "odometry")

    def add_static(self, parent: str, child: str, x: float, y: float, yaw: float) -> None:
        """Fix `child` in `parent`, whatever tf says. This is the user's word, so a bad one raises InputError."""
        if not np.isfinite([x, y, yaw]).all():
            raise InputError(f"the transform from {parent} to {child} must be finite")
        self.transforms.add(parent, child, 0.0, rigid.planar(x, y, yaw), "user")

    def add_map(self, message: Any) -> None:
        """Take an OccupancyGrid as a prior for the background."""
        try:
            self.siting.take_map(*read_occupancy(message))
        except _MALFORMED as error:
            self._complain("map", f"Ignoring a map: {error}.")

    def add_scan(self, message: Any, topic: str, now: float, xyz: Floats | None = None) -> None:
        """Take a LaserScan, MultiEchoLaserScan or PointCloud2. `xyz` is a cloud's points, if they are already read."""
        began = perf_counter()
        try:
            lidar = self._lidar(topic, frame_of(message))
            if hasattr(message, "ranges"):
                cloud, scans = None, lidar.joiner.add(read_scan(message), now)
                lidar.messages.append(message)
            else:
                cloud = read_cloud(message, xyz)
                scans = [Scan(stamp_of(message), np.zeros(0), 0.0, 0.0, frame=lidar.frame)]
        except _MALFORMED as error:
            self._drop("bad message", topic, f"{topic}: {error}")
            self.add_unreadable(topic)
            if self.on_handled and hasattr(message, "ranges"):
                self.on_handled(Handled(topic, [message], None, None))
            return
        lidar.seconds += perf_counter() - began
        self._enqueue(lidar, scans, cloud, now)

    def process(self, now: float, flush: bool = False) -> Iterator[Result]:
        """Track the scans that are ready, in order of arrival. With `flush`, none waits any longer."""
        for lidar in self._lidars.values():
            if flush or lidar.joiner.overdue(now):
                self._enqueue(lidar, lidar.joiner.flush(), None, now)
        released = 0
        while self._queue and (flush or self._full() or self._due(self._queue[0], now)):
            waiting = self._queue.popleft()
            if self._live and self._superseded(waiting, now):
                self._drop("overload", "", "they come faster than they can be handled")
                self._hand_on(waiting)
            elif result := self._step(waiting, now):
                released += waiting.held
                began = perf_counter()
                self._hand_on(waiting, result)
                yield result
                self._pacing.took(self.last_step_ms / 1e3, perf_counter() - began)
            else:
                self._hand_on(waiting)
        self._catching_up = released > 1
        for waiting in self._queue:
            waiting.held = True

    def _add_link(self, parent: str, child: str, stamp: float, pose: rigid.Rigid, source: Source) -> None:
        try:
            self.transforms.add(parent, child, stamp, pose, source)
        except _MALFORMED as error:
            self._complain("transform", f"Ignoring a transform: {error}.")

    def _lidar(self, topic: str, frame: str) -> Lidar:
        if (topic, frame) not in self._lidars:
            if len(self._lidars) == MOST_LIDARS:
                self._locator.forget(self._lidars.pop(next(iter(self._lidars))).frame)
            shared = any(lidar.frame == frame for lidar in self._lidars.values())
            self._lidars[topic, frame] = Lidar(topic, frame, f"{frame} ({topic})" if shared else frame)
        return self._lidars[topic, frame]

    def _enqueue(self, lidar: Lidar, scans: list[Scan], cloud: Floats | None, now: float) -> None:
        for scan in scans:
            while self._full(2):
                self._hand_on(self._queue.popleft())
                self._drop("queue full", "", "too many are waiting")
            # The newest message is of the next sweep if there is one, whole or begun.
            count = len(lidar.messages) - (scan is not scans[-1] or lidar.joiner.holds_sectors)
            messages, lidar.messages = lidar.messages[:count], lidar.messages[count:]
            lidar.gaps.add(scan.stamp, self.settings.restart_gap)
            if self.settings.stamp_offset:
                scan = replace(scan, stamp=scan.stamp + self.settings.stamp_offset)
            self._queue.append(Waiting(lidar, scan, cloud, messages, now, lidar.seconds, self._catching_up))
            lidar.seconds = 0.0

    def _hand_on(self, waiting: Waiting, result: Result | None = None) -> None:
        if self.on_handled and waiting.messages:
            scan = self.last_scan if result else self._locator.guess_place(waiting.scan)
            self.on_handled(Handled(waiting.lidar.topic, waiting.messages, scan, result))

    def _full(self, halves: int = 1) -> bool:
        """At half the limit scans stop waiting for tf; at the limit, reached only without `process`, they drop."""
        points = sum(len(waiting.cloud) for waiting in self._queue if waiting.cloud is not None)
        return 2 * max(len(self._queue) / MAX_QUEUE, points / MAX_QUEUED_POINTS) >= halves

    def _due(self, waiting: Waiting, now: float) -> bool:
        return abs(now - waiting.arrival) >= self.settings.transform_timeout or self._locator.ready(waiting.scan)

    def _superseded(self, waiting: Waiting, now: float) -> bool:
        newer = [other for other in self._queue if other.lidar is waiting.lidar and self._due(other, now)]
        self.behind = bool(newer)
        span = newer[-1].scan.stamp - waiting.scan.stamp if newer else 0.0
        return self._pacing.skips(len(newer), span, waiting.held, now)

    def _step(self, waiting: Waiting, now: float) -> Result | None:
        began, topic = perf_counter(), waiting.lidar.topic
        if self._locator.choose_frame(waiting.scan, now):
            self.reset(keep_counts=True)
        try:
            scan = self._locator.place(waiting.scan, now)
        except InputError as error:
            self._drop("no transform", topic, str(error))
            return None
        try:
            scan = self._prepare(scan, waiting)
            result = self.tracker.step(scan)
        except InputError as error:
            self._drop("bad message", topic, f"{topic}: {error}")
            return None
        except Exception as error:
            if not self._live:
                raise
            self.reset(keep_counts=True)  # A robot is better served by a fresh tracker than by none.
            self._drop("internal error", topic, f"the tracker failed and was restarted: {error!r}")
            return None
        self._notes.extend(result.notes)
        if result.skipped:
            self._drop("late", "", f"one on {topic} came after a newer one")
            return None
        self._problems.pop(topic, None)
        self.scans += 1
        self.last_scan, self.last_arrival = scan, waiting.arrival
        self.last_step_ms = 1e3 * (waiting.seconds + perf_counter() - began)
        return result

    def _prepare(self, scan: Scan, waiting: Waiting) -> Scan:
        """Flatten a cloud, mask the robot's body, and keep the site and the map in place."""
        settings, lidar, pose = self.settings, waiting.lidar, scan.pose
        if waiting.cloud is not None:
            with np.errstate(invalid="ignore", over="ignore"):
                scan = lidar.flattener.flatten(scan, waiting.cloud, settings.min_height, settings.max_height)
        if settings.body_masks:
            mount = self.transforms.lookup(settings.body_frame, lidar.frame, scan.stamp)
            if mount is not None and pose is not None and scan.pose is not pose:  # The cloud was levelled.
                mount = mount @ np.linalg.solve(pose, scan.pose)  # type: ignore[arg-type]
            scan = mask_body(scan, settings.body_masks, mount)
        self.siting.place(scan, self.fixed_frame or scan.frame)
        return scan if lidar.name == scan.frame else replace(scan, frame=lidar.name)

    def _drop(self, reason: str, topic: str, why: str) -> None:
        """Count a lost scan. With a `topic`, this is its problem until it gives a result again."""
        self.drop_reasons[reason] += 1
        if topic:
            self._problems[topic] = why
        self._complain(f"{reason} {topic}", f"Dropping scans: {why}.")

    def _complain(self, kind: str, line: str) -> None:
        """Log the 1st, 10th, 100th... time that something happens."""
        self._complaints[kind] += 1
        count = self._complaints[kind]
        if str(count).rstrip("0") == "1":
            self._notes.append(line if count == 1 else f"{line} ({count} times so far)")


def _check_band(settings: Settings) -> None:
    if settings.min_height > settings.max_height:
        raise InputError("min_height must not be above max_height")
