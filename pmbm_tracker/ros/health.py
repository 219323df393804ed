"""What the node says of itself: /diagnostics, and a throttled log line for whatever is wrong."""

import math
import time
from collections import Counter
from statistics import median

from rclpy.node import Node

from pmbm_tracker.messages import common, diagnostics
from pmbm_tracker.messages.common import NANOSECONDS, Message
from pmbm_tracker.messages.diagnostics import ERROR, OK, WARN
from pmbm_tracker.pipeline import Pipeline
from pmbm_tracker.result import Result
from pmbm_tracker.ros.inputs import Inputs
from pmbm_tracker.ros.types import make, message_class

SILENCE = 2.0
"""Seconds without a scan after which a topic is reported. Also the time that discovery gets at the start."""
CLOCK_TOLERANCE = 2.0
"""Seconds. No driver or network delays a scan this long, so its stamp is from another clock."""
LOG_PERIOD = 30.0
"""Seconds between two log lines about the same kind of problem."""

Problems = dict[str, tuple[int, str]]
"""Level and text, by kind."""


class Health:
    """Watches the scans and steps, and reports on those since the last report."""

    def __init__(self, node: Node, pipeline: Pipeline) -> None:
        self._node, self._pipeline = node, pipeline
        self._publisher = node.create_publisher(
            message_class("diagnostic_msgs/msg/DiagnosticArray"), "/diagnostics", 10
        )
        self._started = self._reported = time.monotonic()
        self._heard: dict[str, float] = {}
        self._logged: dict[str, float] = {}
        self._drops: Counter[str] = Counter()
        self._ages: list[float] = []
        self._results: list[Result] = []
        self._step_ms: list[float] = []
        self._latency_ms: list[float] = []
        self._failure = ""

    def scan_came(self, topic: str, stamp: Message) -> None:
        self._heard[topic] = time.monotonic()
        if stamp.sec or stamp.nanosec:
            self._ages.append(self._age(common.seconds(stamp)))

    def step_made(self, result: Result) -> None:
        self._results.append(result)
        self._step_ms.append(self._pipeline.last_step_ms)
        self._latency_ms.append(1e3 * self._age(result.stamp))

    def failed(self, error: Exception) -> None:
        self._failure = f"A callback failed, and the node went on: {error!r}."

    def report(self, inputs: Inputs) -> None:
        now, pipeline = time.monotonic(), self._pipeline
        drops = pipeline.drop_reasons + Counter({"undecodable": inputs.undecodable})
        problems = self._silence(inputs, now) | self._tracking(drops - self._drops) | self._clock()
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
            **diagnostics.filter_values(self._results, pipeline.fixed_frame),
        }
        level = max((level for level, _ in problems.values()), default=OK)
        text = " ".join(text for _, text in problems.values())
        text = text or (pipeline.tracker.status if pipeline.scans else "Waiting for the first scan.")
        stamp, name = self._node.get_clock().now().to_msg(), self._node.get_fully_qualified_name()
        self._publisher.publish(diagnostics.report(make, stamp, name, level, text, values))
        self._reported, self._drops, self._failure = now, drops, ""
        self._ages, self._results, self._step_ms, self._latency_ms = [], [], [], []

    def _age(self, stamp: float) -> float:
        return float(self._node.get_clock().now().nanoseconds / NANOSECONDS - stamp)

    def _silence(self, inputs: Inputs, now: float) -> Problems:
        silent = [topic for topic in inputs.scan_topics if now - self._heard.get(topic, self._started) > SILENCE]
        if not silent:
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
        if pipeline.problem:
            problems["input"] = WARN if self._results else ERROR, f"Scans give no tracks: {pipeline.problem}."
        if pipeline.warning:
            problems["tf"] = WARN, pipeline.warning
        if skipped := drops["overload"] + drops["queue full"]:
            problems["overload"] = WARN, f"Overloaded: {skipped} scans were skipped to keep up with the newest."
        if drops["undecodable"]:
            problems["undecodable"] = WARN, f"Messages that could not be decoded: {drops['undecodable']}."
        if self._failure:
            problems["failure"] = ERROR, self._failure
        return problems

    def _clock(self) -> Problems:
        age = min(self._ages, key=abs, default=0.0)
        if abs(age) < CLOCK_TOLERANCE:
            return {}
        if not self._node.get_clock().now().nanoseconds:
            return {"clock": (WARN, "Clock mismatch: use_sim_time is set, but nothing publishes /clock.")}
        side = "behind" if age > 0 else "ahead of"
        advice = "Tracking goes on by the stamps. Check use_sim_time, and the clock of the lidar's computer."
        return {"clock": (WARN, f"Clock mismatch: the scans are {abs(age):.1f} s {side} this node. {advice}")}
