"""Publishes a bag, or a simulated scene, in real time."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node

from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages import ros_objects
from pmbm_tracker.io.messages.laser_scans import laser_scan
from pmbm_tracker.io.messages.ros_objects import TF_MESSAGE, Message, StaticTransforms
from pmbm_tracker.io.messages.viewers import without_viewing_frames
from pmbm_tracker.io.pipeline.decoding import DETECTION_TYPES, LASER_TYPES, ODOMETRY_TYPE, PLAN_TYPE
from pmbm_tracker.io.recordings.bags import Bag
from pmbm_tracker.io.recordings.topics import is_output, select_topics
from pmbm_tracker.ros.arguments import ros_context
from pmbm_tracker.ros.inputs import SCAN_TYPES
from pmbm_tracker.ros.types import LATCHED, has_tf, is_installed, make, message_class
from pmbm_tracker.settings import Settings

DEPTH = 100
"""Messages kept for a subscriber that is slow to acknowledge."""
PATIENCE = 15.0
"""Seconds to wait for a subscriber before starting anyway: a tracker launched at the same time needs a few."""
SETTLING_TIME = 0.5
"""Seconds for the subscriber to find us in turn before the first message, and to fetch the last one."""
LEAD_IN = 1.0
"""Seconds. What a bag holds from longer before its first scan is published at once."""
MOST_LATENESS = 0.01
"""Seconds. If reading falls further behind, time slips: catching up would send a burst that no lidar sends."""
CLOCK_PERIOD = 0.02
"""Seconds between messages on /clock, and the longest sleep."""


@dataclass
class Source:
    """Something to play."""

    types: dict[str, str]
    """The type of each topic to publish."""
    messages: Callable[[], Iterator[tuple[float, list[str], Message]]]
    """From the start: time in seconds, the topics to publish on, and the message."""
    aliases: dict[str, list[str]] = field(default_factory=dict)
    """The topics that are not the source's own, each with those of its own that go out on it."""
    name: str = "bag"


def bag_source(bag: Bag) -> Source:
    """A bag's scans, odometry and detections under their own names, relative to our namespace, and its tf and plan.

    If nothing is named `scan` or `odom`, what `track` would read goes out under that name too.
    """
    selection = select_topics(bag, Settings())
    kinds = (*SCAN_TYPES, ODOMETRY_TYPE, *filter(is_installed, DETECTION_TYPES))
    routes = {
        name: [name.lstrip("/")]
        for name, topic in bag.topics.items()
        if topic.type_name in kinds and topic.count and not is_output(name)
    }
    own_names = {names[0] for names in routes.values()}
    aliases = {bag.topics[selection.scans[0]].type_name: "scan", ODOMETRY_TYPE: "odom"}
    renamed: dict[str, list[str]] = {}
    for name in selection.scans + selection.support:
        type_name = bag.topics[name].type_name
        if type_name == PLAN_TYPE:
            routes[name] = ["plan"]
        elif type_name == TF_MESSAGE:
            routes[name] = ["/" + name.rpartition("/")[2]]
        elif type_name in aliases and aliases[type_name] not in own_names:
            routes.setdefault(name, []).append(aliases[type_name])
            renamed.setdefault(aliases[type_name], []).append(name)
    if not has_tf():
        routes = {name: topics for name, topics in routes.items() if bag.topics[name].type_name != TF_MESSAGE}

    def messages() -> Iterator[tuple[float, list[str], Message]]:
        for name, type_name, bag_time, message in bag.messages(routes):
            if type_name == bag.topics[name].type_name:
                if type_name == TF_MESSAGE:
                    message.transforms = without_viewing_frames(message.transforms)
                yield bag_time, routes[name], ros_objects.convert(make, message)

    types = {topic: bag.topics[name].type_name for name in routes for topic in routes[name]}
    return Source(types, messages, renamed)


def demo_source(robot: bool) -> Source:
    """People in a lobby, from a fixed lidar; or a robot that keeps to the speed limit at a blind corner."""
    from pmbm_tracker.evaluation import driving, scenes

    scene = driving.demo() if robot else scenes.SCENES["lobby"](seed=0)

    def messages() -> Iterator[tuple[float, list[str], Message]]:
        for scan, _ in scene.run():
            if robot:
                yield scan.stamp, ["odom"], ros_objects.odometry(make, scan.stamp, scan.frame, Pose.of(scan.pose))
            yield scan.stamp, ["scan"], laser_scan(make, scan)

    return Source({"scan": LASER_TYPES[0]} | ({"odom": ODOMETRY_TYPE} if robot else {}), messages, name="demo")


