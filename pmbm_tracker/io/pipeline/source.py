"""Messages in, `Scan`s out: decodes the lidars' messages, and queues each sweep until tf gives its pose."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Places
from pmbm_tracker.checks import checked
from pmbm_tracker.errors import InputError, Note
from pmbm_tracker.geometry import rigid
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.pipeline import decoding
from pmbm_tracker.io.pipeline.decoding import END_OF_TIME, MAX_CLOUD_POINTS, frame_of, read_link, stamp_of
from pmbm_tracker.io.pipeline.detection_queue import DetectionQueue
from pmbm_tracker.io.pipeline.fixed_frame import Locator
from pmbm_tracker.io.pipeline.flattening import CloudFlattener
from pmbm_tracker.io.pipeline.losses import Pacing, StampGaps
from pmbm_tracker.io.pipeline.plans import Plan
from pmbm_tracker.io.pipeline.sweeps import SweepJoiner
from pmbm_tracker.io.pipeline.transforms import Origin, TransformBuffer
from pmbm_tracker.result import Grid, Result
from pmbm_tracker.scan import MOST_LIDARS, Scan
from pmbm_tracker.settings import Settings

MAX_QUEUE = 200
"""Scans that may wait: a second of four 50 Hz lidars."""
MAX_QUEUED_POINTS = 4 * MAX_CLOUD_POINTS
"""Cloud points that may wait: 120 MB."""
MAX_NOTES = 100
"""Log lines kept until they are taken."""

_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError)


@dataclass(eq=False)
class _Lidar:
    topic: str
    frame: str
    name: str
    """What the tracker calls it: the frame, unless another topic has that too."""
    joiner: SweepJoiner = field(default_factory=SweepJoiner)
    flattener: CloudFlattener = field(default_factory=CloudFlattener)
    gaps: StampGaps = field(default_factory=StampGaps)
    messages: list[Any] = field(default_factory=list)
    """Those of the sweep that is not yet whole."""
    seconds: float = 0.0
    """Spent on them."""


@dataclass(eq=False)
class Queued:
    """A sweep in the queue, or one that has been taken from it."""

    lidar: _Lidar
    scan: Scan
    """Once it is taken, it has its poses in the fixed frame."""
    cloud: Floats | None
    messages: list[Any]
    arrival: float
    seconds: float
    """Spent on it so far."""
    held: bool = False
    """It had to wait for tf, or for scans that did, so its age is no sign of overload."""
    restart: bool = False
    """The scans before it were in another fixed frame."""


class Handled(NamedTuple):
    """A sweep that the pipeline is done with, whether it was tracked or dropped."""

    topic: str
    messages: list[Any]
    """The LaserScan or MultiEchoLaserScan that it came in, or one for each sector."""
    scan: Scan | None
    """The sweep in the fixed frame. None if it could not be read or placed."""
    result: Result | None
    """None if it was dropped."""


class ScanSource:
    """Feed it with the `add_` methods, and call `take` after each and now and then. No message makes it raise.

    `now` is any steady clock of arrival, in seconds; it is never compared with a stamp.
    With `live`, a backlog that cannot be worked off is cut to the newest scan of each lidar.
    """

    def __init__(self, settings: Settings, live: bool = False) -> None:
        self.live = live
        self.check(settings)
        self.settings = settings
        self.transforms = TransformBuffer()
        self.drop_reasons: Counter[str] = Counter()
        self.behind = False
        """Whether a newer scan than the one last taken is ready, from the same lidar. Only with `live`."""
        self.on_handled: Callable[[Handled], None] | None = None
        """Hears of every laser message once."""
        self.on_map: Callable[[Grid, str], None] = lambda grid, frame: None
        self.pacing = Pacing()
        self.notes: deque[Note] = deque(maxlen=MAX_NOTES)
        self._complaints: Counter[str] = Counter()
        self._problems: dict[str, str] = {}
        self._locator = Locator(self.transforms, settings.fixed_frame, self.notes.append)
        self._lidars: dict[tuple[str, str], _Lidar] = {}
        self._queue: deque[Queued] = deque()
        self._catching_up = self._restart = False
        self._plan: Plan | None = None
        self._detections = DetectionQueue(self.transforms, self._complain, self.notes.append)

    def check(self, settings: Settings) -> None:
        """Refuse settings with which no scan could come out."""
        if settings.min_height > settings.max_height:
            raise InputError("min_height must not be above max_height")
        if self.live and abs(settings.stamp_offset) >= END_OF_TIME:
            raise InputError(f"stamp_offset must be within ±{END_OF_TIME} s, which is the span of ROS's stamps")

    @property
    def fixed_frame(self) -> str:
        """The frame of the latest scan; empty before the first."""
        return self._locator.fixed_frame or ""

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
        """What is wrong with tf while scans still come out, or nothing."""
        return self._locator.warning

    def robot_pose(self, scan: Scan) -> Pose:
        """`body_frame` in the fixed frame at this scan; the lidar if tf lacks that frame."""
        body = self.transforms.lookup(self.fixed_frame, self.settings.body_frame, scan.stamp)
        return Pose.of(scan.pose if body is None else body)

    def plan_ahead(self, robot: complex, stamp: float) -> Places | None:
        """What is left of the latest plan, from the robot on. Both are in the fixed frame."""
        if self._plan is None:
            return None
        frame = self._plan.frame or self.fixed_frame
        if (pose := self.transforms.lookup(self.fixed_frame, frame, stamp)) is None:
            self._complain("plan", f"Ignoring the plan: tf does not connect {frame} to {self.fixed_frame}.")
            return None
        return self._plan.ahead(robot, Pose.of(pose))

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

    def take_notes(self) -> list[Note]:
        """The log lines since the last call."""
        notes = list(self.notes)
        self.notes.clear()
        return notes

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

    def add_static(self, parent: str, child: str, *pose: float) -> None:
        """Fix `child` in `parent`, whatever tf says. This is the user's word, so a bad one raises InputError.

        The `pose` is x, y and yaw, and may go on with z, roll and pitch.
        """
        if not np.isfinite(pose).all():
            raise InputError(f"the transform from {parent} to {child} must be finite")
        self.transforms.add(parent, child, 0.0, rigid.spatial(*pose), "user")

    def add_map(self, message: Any) -> None:
        """Take an OccupancyGrid as a prior for the background."""
        try:
            self.on_map(*decoding.read_occupancy(message))
        except _MALFORMED as error:
            self._complain("map", f"Ignoring a map: {error}.")

    def add_plan(self, message: Any) -> None:
        """Take a Path. An empty one withdraws the last."""
        self._plan = None
        try:
            self._plan = Plan(message) if message.poses else None
        except _MALFORMED as error:
            self._complain("plan", f"Ignoring a plan: {error}.")

    def add_detections(self, message: Any) -> None:
        """Take a PoseArray or a Detection3DArray of the people that another detector has found."""
        try:
            self._detections.add(message)
        except _MALFORMED as error:
            self._complain("detections", f"Ignoring detections: {error}.")

    def take_detections(self, scan: Scan) -> Floats | None:
        """Those that go with the scan that was last taken, as `Tracker.step` wants them."""
        return self._detections.take(scan.stamp, self.fixed_frame)

    def add_scan(self, message: Any, topic: str, now: float) -> None:
        """Take a LaserScan, MultiEchoLaserScan or PointCloud2."""
        began = perf_counter()
        try:
            lidar = self._lidar(topic, frame_of(message))
            if hasattr(message, "ranges"):
                cloud, scans = None, lidar.joiner.add(decoding.read_scan(message), now)
                lidar.messages.append(message)
            else:
                cloud = decoding.read_cloud(message)
                scans = [Scan(stamp_of(message), np.zeros(0), 0.0, 0.0, frame=lidar.frame)]
        except _MALFORMED as error:
            self.drop("bad message", topic, f"{topic}: {error}")
            self.add_unreadable(topic)
            if self.on_handled and hasattr(message, "ranges"):
                self.on_handled(Handled(topic, [message], None, None))
            return
        lidar.seconds += perf_counter() - began
        self._enqueue(lidar, scans, cloud, now)

    def take(self, now: float, flush: bool = False) -> Iterator[Queued]:
        """The scans that are ready, in order of arrival. With `flush`, none waits any longer."""
        for lidar in self._lidars.values():
            if flush or lidar.joiner.overdue(now):
                self._enqueue(lidar, lidar.joiner.flush(), None, now)
        released = 0
        while self._queue and (flush or self._full() or self._due(self._queue[0], now)):
            waiting = self._queue.popleft()
            if self.live and self._superseded(waiting, now):
                self.drop("overload", "", "they come faster than they can be handled")
            elif ready := self._place(waiting, now):
                released += waiting.held
                yield ready
                continue
            self.done(waiting, placed=False)
        self._catching_up = released > 1
        for waiting in self._queue:
            waiting.held = True

    def done(self, queued: Queued, result: Result | None = None, placed: bool = True) -> None:
        """Tell `on_handled` what has become of a scan."""
        if self.on_handled and queued.messages:
            scan = queued.scan if placed else self._locator.guess_place(queued.scan)
            self.on_handled(Handled(queued.lidar.topic, queued.messages, scan, result))

    def drop(self, reason: str, topic: str, why: str) -> None:
        """Count a lost scan. With a `topic`, this is its problem until it gives a scan again."""
        self.drop_reasons[reason] += 1
        if topic:
            self._problems[topic] = why
        self._complain(f"{reason} {topic}", f"Dropping scans: {why}.")

    def _add_link(self, parent: str, child: str, stamp: float, pose: rigid.Rigid, source: Origin) -> None:
        try:
            self.transforms.add(parent, child, stamp, pose, source)
        except _MALFORMED as error:
            self._complain("transform", f"Ignoring a transform: {error}.")

    def _lidar(self, topic: str, frame: str) -> _Lidar:
        if (topic, frame) not in self._lidars:
            if len(self._lidars) == MOST_LIDARS:
                self._locator.forget(self._lidars.pop(next(iter(self._lidars))).frame)
            shared = any(lidar.frame == frame for lidar in self._lidars.values())
            self._lidars[topic, frame] = _Lidar(topic, frame, f"{frame} ({topic})" if shared else frame)
        return self._lidars[topic, frame]

    def _enqueue(self, lidar: _Lidar, scans: list[Scan], cloud: Floats | None, now: float) -> None:
        for scan in scans:
            while self._full(2):
                self.done(self._queue.popleft(), placed=False)
                self.drop("queue full", "", "too many are waiting")
            # The newest message is of the next sweep if there is one, whole or begun.
            count = len(lidar.messages) - (scan is not scans[-1] or lidar.joiner.holds_sectors)
            messages, lidar.messages = lidar.messages[:count], lidar.messages[count:]
            lidar.gaps.add(scan.stamp, self.settings.restart_gap)
            if self.settings.stamp_offset:
                scan = replace(scan, stamp=scan.stamp + self.settings.stamp_offset)
            self._queue.append(Queued(lidar, scan, cloud, messages, now, lidar.seconds, self._catching_up))
            lidar.seconds = 0.0

    def _full(self, halves: int = 1) -> bool:
        """At half the limit scans stop waiting for tf; at the limit, reached only without `take`, they drop."""
        points = sum(len(waiting.cloud) for waiting in self._queue if waiting.cloud is not None)
        return 2 * max(len(self._queue) / MAX_QUEUE, points / MAX_QUEUED_POINTS) >= halves

    def _due(self, waiting: Queued, now: float) -> bool:
        return abs(now - waiting.arrival) >= self.settings.transform_timeout or self._locator.ready(waiting.scan)

    def _superseded(self, waiting: Queued, now: float) -> bool:
        newer = [other for other in self._queue if other.lidar is waiting.lidar and self._due(other, now)]
        self.behind = bool(newer)
        span = newer[-1].scan.stamp - waiting.scan.stamp if newer else 0.0
        return self.pacing.skips(len(newer), span, waiting.held, now)

    def _place(self, waiting: Queued, now: float) -> Queued | None:
        began, topic = perf_counter(), waiting.lidar.topic
        self._restart |= self._locator.choose_frame(waiting.scan, now)
        try:
            scan = self._locator.place(waiting.scan, now)
        except InputError as error:
            self.drop("no transform", topic, str(error))
            return None
        try:
            scan = checked(self._prepare(scan, waiting))
            if self.live and scan.stamp >= END_OF_TIME:
                raise InputError(f"with stamp_offset its stamp is {scan.stamp:.0f}, later than any that ROS can hold")
        except InputError as error:
            self.drop("bad message", topic, f"{topic}: {error}")
            return None
        self._problems.pop(topic, None)
        restart, self._restart = self._restart, False
        return replace(waiting, scan=scan, seconds=waiting.seconds + perf_counter() - began, restart=restart)

    def _prepare(self, scan: Scan, waiting: Queued) -> Scan:
        """Flatten a cloud, and mask the robot's body."""
        settings, lidar, pose = self.settings, waiting.lidar, scan.pose
        if waiting.cloud is not None:
            with np.errstate(invalid="ignore", over="ignore"):
                scan = lidar.flattener.flatten(scan, waiting.cloud, settings.min_height, settings.max_height)
        if settings.body_masks:
            mount = self.transforms.lookup(settings.body_frame, lidar.frame, scan.stamp)
            if mount is not None and pose is not None and scan.pose is not pose:  # The cloud was levelled.
                mount = mount @ np.linalg.solve(pose, scan.pose)  # type: ignore[arg-type]
            scan = _mask_body(scan, settings.body_masks, mount)
        return scan if lidar.name == scan.frame else replace(scan, frame=lidar.name)

    def _complain(self, kind: str, line: str) -> None:
        """Log the 1st, 10th, 100th... time that something happens."""
        self._complaints[kind] += 1
        count = self._complaints[kind]
        if str(count).rstrip("0") == "1":
            self.notes.append(Note(line if count == 1 else f"{line} ({count} times so far)"))


def _mask_body(scan: Scan, boxes: tuple[float, ...], mount: Floats | None) -> Scan:
    """Mark the beams that end inside a box as blocked. `mount` (4, 4) is the sensor in the boxes' frame."""
    hits = np.flatnonzero((scan.ranges > scan.range_min) & (scan.ranges < scan.range_max))
    bearing = scan.angle_min + scan.angle_increment * hits
    xy = scan.ranges[hits, None] * np.column_stack([np.cos(bearing), np.sin(bearing)])
    if mount is not None:
        xy = xy @ mount[:2, :2].T + mount[:2, 3]
    corners = np.reshape(boxes, (-1, 1, 2, 2))
    inside = ((xy >= corners.min(axis=2)) & (xy <= corners.max(axis=2))).all(axis=2).any(axis=0)
    ranges = scan.ranges.copy()
    ranges[hits[inside]] = -np.inf
    return replace(scan, ranges=ranges)
