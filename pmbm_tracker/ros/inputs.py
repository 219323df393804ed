"""The node's subscriptions, which feed the source of scans."""

import struct
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message

from pmbm_tracker.errors import InputError
from pmbm_tracker.io.messages.laser_scans import LASER_SCAN, deserialise_laser_scan
from pmbm_tracker.io.messages.ros_objects import TF_MESSAGE, Message
from pmbm_tracker.io.pipeline.decoding import (
    CLOUD_TYPE,
    DETECTION_TYPES,
    LASER_TYPES,
    MAP_TYPE,
    ODOMETRY_TYPE,
    PLAN_TYPE,
    Transform,
    unpack_transforms,
)
from pmbm_tracker.io.pipeline.source import ScanSource
from pmbm_tracker.io.pipeline.transforms import MAX_LINKS, frame_name
from pmbm_tracker.ros.endpoints import DEPTH, Endpoints, Gate, Subscription
from pmbm_tracker.ros.types import LATCHED, has_tf, is_installed, message_class

SCAN_TYPES = (*LASER_TYPES, CLOUD_TYPE)
_UNPACKERS: dict[str, Callable[[bytes], Any]] = {LASER_SCAN: deserialise_laser_scan, TF_MESSAGE: unpack_transforms}


class Inputs:
    """Hands every message that has come to the source of scans, and then calls `work`.

    rclpy takes one message of a topic at a time. Taking all of them lets a node that has fallen behind skip to the
    newest scan, with the newest transforms. Those wake the node only while a scan waits for them.
    """

    def __init__(
        self,
        endpoints: Endpoints,
        source: ScanSource,
        on_scan: Callable[[str, Message], None],
        work: Callable[[], None],
    ) -> None:
        self.undecodable = 0
        """Messages whose bytes were not of their type."""
        self.tf = TfTopics(endpoints, source)
        self._endpoints, self._node = endpoints, endpoints.node
        self._source, self._on_scan, self._work = source, on_scan, work
        self._gate = Gate()
        settings = source.settings
        if not settings.scan_topics:
            raise InputError("scan_topics must name at least one topic")
        self.scan_topics = {endpoints.resolve(topic): topic for topic in settings.scan_topics}
        """The topics as ROS has resolved them, each with the name that it was given."""
        self._support = self._subscribe_to_support() + self._subscribe_to_detections()
        self._scans = [
            self._subscribe(topic, SCAN_TYPES, partial(self._add_scan, resolved))
            for resolved, topic in self.scan_topics.items()
        ]

    @property
    def lost(self) -> int:
        """Scans that DDS knows to have lost."""
        return sum(subscription.lost for subscription in self._scans)

    def take_all(self) -> None:
        for subscription in (*self._scans, *self._support):
            subscription.drain()
        self._work()
        self._gate.open = self._source.backlog > 0

    def follow_publishers(self, scans_only: bool = False) -> None:
        """Subscribe again wherever the publishers have another type or reliability."""
        for subscription in self._scans if scans_only else (*self._scans, *self._support):
            subscription.follow_publishers()

    def published_scan_topics(self) -> list[str]:
        """Every topic that scans may come on, but for the clouds that trackers publish."""
        graph = self._node.get_topic_names_and_types()
        trackers = tuple(name.removesuffix("undetected") for name, _ in graph if name.endswith("/undetected"))
        candidates = [name for name, types in graph if set(types) & set(SCAN_TYPES) and not name.startswith(trackers)]
        offers = {name: self._node.get_publishers_info_by_topic(name) for name in sorted(candidates)}
        return [name for name, publishers in offers.items() if any(p.topic_type in SCAN_TYPES for p in publishers)]

    def _subscribe_to_support(self) -> list[Subscription]:
        source, settings = self._source, self._source.settings
        wanted: list[tuple[str, str, Callable[[Message], None], QoSProfile | None]] = [
            (settings.odometry_topic, ODOMETRY_TYPE, source.add_odometry, None),
            (settings.map_topic, MAP_TYPE, source.add_map, LATCHED),
            (settings.plan_topic, PLAN_TYPE, source.add_plan, None),
        ]
        for space in reversed(self.tf.namespaces) if has_tf() else ():
            static = QoSProfile(depth=DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            wanted.append((f"{space}/tf_static", TF_MESSAGE, partial(self.tf.add, space, True), static))
            wanted.append((f"{space}/tf", TF_MESSAGE, partial(self.tf.add, space, False), QoSProfile(depth=DEPTH)))
        return [
            self._subscribe(topic, [kind], add, qos=qos, gate=self._gate) for topic, kind, add, qos in wanted if topic
        ]

    def _subscribe_to_detections(self) -> list[Subscription]:
        if not (topic := self._source.settings.detections_topic):
            return []
        if self._endpoints.resolve(topic) in map(self._endpoints.resolve, ("~/detections", "~/poses")):
            raise InputError(
                f"detections_topic is {topic}, which the tracker itself publishes; name another detector's"
            )
        types = list(filter(is_installed, DETECTION_TYPES))
        return [self._subscribe(topic, types, self._source.add_detections, gate=self._gate)]

    def _subscribe(
        self, topic: str, type_names: Sequence[str], add: Callable[[Message], None], **options: Any
    ) -> Subscription:
        def decode(subscription: Subscription, data: bytes) -> None:
            unpack = _UNPACKERS.get(subscription.type_name)
            try:
                message = unpack(data) if unpack else deserialize_message(data, message_class(subscription.type_name))
            except (RuntimeError, ValueError, MemoryError, struct.error):
                self.undecodable += 1
                self._source.add_unreadable(subscription.name)
            else:
                add(message)

        return Subscription(self._endpoints, topic, type_names, decode, self.take_all, **options)

    def _add_scan(self, topic: str, message: Message) -> None:
        self._on_scan(topic, message)
        self._source.add_scan(message, topic, time.monotonic())


class TfTopics:
    """The tf of the node's namespace and of each one round it. For each frame, the nearest that has it is believed.

    Some robots share /tf, and others, as under Nav2, have one each.
    """

    def __init__(self, endpoints: Endpoints, source: ScanSource) -> None:
        self._endpoints, self._source = endpoints, source
        parts = endpoints.node.get_namespace().rstrip("/").split("/")
        remapped = endpoints.resolve("/tf") != "/tf"
        self.namespaces = [""] if remapped else ["/".join(parts[:count]) for count in range(1, len(parts) + 1)]
        """From the root inwards, with no slash at the end."""
        self.heard = {""}
        """The root, and the others whose tf has come."""
        self._nearest: dict[str, str] = {}

    def add(self, namespace: str, static: bool, transforms: list[Transform]) -> None:
        self.heard.add(namespace)
        self._source.add_transforms([each for each in transforms if self._believes(namespace, each[1])], static)

    def others(self) -> list[str]:
        """The tf topics that are published, and that the node does not listen to."""
        node, ours = self._endpoints.node, {self._endpoints.resolve(f"{each}/tf") for each in self.namespaces}
        names = (name for name, types in node.get_topic_names_and_types() if TF_MESSAGE in types and name not in ours)
        return sorted(name for name in names if name.endswith("/tf") and node.count_publishers(name))

    def _believes(self, namespace: str, child: str) -> bool:
        child = frame_name(child)
        nearest = self._nearest.get(child, "")
        if len(namespace) > len(nearest) and len(self._nearest) < MAX_LINKS:
            self._nearest[child] = namespace
            self._source.transforms.forget(child)
        return len(namespace) >= len(nearest)
