"""Writes an MCAP bag of the input and of everything that the node would have published."""

import heapq
import math
from collections import deque
from collections.abc import Container, Iterable, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from rosbags import interfaces
from rosbags.interfaces import Connection, Qos, QosDurability
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from pmbm_tracker.errors import InputError
from pmbm_tracker.io.messages import diagnostics, ros_objects, typed
from pmbm_tracker.io.messages.laser_scans import STATIC_SCAN, static_scan_topic
from pmbm_tracker.io.messages.outputs import FRAMES, GRID_TOPICS, LATCHED_TOPICS, OPTIONAL_TOPICS, TOPICS, Outputs
from pmbm_tracker.io.messages.ros_objects import NANOSECONDS, TF_MESSAGE, Message, StaticTransforms
from pmbm_tracker.io.messages.viewers import without_viewing_frames
from pmbm_tracker.io.pipeline.decoding import END_OF_TIME, MAP_TYPE
from pmbm_tracker.io.pipeline.pipeline import Step
from pmbm_tracker.io.pipeline.source import Handled
from pmbm_tracker.io.recordings.replay import BagReplay
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.result import Result
from pmbm_tracker.settings import NODE_NAME, Settings
from pmbm_tracker.tracker import Tracker

BAG_VERSION = 8
"""The newest that Humble can read."""
EVERY_OUTPUT = TOPICS | OPTIONAL_TOPICS | {FRAMES: TF_MESSAGE}

TYPES = get_typestore(Stores.ROS2_HUMBLE)
TYPES.register(
    {
        name: fields
        for path in typed.DEFINITIONS.glob("*/*.msg")
        for name, fields in get_types_from_msg(path.read_text("utf-8"), f"{path.parent.name}/msg/{path.stem}").items()
    }
)
_FOR_EVER = interfaces.QosTime(0, 0)
_LATCHED = Qos(
    interfaces.QosHistory.KEEP_LAST,
    1,
    interfaces.QosReliability.RELIABLE,
    QosDurability.TRANSIENT_LOCAL,
    deadline=_FOR_EVER,
    lifespan=_FOR_EVER,
    liveliness=interfaces.QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_FOR_EVER,
    avoid_ros_namespace_conventions=False,
)
_TRACK_TOPICS = EVERY_OUTPUT.keys() - set(GRID_TOPICS)


def make(type_name: str, /, **fields: Any) -> Message:
    """See `ros_objects.Make`."""
    return TYPES.types[type_name](**fields)


