"""What the node says of itself: /diagnostics, and a throttled log line for whatever is wrong."""

import math
import time
from collections import Counter
from statistics import median

from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message

from pmbm_tracker.io.messages import diagnostics, ros_objects
from pmbm_tracker.io.messages.diagnostics import ERROR, OK, WARN
from pmbm_tracker.io.messages.ros_objects import NANOSECONDS, Message
from pmbm_tracker.io.pipeline.pipeline import Pipeline, Step
from pmbm_tracker.result import Result
from pmbm_tracker.ros.endpoints import Endpoints, Gate, take
from pmbm_tracker.ros.inputs import Inputs
from pmbm_tracker.ros.types import make, message_class

SILENCE = 2.0
"""Seconds without a scan after which a topic is reported. Also the time that discovery gets at the start."""
PATIENCE = 30.0
"""Seconds that a simulator or a player gets to start, before a lack of scans and of /clock is reported."""
GAPS = "gap in stamps"
CLOCK_TOLERANCE = 2.0
"""Seconds. No driver or network delays a scan this long, so its stamp is from another clock."""
LOG_PERIOD = 30.0
"""Seconds between two log lines about the same kind of problem."""

Problems = dict[str, tuple[int, str]]
"""Level and text, by kind."""
STANDSTILL = 0.5
"""Seconds without a tick after which simulated time has stopped."""


class NodeClock:
    """The node's time. Call `tick` several times a second.

    A simulator publishes /clock up to a thousand times a second, so that is read only when needed.
    """

    def __init__(self, node: Node) -> None:
        self.elapsed = 0.0
        """Seconds that have passed for the lidars: never more than on the wall, and none while /clock stands still."""
        self._node, self._gate = node, Gate()
        self._wall = self._moved = time.monotonic()
        self._time = self.now()

    @property
    def started(self) -> bool:
        """False while it waits for the first /clock."""
        return self._time > 0

    @property
    def running(self) -> bool:
        return self.started and self._wall - self._moved < STANDSTILL

    def now(self) -> float:
        """ROS time, in seconds. rclpy subscribes to /clock whenever use_sim_time is set; that is emptied here."""
        for subscription in self._node.subscriptions:
            if subscription.msg_type is message_class("rosgraph_msgs/msg/Clock"):
                for entity in (subscription, *subscription.event_handlers):  # Fast DDS wakes those for data too.
                    entity.callback_group = self._gate
                for data in take(subscription):
                    subscription.callback(deserialize_message(data, subscription.msg_type))
        return float(self._node.get_clock().now().nanoseconds / NANOSECONDS)

    def tick(self) -> None:
        wall, now = time.monotonic(), self.now()
        if now != self._time:
            self.elapsed += min(abs(now - self._time), wall - self._wall)
            self._moved = wall
        self._wall, self._time = wall, now


