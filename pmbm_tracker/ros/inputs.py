"""The node's subscriptions, which feed the pipeline."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from pmbm_tracker.errors import InputError
from pmbm_tracker.messages.common import TF_MESSAGE, Message
from pmbm_tracker.pipeline import Pipeline
from pmbm_tracker.recordings.topics import CLOUD_TYPE, LASER_TYPES, MAP_TYPE, ODOMETRY_TYPE
from pmbm_tracker.ros.types import LATCHED, has_tf, message_class

try:
    from sensor_msgs_py.point_cloud2 import read_points
except ImportError:  # The wheels lack it. The pipeline then reads clouds as it does those of a bag.
    read_points = None

SCAN_TYPES = (*LASER_TYPES, CLOUD_TYPE)
DEPTH = 200
"""Messages that DDS holds for a subscription: far more than come in one step, so that every drop is the pipeline's,
and is counted."""
CLOUD_DEPTH = 10
"""The same for clouds, which are megabytes each."""


@dataclass
class _Input:
    type_name: str
    handle: Callable[[Message], None]
    subscription: Any = None


class Inputs:
    """Hands every message that has come to the pipeline, and then calls `work`.

    rclpy takes one message of a topic at a time. Taking all of them lets a node that has fallen behind skip to the
    newest scan, with the newest transforms.
    """

    def __init__(
        self, node: Node, pipeline: Pipeline, on_scan: Callable[[str, Message], None], work: Callable[[], None]
    ) -> None:
        self.undecodable = 0
        """Messages whose bytes were not of their type."""
        self._node, self._pipeline, self._on_scan, self._work = node, pipeline, on_scan, work
        self._inputs: dict[str, _Input] = {}
        settings = pipeline.settings
        if has_tf():
            static = QoSProfile(depth=DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            self._subscribe("/tf_static", TF_MESSAGE, static, partial(pipeline.add_transforms, static=True))
            self._subscribe("/tf", TF_MESSAGE, QoSProfile(depth=DEPTH), partial(pipeline.add_transforms, static=False))
        else:
            node.get_logger().warning("tf2_msgs is not installed: going on without tf.")
        if settings.odometry_topic:
            self._subscribe(settings.odometry_topic, ODOMETRY_TYPE, _sensor_data(DEPTH), pipeline.add_odometry)
        if settings.map_topic:
            self._subscribe(settings.map_topic, MAP_TYPE, LATCHED, pipeline.add_map)
        if not settings.scan_topics:
            raise InputError("scan_topics must name at least one topic")
        for topic in settings.scan_topics:
            self._subscribe_to_scans(topic, SCAN_TYPES[0])
        self.scan_topics = {self._inputs[topic].subscription.topic_name: topic for topic in settings.scan_topics}
        """The topics as ROS has resolved them, each with the name that it was given."""

    def follow_types(self) -> None:
        """Subscribe again wherever a scan topic's publishers have another of the types that we read."""
        for resolved, topic in self.scan_topics.items():
            offered = {publisher.topic_type for publisher in self._node.get_publishers_info_by_topic(resolved)}
            usable = [type_name for type_name in SCAN_TYPES if type_name in offered]
            if usable and self._inputs[topic].type_name not in usable:
                self._subscribe_to_scans(topic, usable[0])

    def published_scan_topics(self) -> list[str]:
        """Every topic that scans may come on, but for the clouds that trackers publish."""
        graph = self._node.get_topic_names_and_types()
        trackers = tuple(name.removesuffix("undetected") for name, _ in graph if name.endswith("/undetected"))
        candidates = [name for name, types in graph if set(types) & set(SCAN_TYPES) and not name.startswith(trackers)]
        offers = {name: self._node.get_publishers_info_by_topic(name) for name in sorted(candidates)}
        return [name for name, publishers in offers.items() if any(p.topic_type in SCAN_TYPES for p in publishers)]

    def _subscribe_to_scans(self, topic: str, type_name: str) -> None:
        def add(message: Message) -> None:
            resolved = self._inputs[topic].subscription.topic_name
            self._on_scan(resolved, message)
            xyz = _read_xyz(message) if type_name == CLOUD_TYPE else None
            self._pipeline.add_scan(message, resolved, time.monotonic(), xyz)

        self._subscribe(topic, type_name, _sensor_data(CLOUD_DEPTH if type_name == CLOUD_TYPE else DEPTH), add)

    def _subscribe(self, topic: str, type_name: str, qos: QoSProfile, handle: Callable[[Message], None]) -> None:
        if topic in self._inputs:
            self._node.destroy_subscription(self._inputs.pop(topic).subscription)
        source = _Input(type_name, handle)
        try:  # Raw, because a message that cannot be decoded would otherwise raise inside the executor.
            source.subscription = self._node.create_subscription(
                message_class(type_name), topic, lambda data: self._receive(source, data), qos, raw=True
            )
        except InvalidTopicNameException:
            raise InputError(f"{topic!r} is not a valid topic name") from None
        self._inputs[topic] = source

    def _receive(self, first: _Input, data: bytes) -> None:
        self._deliver(first, data)
        for source in self._inputs.values():
            subscription = source.subscription
            for _ in range(subscription.qos_profile.depth):
                with subscription.handle:
                    taken = subscription.handle.take_message(subscription.msg_type, True)
                if taken is None:
                    break
                self._deliver(source, taken[0])
        self._work()

    def _deliver(self, source: _Input, data: bytes) -> None:
        try:
            message = deserialize_message(data, source.subscription.msg_type)
        except (RuntimeError, ValueError, MemoryError):
            self.undecodable += 1
        else:
            source.handle(message)


def _sensor_data(depth: int) -> QoSProfile:
    """Best effort, which takes from publishers of either kind."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def _read_xyz(cloud: Message) -> Any:
    """A cloud's points by sensor_msgs_py. None where it cannot read them: the pipeline then does, or says why not."""
    padded = cloud.height > 1 and cloud.row_step > cloud.width * cloud.point_step
    if read_points and not padded and not cloud.is_bigendian:
        with suppress(AssertionError, LookupError, TypeError, ValueError):
            return read_points(cloud, ["x", "y", "z"])
    return None