class BagWriter:
    """A ROS 2 bag being written, as a context manager. Bag times are in seconds."""

    def __init__(self, path: str | Path, settings: Settings, site: Site | None = None) -> None:
        self._writer = Writer(path, version=BAG_VERSION, storage_plugin=StoragePlugin.MCAP)  # type: ignore[arg-type]
        # Inside the MCAP file, chunk by chunk, which every reader of MCAP undoes by itself.
        self._writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        self._connections: dict[tuple[str, str], Connection] = {}
        self._outputs = Outputs(settings, site=site)
        self._types = EVERY_OUTPUT | self._outputs.site_topics.types
        self._latched = {f"/{NODE_NAME}/{each}" for each in (*LATCHED_TOPICS, *self._outputs.site_topics.counts)}
        self._scan, self._bag_time = -1, 0.0
        """Of the latest step."""
        self._static = StaticTransforms(make)
        self._given: set[str] = set()
        """The children of `add_static`, for which the recording has no say."""
        self._unwritten: list[Message] = []
        self._frame: str | None = None
        self._diagnostics_due = -math.inf

    def __enter__(self) -> "BagWriter":
        self._writer.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        self._writer.__exit__(*error)

    def copy_input(self, replay: BagReplay) -> None:
        """Write the messages of a replay as it reads them, and what is left of each sweep without the tracks."""
        for transform in replay.static:
            self.add_static(*transform)
        replay.on_message = self.copy
        replay.source.on_handled = lambda handled: self.add_static_scan(handled, replay.selection.scans, replay.time)

    def copy(self, topic: str, type_name: str, bag_time: float, message: Message) -> None:
        """Write a message that rosbags decoded from a ROS 1 or ROS 2 bag, unless it is a map."""
        if type_name == MAP_TYPE:
            return
        message, topic = ros_objects.convert(make, message), "/" + topic.lstrip("/")
        if type_name == TF_MESSAGE:
            message.transforms = [each for each in message.transforms if each.child_frame_id not in self._given]
            if topic.endswith("/tf_static"):
                self._unwritten += message.transforms
                self._write_static(bag_time)
                return
            topic, message.transforms = "/tf", without_viewing_frames(message.transforms)
        elif hasattr(message, "ranges") or hasattr(message, "fields"):
            self._expect(message.header.stamp)
        self._write_static(bag_time)
        self._write(topic, bag_time, message)

    def add_static(self, parent: str, child: str, *pose: float) -> None:
        """Fix `child` in `parent`, from the time of the next message on. The `pose` is as for `rigid.spatial`."""
        header = ros_objects.header(make, ros_objects.time(make, 0.0), parent.lstrip("/"))
        transform = ros_objects.transform(make, header, child.lstrip("/"), *pose)
        self._given.add(transform.child_frame_id)
        self._unwritten.append(transform)

    def add_static_scan(self, handled: Handled, scan_topics: Sequence[str], bag_time: float) -> None:
        """Write what is left of a sweep without the tracks."""
        for message in handled.messages:
            message.header.frame_id = message.header.frame_id.lstrip("/")
        topic = f"/{NODE_NAME}/{static_scan_topic(handled.topic, scan_topics)}"
        for data in self._outputs.static_scans(handled):
            self._store(bag_time, topic, TOPICS[STATIC_SCAN], data)

    def add(self, step: Step, tracker: Tracker) -> None:
        """Write the outputs of the step that `tracker` has just made."""
        result, fixed_frame, bag_time = step.result, step.frame, step.time
        if result.skipped:
            return
        if result.stamp >= END_OF_TIME:
            raise InputError(f"a bag cannot hold the stamp {result.stamp:.0f}; stamps are in seconds")
        if fixed_frame != self._frame:
            self._frame = fixed_frame
            self.add_static(fixed_frame, NODE_NAME, 0.0, 0.0, 0.0)
        self._write_static(bag_time)
        self._add_outputs(step, tracker)
        if bag_time >= self._diagnostics_due:
            self._diagnostics_due = bag_time + diagnostics.PERIOD
            stamp, values = ros_objects.time(make, result.stamp), diagnostics.filter_values([result], fixed_frame)
            values |= {"speed_limit": step.governor.limit()} if step.governor else {}
            state = (diagnostics.WARN, step.warning) if step.warning else (diagnostics.OK, tracker.status)
            self._write("/diagnostics", bag_time, diagnostics.report(make, stamp, f"/{NODE_NAME}", *state, values))

    def add_tracks(self, result: Result) -> None:
        """Take each finished result, some time after its step. The last may have counts that its step had not."""
        if result.scan == self._scan:
            self._add_counts(result, self._bag_time)

    def _add_outputs(self, step: Step, tracker: Tracker) -> None:
        self._scan, self._bag_time = step.result.scan, step.time
        self._add_counts(step.result, step.time)
        self._store_outputs(step.time, self._outputs.speed(step, self._types))
        self._publish(self._outputs, self._types, step, tracker)

    def _add_counts(self, result: Result, bag_time: float) -> None:
        self._store_outputs(bag_time, self._outputs.site_topics.changed_counts(result.counts) if result.counts else ())

    def _publish(
        self, outputs: Outputs, wanted: Container[str], step: Step, tracker: Tracker, hindsight: bool = False
    ) -> None:
        """Nobody can call ~/follow here, so whenever nobody is followed, the nearest person ahead is."""
        moment = step.result, tracker, step.frame, step.time, step.scan
        self._store_outputs(step.time, outputs.build(*moment, wanted, step.robot, hindsight=hindsight))
        if outputs.follower.id is None and not outputs.settings.follow_id:
            outputs.follower.lock()

    def _store_outputs(self, bag_time: float, outputs: Iterable[tuple[str, bytes]]) -> None:
        for name, data in outputs:
            self._store(bag_time, "/tf" if name == FRAMES else f"/{NODE_NAME}/{name}", self._types[name], data)

    def _expect(self, stamp: Message) -> None:
        self._outputs.expect(stamp)

    def _write_static(self, bag_time: float) -> None:
        if self._unwritten:
            self._write("/tf_static", bag_time, self._static.add(self._unwritten))
            self._unwritten = []

    def _write(self, topic: str, bag_time: float, message: Message) -> None:
        self._store(bag_time, topic, message.__msgtype__, TYPES.serialize_cdr(message, message.__msgtype__))

    def _store(self, bag_time: float, topic: str, type_name: str, data: bytes | memoryview) -> None:
        key = topic, type_name
        if key not in self._connections:
            qos = [_LATCHED] if topic == "/tf_static" or topic in self._latched else []
            self._connections[key] = self._writer.add_connection(*key, typestore=TYPES, offered_qos_profiles=qos)
        self._writer.write(self._connections[key], max(round(bag_time * NANOSECONDS), 0), data)


