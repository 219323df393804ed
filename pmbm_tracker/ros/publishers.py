"""The node's publishers. A message that nobody subscribes to is not built."""

import time
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.qos import QoSProfile

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages import cdr, ros_objects, speed
from pmbm_tracker.io.messages.laser_scans import STATIC_SCAN, static_scan_topic
from pmbm_tracker.io.messages.outputs import (
    FRAMES,
    GRID_TOPICS,
    LATCHED_TOPICS,
    OPTIONAL_TOPICS,
    SHIFTED_TOPICS,
    TOPICS,
    VIEWED_TOPICS,
    Outputs,
)
from pmbm_tracker.io.messages.ros_objects import TF_MESSAGE
from pmbm_tracker.io.messages.viewers import cloud_origin
from pmbm_tracker.io.pipeline.pipeline import Pipeline, Step
from pmbm_tracker.io.pipeline.source import Handled
from pmbm_tracker.result import Result
from pmbm_tracker.ros.endpoints import Endpoints
from pmbm_tracker.ros.types import LATCHED, has_tf, is_installed, make, mismatches
from pmbm_tracker.tracker import SILENT_TIME

DEPTH = 10
"""Messages kept for a subscriber that is slow to acknowledge."""
SCAN_DEPTH = 200
"""The same for static scans, which go out in a burst when the node skips to the newest scan."""
IDLE = 0.5
"""Seconds without a step after which a new subscriber to a grid is given the last one, and waits no longer."""
LAST_WORD = 1
"""Seconds for which a node that ends waits until its last speed limit has arrived."""