class Player(Node):
    """Publishes a source, and a /clock that agrees with its stamps."""

    def __init__(self, source: Source, rate: float, stopped: Callable[[], bool]) -> None:
        super().__init__("pmbm_player", start_parameter_services=False)
        self._source, self._rate, self._stopped = source, rate, stopped
        self._static = StaticTransforms(make)
        self._ticks = self.create_publisher(message_class("rosgraph_msgs/msg/Clock"), "/clock", 1)
        self._topics: dict[str, Any] = {}
        for topic, type_name in source.types.items():
            with suppress(InvalidTopicNameException):  # ROS 1 allows names that ROS 2 does not.
                qos = LATCHED if topic == "/tf_static" else DEPTH
                self._topics[topic] = self.create_publisher(message_class(type_name), topic, qos)
        self._scans = [topic for topic in self._topics if source.types[topic] in SCAN_TYPES]
        if not has_tf():
            self.get_logger().warning("tf2_msgs is not installed: going on without tf.")
        self.get_logger().info(f"Playing {', '.join(each.topic_name for each in self._topics.values())} and /clock.")
        for alias, names in source.aliases.items():
            self.get_logger().info(f"{self._topics[alias].topic_name} is the bag's {' and '.join(names)}.")
        chosen = {"scan", *(name.lstrip("/") for name in source.aliases.get("scan", ()))}
        if others := [topic for topic in self._scans if topic not in chosen]:
            self.get_logger().info(f"To track from another lidar, name it in scan_topics: {', '.join(others)}.")

    def wait_for_subscriber(self) -> None:
        self.wait(PATIENCE, until=lambda: any(self._topics[topic].get_subscription_count() for topic in self._scans))
        self.wait(SETTLING_TIME)

    def wait(self, seconds: float, until: Callable[[], object] = lambda: False) -> None:
        end = time.monotonic() + seconds
        while not (self._stopped() or until()) and (left := end - time.monotonic()) > 0:
            time.sleep(min(left, CLOCK_PERIOD))

    def play(self) -> None:
        """Once through."""
        start, clock_at_start = self._start_times()
        began, announced = -math.inf, -math.inf

        def tick() -> None:
            nonlocal announced
            elapsed = time.monotonic() - began
            if elapsed >= announced + CLOCK_PERIOD:
                announced = elapsed
                stamp = ros_objects.time(make, clock_at_start + elapsed * self._rate)
                self._ticks.publish(make("rosgraph_msgs/msg/Clock", clock=stamp))

        for seconds, topics, message in self._source.messages():
            due = max(seconds - start, 0.0) / self._rate
            began = max(began, time.monotonic() - due - MOST_LATENESS)
            self.wait(began + due - time.monotonic(), until=tick)
            if self._stopped():
                return
            for topic in filter(self._topics.__contains__, topics):
                self._topics[topic].publish(self._static.add(message.transforms) if topic == "/tf_static" else message)

    def _start_times(self) -> tuple[float, float]:
        """When to start, by the source's time and by the scans' stamps, which can be years apart."""
        start = math.inf
        for seconds, topics, message in self._source.messages():
            start = min(start, seconds)
            if set(topics) & set(self._scans):
                start = max(start, seconds - LEAD_IN)
                return start, (ros_objects.seconds(message.header.stamp) or seconds) - (seconds - start)
        raise InputError("the bag has no scan that can be read")


def play(source: Source, rate: float, loop: bool, ros_arguments: Sequence[str], stopped: Callable[[], bool]) -> None:
    """Play to the end, or until `stopped`."""
    with ros_context(ros_arguments):
        player = Player(source, rate, stopped)
        player.wait_for_subscriber()
        while not stopped():
            player.play()
            player.wait(SETTLING_TIME)
            if not stopped():
                player.get_logger().info(f"The {source.name} has ended" + (": starting again." if loop else "."))
            if not loop:
                break
        player.destroy_node()