class SmoothedBagWriter(BagWriter):
    """`add` writes what only the filter knows, and `add_tracks` later the rest. All waits, to be stored in order."""

    def __init__(self, path: str | Path, settings: Settings, site: Site | None = None) -> None:
        super().__init__(path, settings, site)
        self._grids = Outputs(settings, site=site)
        self._stamps: list[Message] = []
        self._sweeps: list[tuple[Handled, Sequence[str], float]] = []
        """These two have come since the last step."""
        self._steps: deque[tuple[Any, ...]] = deque()
        self._held: list[tuple[float, int, str, str, bytes | memoryview]] = []
        self._order = count()

    def __exit__(self, *error: Any) -> None:
        if not any(error):
            for sweep in self._sweeps:
                super().add_static_scan(*sweep)
            self._release(float("inf"))
        super().__exit__(*error)

    def add_static_scan(self, handled: Handled, scan_topics: Sequence[str], bag_time: float) -> None:
        if self._steps or self._sweeps or handled.result:
            self._sweeps.append((handled, scan_topics, bag_time))
        else:  # Nothing has been tracked yet, so nothing need wait.
            super().add_static_scan(handled, scan_topics, bag_time)
            self._release(bag_time)

    def add_tracks(self, result: Result) -> None:
        """Take the smoothed result of the oldest step that has none."""
        stamps, sweeps, step, tracker = self._steps.popleft()
        for stamp in stamps:
            self._outputs.expect(stamp)
        for handled, *rest in sweeps:
            super().add_static_scan(handled._replace(result=handled.result and result), *rest)
        self._add_counts(result, step.time)
        self._publish(self._outputs, _TRACK_TOPICS, step._replace(result=result), tracker, hindsight=True)
        self._release(step.time)

    def _add_outputs(self, step: Step, tracker: Tracker) -> None:
        self._store_outputs(step.time, self._grids.speed(step, self._types))
        self._publish(self._grids, (*GRID_TOPICS, *self._grids.site_topics.estimates), step, tracker)
        self._steps.append((self._stamps, self._sweeps, step, tracker))
        self._stamps, self._sweeps = [], []

    def _expect(self, stamp: Message) -> None:
        self._grids.expect(stamp)
        self._stamps.append(stamp)

    def _store(self, bag_time: float, topic: str, type_name: str, data: bytes | memoryview) -> None:
        heapq.heappush(self._held, (bag_time, next(self._order), topic, type_name, data))

    def _release(self, until: float) -> None:
        while self._held and self._held[0][0] < until:
            bag_time, _, topic, type_name, data = heapq.heappop(self._held)
            super()._store(bag_time, topic, type_name, data)