class Publishers:
    def __init__(self, endpoints: Endpoints, pipeline: Pipeline, outputs: Outputs) -> None:
        self._endpoints, self._node, self._pipeline, self._outputs = endpoints, endpoints.node, pipeline, outputs
        # Their bytes are packed here, so an installed type with other fields would misread them in silence.
        usable = {topic: name for topic, name in OPTIONAL_TOPICS.items() if is_installed(name) and not mismatches(name)}
        self._topics = {
            topic: endpoints.publisher(
                name, f"~/{topic}", LATCHED if topic in LATCHED_TOPICS else QoSProfile(depth=DEPTH)
            )
            for topic, name in (TOPICS | usable).items()
            if topic != STATIC_SCAN
        }
        site = outputs.site_topics
        self._counts = {topic: endpoints.publisher(site.types[topic], f"~/{topic}", LATCHED) for topic in site.counts}
        for topic in site.estimates:  # Not latched: an old probability must never pass for the present one.
            self._topics[topic] = endpoints.publisher(site.types[topic], f"~/{topic}", QoSProfile(depth=DEPTH))
        lidars = {endpoints.resolve(topic): topic for topic in pipeline.source.settings.scan_topics}
        self._static_scans = {
            resolved: endpoints.publisher(
                TOPICS[STATIC_SCAN],
                f"~/{static_scan_topic(topic, list(lidars))}",
                QoSProfile(depth=SCAN_DEPTH),
            )
            for resolved, topic in lidars.items()
        }
        self._clouds_noted: set[str] = set()
        self._tf_static: dict[str, Any] = {}
        self._tied: dict[str, str] = {}
        self._tf: dict[str, Any] = {}
        self._tf_namespaces: Collection[str] = ()
        self._served = dict.fromkeys(GRID_TOPICS, 0)
        """How many subscribers each grid had when it was last published."""
        self._stepped_at = 0.0
        pipeline.source.on_handled = self._pass_on
        self.publish_counts()

    def offer_own_frame(self, namespaces: Sequence[str]) -> None:
        """Make a publisher on the tf_static of each of these namespaces."""
        for space in namespaces if has_tf() else ():
            self._tf_static[space] = self._endpoints.publisher(TF_MESSAGE, f"{space}/tf_static", LATCHED)

    def publish(self, step: Step, tf_namespaces: Collection[str]) -> None:
        """The outputs of the step that the pipeline has just made."""
        for space in tf_namespaces:
            self._tie_own_frame(space, step.frame)
        self._tf_namespaces, self._stepped_at = tf_namespaces, time.monotonic()
        moment = step.result, self._pipeline.tracker, step.frame, self._stepped_at, step.scan
        wanted = self._with_frames(self._wanted())
        self._send(self._outputs.speed(step, wanted))
        self.publish_counts(step.result)
        self._send(self._outputs.build(*moment, wanted, step.robot, self._pipeline.source.behind))

    def publish_counts(self, result: Result | None = None) -> None:
        """Those that have changed: by the step with this result, or else between steps."""
        if watch := self._pipeline.tracker.watch:
            counts = (result and result.counts) or watch.counter.counts
            for topic, message in self._outputs.site_topics.changed_counts(counts):
                self._counts[topic].publish(message)

    def publish_limit(self, limit: float, wait: bool = False) -> None:
        """One that is of no step. With `wait`, until it has arrived."""
        if publisher := self._topics.get("speed_limit"):
            stamp = self._node.get_clock().now().to_msg()
            header = cdr.header(stamp.sec, stamp.nanosec, self._pipeline.source.fixed_frame)
            publisher.publish(speed.speed_limit(header, limit))
            if wait:
                publisher.wait_for_all_acked(Duration(seconds=LAST_WORD))

    def serve_site(self) -> None:
        """While no scans come, keep saying that no zone is known to be clear. The counts may still be settled."""
        tracker, wait = self._pipeline.tracker, time.monotonic() - self._stepped_at
        if tracker.watch and wait > SILENT_TIME:
            self.publish_counts()
            self._send(self._outputs.without_scans(tracker, wait, self._wanted()))

    def serve_latecomers(self) -> None:
        """Give the last grids to those who have subscribed since, if no scans come: a bag has ended, or is paused."""
        counts = {topic: self._topics[topic].get_subscription_count() for topic in GRID_TOPICS}
        self._served = {topic: min(count, self._served[topic]) for topic, count in counts.items()}
        waiting = [topic for topic, count in counts.items() if count > self._served[topic]]
        if waiting and time.monotonic() - self._stepped_at > IDLE:
            self._send(self._outputs.repeat(self._pipeline.tracker, self._with_frames(waiting)))

    def cloud_came(self, topic: str) -> None:
        """Tell whoever waits for the static scan of a point cloud that there is none."""
        publisher = self._static_scans[topic]
        if topic not in self._clouds_noted and publisher.get_subscription_count():
            self._clouds_noted.add(topic)
            advice = "For that, convert it with pointcloud_to_laserscan, and track the LaserScan."
            self._node.get_logger().warning(f"{topic} is a PointCloud2, so {publisher.topic_name} is silent. {advice}")

    def _wanted(self) -> list[str]:
        return [topic for topic, publisher in self._topics.items() if publisher.get_subscription_count()]

    def _with_frames(self, topics: list[str]) -> list[str]:
        scan = self._pipeline.latest.scan if self._pipeline.latest else None
        is_far = scan is not None and cloud_origin(Pose.of(scan.pose).shift)
        need_frames = VIEWED_TOPICS + SHIFTED_TOPICS if is_far else VIEWED_TOPICS
        return [*topics, FRAMES] if has_tf() and not set(topics).isdisjoint(need_frames) else topics

    def log_absent_topics(self) -> None:
        """Say which of the optional topics are not published, and why."""
        log, absent = self._node.get_logger(), []
        for topic, name in OPTIONAL_TOPICS.items():
            if not is_installed(name):
                absent.append(f"~/{topic} needs {name.partition('/')[0]}")
            elif wrong := ", ".join(mismatches(name)):
                log.warning(f"~/{topic} is not published: the installed {wrong} has other fields than the node writes.")
        if absent:
            log.info(f"Not published, since their messages are not installed: {', '.join(absent)}.")

    def _send(self, messages: Iterable[tuple[str, bytes]]) -> None:
        for topic, message in messages:
            if topic == FRAMES:
                self._send_frames(message)
                continue
            if topic in self._served:
                self._served[topic] = self._topics[topic].get_subscription_count()
            self._topics[topic].publish(message)

    def _send_frames(self, message: bytes) -> None:
        """On the tf of each namespace that has one. Until a viewer comes, the node is no publisher of tf."""
        for space in self._tf_namespaces:
            if space not in self._tf:
                self._tf[space] = self._endpoints.publisher(TF_MESSAGE, f"{space}/tf", QoSProfile(depth=DEPTH))
            self._tf[space].publish(message)

    def _pass_on(self, handled: Handled) -> None:
        publisher = self._static_scans[handled.topic]
        for message in self._outputs.static_scans(handled) if publisher.get_subscription_count() else ():
            publisher.publish(message)

    def _tie_own_frame(self, space: str, frame: str) -> None:
        """Make a frame of the node's name coincide with the fixed frame, so that RViz need not know which that is."""
        if space in self._tf_static and self._tied.get(space) != frame:
            self._tied[space], own = frame, self._node.get_fully_qualified_name().lstrip("/")
            if frame != own:
                header = ros_objects.header(make, self._node.get_clock().now().to_msg(), frame)
                self._tf_static[space].publish(make(TF_MESSAGE, transforms=[ros_objects.transform(make, header, own)]))