class Health:
    """Watches the scans and steps, and reports on those since the last report."""

    def __init__(self, endpoints: Endpoints, pipeline: Pipeline, clock: NodeClock) -> None:
        self._node, self._pipeline, self._time = endpoints.node, pipeline, clock
        report_type = "diagnostic_msgs/msg/DiagnosticArray"
        self._publisher = endpoints.publisher(report_type, "/diagnostics", QoSProfile(depth=10))
        self._missing = 0
        self._started = self._reported = time.monotonic()
        self._heard: dict[str, float] = {}
        self._logged: dict[str, float] = {}
        self._drops: Counter[str] = Counter()
        self._ages: list[float] = []
        self._results: list[Result] = []
        self._step_ms: list[float] = []
        self._latency_ms: list[float] = []
        self._failure = ""
        self._stepped_at = (-math.inf, -math.inf)
        """On the wall, and by the lidars' time."""

    @property
    def wait(self) -> float:
        """Seconds since the latest step, up to the `PATIENCE`. A slow simulation has them pass slowly."""
        wall, elapsed = self._stepped_at
        return min(self._time.elapsed - elapsed if self._time.running else time.monotonic() - wall, PATIENCE)

    def scan_came(self, topic: str, stamp: Message) -> None:
        self._heard[topic] = self._time.elapsed
        if stamp.sec or stamp.nanosec:
            self._ages.append(self._age(ros_objects.seconds(stamp)))

    def step_made(self, step: Step) -> None:
        self._stepped_at = time.monotonic(), self._time.elapsed
        self._results.append(step.result)
        self._step_ms.append(step.milliseconds)
        in_the_node = time.monotonic() - step.arrival  # /clock moves in steps, and so can hide this.
        self._latency_ms.append(1e3 * max(self._age(step.result.stamp), in_the_node))

    def failed(self, error: Exception) -> None:
        self._failure = f"A callback failed, and the node went on: {error!r}."

    def report(self, inputs: Inputs, following: str, unsaved: str) -> None:
        """`unsaved` says why the counts are not being saved, if they are not."""
        now, pipeline = time.monotonic(), self._pipeline
        self._missing += pipeline.source.take_missing()
        missing = max(self._missing, inputs.lost)  # Stamps cannot show a steady loss, nor DDS what was never sent.
        drops = pipeline.source.drop_reasons + Counter({"undecodable": inputs.undecodable, GAPS: missing})
        problems = self._silence(inputs, now) | self._tracking(drops - self._drops) | self._clock()
        problems |= self._odometry(inputs, now) | ({"events": (ERROR, unsaved)} if unsaved else {})
        self._logged = {kind: when for kind, when in self._logged.items() if now - when < LOG_PERIOD}
        for kind, (_, text) in problems.items():
            if kind not in self._logged:
                self._logged[kind] = now
                self._node.get_logger().warning(text)

        values = {
            "rate_hz": len(self._results) / (now - self._reported),
            "step_ms": median(self._step_ms or [math.nan]),
            "latency_ms": median(self._latency_ms or [math.nan]),
            "latency_max_ms": max(self._latency_ms, default=math.nan),
            "scans": pipeline.scans,
            "dropped": drops.total(),
            **{f"dropped: {reason}": count for reason, count in drops.items()},
            **diagnostics.filter_values(self._results, pipeline.source.fixed_frame),
            "following": following,
            "speed_limit": pipeline.governor.limit(self.wait),
            **diagnostics.site_values(watch.counter.counts if (watch := pipeline.tracker.watch) else None),
        }
        level = max((level for level, _ in problems.values()), default=OK)
        text = " ".join(text for _, text in problems.values())
        text = text or self._state()
        stamp, name = self._node.get_clock().now().to_msg(), self._node.get_fully_qualified_name()
        self._publisher.publish(diagnostics.report(make, stamp, name, level, text, values))
        self._reported, self._drops, self._failure = now, drops, ""
        self._ages, self._results, self._step_ms, self._latency_ms = [], [], [], []

    def _age(self, stamp: float) -> float:
        return self._time.now() - stamp

    def _state(self) -> str:
        if not self._time.running and not self._results:
            return "Simulated time stands still: waiting for /clock."
        return self._pipeline.tracker.status if self._pipeline.scans else "Waiting for the first scan."

    def _silent_topics(self, inputs: Inputs, now: float) -> list[str]:
        """Under simulated time, no scan is due before /clock starts, or while it stands still."""
        if self._time.started:
            return [topic for topic in inputs.scan_topics if self._time.elapsed - self._heard.get(topic, 0) > SILENCE]
        if now - self._started < SILENCE or self._node.count_publishers("/clock"):
            return []
        starting = now - self._started < PATIENCE and not inputs.published_scan_topics()
        return [] if starting or self._ages else list(inputs.scan_topics)

    def _silence(self, inputs: Inputs, now: float) -> Problems:
        if not (silent := self._silent_topics(inputs, now)):
            return {}
        existing = inputs.published_scan_topics()
        if set(silent) <= set(existing):
            advice = "The topic has a publisher, but nothing arrives."
        elif existing:
            advice = f"The scan topics are {', '.join(existing)}: choose with scan_topics."
        else:
            advice = "Nothing publishes a LaserScan, MultiEchoLaserScan or PointCloud2."
        level = ERROR if len(silent) == len(inputs.scan_topics) else WARN
        text = f"No scans on {', '.join(silent)}. {advice}"
        return {text: (level, text)}  # Logged again at once if it changes, as when discovery finds another topic.

    def _tracking(self, drops: Counter[str]) -> Problems:
        pipeline, problems = self._pipeline, {}
        for topic, why in pipeline.source.problems.items():
            problems[f"input {topic}"] = WARN if self._results else ERROR, f"Scans on {topic} are dropped: {why}."
        if warning := pipeline.source.warning or pipeline.tracker.warning:
            problems["tf"] = WARN, warning
        if pipeline.agreement.warning:
            problems["lidars"] = WARN, pipeline.agreement.warning
        if pipeline.siting.warning:
            problems["site"] = WARN, pipeline.siting.warning
        if skipped := drops["overload"] + drops["queue full"]:
            problems["overload"] = WARN, f"Overloaded: {skipped} scans were skipped to keep up with the newest."
        if drops[GAPS]:
            advice = "They were lost on the way, or never sent. Large messages need a reliable publisher."
            problems["gaps"] = WARN, f"Gaps in the stamps: {drops[GAPS]} scans are missing. {advice}"
        if drops["undecodable"]:
            problems["undecodable"] = WARN, f"Messages that could not be decoded: {drops['undecodable']}."
        if self._failure:
            problems["failure"] = ERROR, self._failure
        return problems

    def _odometry(self, inputs: Inputs, now: float) -> Problems:
        """A frame that rides on the robot was chosen, although odometry is to be had."""
        frame, transforms = self._pipeline.source.fixed_frame, self._pipeline.source.transforms
        if not frame or self._pipeline.source.settings.fixed_frame or transforms.is_odometry(frame):
            return {}
        if (self._time.elapsed if self._time.started else now - self._started) < SILENCE:
            return {}
        if link := transforms.unlinked_odometry(frame):
            cause = f"tf does not link it to {link.child}, whose odometry is there."
        elif others := inputs.tf.others():
            space = others[0].removesuffix("/tf")
            cause = f"There is tf on {', '.join(others)}: start the node in the namespace {space or '/'}, or remap /tf."
        else:
            return {}
        text = f"Tracking in {frame}, without odometry. {cause} If the lidar is fixed, set fixed_frame to {frame}."
        return {"odometry": (WARN, text)}

    def _clock(self) -> Problems:
        age = min(self._ages, key=abs, default=0.0)
        if abs(age) < CLOCK_TOLERANCE:
            return {}
        if not self._time.now():
            return {"clock": (WARN, "Clock mismatch: use_sim_time is set, but nothing publishes /clock.")}
        side = "behind" if age > 0 else "ahead of"
        advice = "Tracking goes on by the stamps. Check use_sim_time, and the clock of the lidar's computer."
        return {"clock": (WARN, f"Clock mismatch: the scans are {abs(age):.1f} s {side} this node. {advice}")}
