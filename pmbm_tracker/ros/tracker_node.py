"""The ROS 2 node: a shell round the same pipeline and message builders as `pmbm-tracker track`."""

import time
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.util import find_spec
from itertools import cycle
from logging import WARNING

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool, Trigger

from pmbm_tracker.collector import calm_collector
from pmbm_tracker.errors import InputError, Note
from pmbm_tracker.io.messages import diagnostics
from pmbm_tracker.io.messages.outputs import Outputs
from pmbm_tracker.io.messages.ros_objects import Message
from pmbm_tracker.io.pipeline.pipeline import Pipeline
from pmbm_tracker.io.pipeline.source import ScanSource
from pmbm_tracker.products.site.site_file import read_site
from pmbm_tracker.products.speed_limit import crawl
from pmbm_tracker.ros.arguments import Arguments, changed_settings, declare_settings, describe_changes, ros_context
from pmbm_tracker.ros.bookkeeping import Bookkeeping
from pmbm_tracker.ros.endpoints import Endpoints
from pmbm_tracker.ros.health import Health, NodeClock
from pmbm_tracker.ros.inputs import Inputs
from pmbm_tracker.ros.publishers import Publishers
from pmbm_tracker.ros.types import has_tf
from pmbm_tracker.settings import NODE_NAME
from pmbm_tracker.tracker import SILENT_TIME, Tracker

POLL_PERIOD = 0.1
"""Seconds between looks at tf and at scans that wait in vain for it, at the scans' publishers, and for Ctrl-C."""
EVENT_POLLS = 20
"""The publishers' events are heard for one of so many periods. They keep until then."""


class TrackerNode(Node):
    """Scans in, tracks out."""

    def __init__(self, arguments: Arguments) -> None:
        try:
            super().__init__(NODE_NAME)
        except ParameterException as error:  # One of ROS's own, such as use_sim_time, has the wrong type.
            raise InputError(str(error)) from None
        settings = declare_settings(self, arguments)
        missing: list[str] = []  # A robot is better served by a tracker without its site than by none.
        site = read_site(settings.site_file, missing.append) if settings.site_file else None
        needed = {
            "special": site and site.zones,
            "ndimage": True,
            "optimize": not find_spec("lap"),
        }
        for module in filter(needed.get, needed):
            import_module(f"scipy.{module}")  # Or the first scans would wait for it, and be dropped.
        self._pipeline = Pipeline(ScanSource(settings, live=True), Tracker.at_site(settings, site))
        self._pipeline.siting.note_missing(missing)
        self._books = Bookkeeping(self, self._pipeline.tracker)
        self._outputs = Outputs(settings, self.get_fully_qualified_name().lstrip("/"), site)
        self._time, endpoints = NodeClock(self), Endpoints(self)
        self._events, self._polls = endpoints.events, cycle(range(EVENT_POLLS))
        self.health = Health(endpoints, self._pipeline, self._time)
        self._outlets = Publishers(endpoints, self._pipeline, self._outputs)
        self._inputs = Inputs(endpoints, self._pipeline.source, self._on_scan, self._track)
        self._outlets.offer_own_frame(self._inputs.tf.namespaces)
        self._outlets.log_absent_topics()  # Only now, so that the refusal of an argument is the only line.
        if not has_tf():
            self.get_logger().warning("tf2_msgs is not installed: going on without tf.")
        if unused := endpoints.unused():
            self.get_logger().warning(f"These fit no topic or policy of the node: {', '.join(unused)}.")
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.create_service(SetBool, "~/follow", self._on_follow)
        self.add_on_set_parameters_callback(self._on_parameters)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # ROS time stands still until /clock comes.
        self.create_timer(POLL_PERIOD, self._poll, clock=steady)
        self.create_timer(diagnostics.PERIOD, self._report, clock=steady)
        preset = self.get_parameter("preset").value
        self.get_logger().info(f"Listening on {', '.join(self._inputs.scan_topics)}, with the preset {preset}.")
        for note in self._outputs.site_topics.notes:
            self.get_logger().info(note)

    def _on_scan(self, topic: str, message: Message) -> None:
        self.health.scan_came(topic, message.header.stamp)
        self._outputs.expect(message.header.stamp)
        if not hasattr(message, "ranges"):
            self._outlets.cloud_came(topic)

    def _poll(self) -> None:
        self._time.tick()
        self._events.open = next(self._polls) == 0
        self._inputs.follow_publishers(scans_only=True)
        self._inputs.take_all()
        self._outlets.serve_latecomers()
        self._books.poll()
        self._outlets.serve_site()
        if (wait := self.health.wait) > SILENT_TIME:
            self._outlets.publish_limit(self._pipeline.governor.limit(wait))

    def shut_down(self) -> None:
        """Nav2 keeps the last speed limit for ever, so that must be a crawl."""
        self._outlets.publish_limit(crawl(self._pipeline.tracker.settings), wait=True)
        self._books.close()
        self._log(self._books.take_notes())
        self.destroy_node()

    def _report(self) -> None:
        self._inputs.follow_publishers()
        self.health.report(self._inputs, self._outputs.follower.status, self._books.problem)

    def _track(self) -> None:
        for step in self._pipeline.process(time.monotonic()):
            self._books.add(step.result)
            self._outlets.publish(step, self._inputs.tf.heard)
            self.health.step_made(step)
        self._log(self._pipeline.source.take_notes() + self._outputs.follower.take_notes() + self._books.take_notes())

    def _log(self, notes: list[Note]) -> None:
        for note in notes:
            if note.level >= WARNING:  # rclpy ties each line of source to one severity.
                self.get_logger().warning(note)
            else:
                self.get_logger().info(note)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._books.before_reset()
        self._pipeline.reset()
        self._outputs.reset()
        self._outlets.publish_counts()
        zeroed = " The counts are zero." if self._pipeline.tracker.watch else ""
        response.success, response.message = True, f"The tracks and the background are forgotten.{zeroed}"
        self.get_logger().info(response.message)
        return response

    def _on_follow(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        follower = self._outputs.follower
        if not request.data:
            follower.release()
        response.success = not request.data or follower.lock()
        response.message = f"{'' if response.success else 'Nobody is in view ahead. '}Following {follower.status}."
        self.get_logger().info(response.message)
        return response

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        before = self._pipeline.tracker.settings
        try:
            settings = changed_settings(self, before, parameters)
            self._pipeline.configure(settings)
        except InputError as error:
            self.get_logger().warning(f"A change of parameters was refused: {error}.")
            return SetParametersResult(successful=False, reason=str(error))
        self._outputs.settings = settings
        for line in describe_changes(before, settings):
            self.get_logger().info(line)
        return SetParametersResult(successful=True)


def spin(ros_arguments: Sequence[str], stopped: Callable[[], bool]) -> None:
    """Run the node until `stopped`."""
    arguments = Arguments.parse(ros_arguments)
    with ros_context(arguments.for_ros):
        node = TrackerNode(arguments)
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        with calm_collector():
            while not stopped():
                try:
                    executor.spin_once()
                except Exception as error:  # One bad message must not leave a robot without its tracker.
                    node.health.failed(error)
        executor.shutdown()
        node.shut_down()
