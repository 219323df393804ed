"""The ROS 2 node: a shell round the same pipeline and message builders as `pmbm-tracker track`."""

import time
from collections.abc import Callable, Sequence

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from pmbm_tracker.collector import calm_collector
from pmbm_tracker.errors import InputError
from pmbm_tracker.messages import common, diagnostics
from pmbm_tracker.messages.common import TF_MESSAGE, Message
from pmbm_tracker.messages.outputs import LATCHED_TOPICS, TOPICS, Outputs
from pmbm_tracker.pipeline import Pipeline
from pmbm_tracker.result import Result
from pmbm_tracker.ros.context import ros_context
from pmbm_tracker.ros.health import Health
from pmbm_tracker.ros.inputs import Inputs
from pmbm_tracker.ros.parameters import Arguments, changed_settings, declare_settings
from pmbm_tracker.ros.types import LATCHED, has_tf, make, message_class
from pmbm_tracker.settings import NODE_NAME

POLL_PERIOD = 0.1
"""Seconds between looks at scans that wait in vain for tf, at the scan topics' types, and for Ctrl-C."""
OUTPUT_DEPTH = 10
"""Messages kept for a subscriber that is slow to acknowledge."""


class TrackerNode(Node):
    """Scans in, tracks out."""

    def __init__(self, arguments: Arguments) -> None:
        try:
            super().__init__(NODE_NAME)
        except ParameterException as error:  # One of ROS's own, such as use_sim_time, has the wrong type.
            raise InputError(str(error)) from None
        settings = declare_settings(self, arguments)
        self._pipeline = Pipeline(settings, live=True)
        self._outputs = Outputs(make, settings)
        self._topics = {
            topic: self.create_publisher(
                message_class(type_name), f"~/{topic}", LATCHED if topic in LATCHED_TOPICS else OUTPUT_DEPTH
            )
            for topic, type_name in TOPICS.items()
        }
        self._static = self.create_publisher(message_class(TF_MESSAGE), "/tf_static", LATCHED) if has_tf() else None
        self._tied_frame: str | None = None
        self.health = Health(self, self._pipeline)
        self._inputs = Inputs(self, self._pipeline, self._on_scan, self._track)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.add_on_set_parameters_callback(self._on_parameters)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # ROS time stands still until /clock comes.
        self.create_timer(POLL_PERIOD, self._poll, clock=steady)
        self.create_timer(diagnostics.PERIOD, lambda: self.health.report(self._inputs), clock=steady)
        preset = self.get_parameter("preset").value
        self.get_logger().info(f"Listening on {', '.join(self._inputs.scan_topics)}, with the preset {preset}.")

    def _on_scan(self, topic: str, message: Message) -> None:
        self.health.scan_came(topic, message.header.stamp)
        self._outputs.expect(message.header.stamp)

    def _poll(self) -> None:
        self._inputs.follow_types()
        self._track()

    def _track(self) -> None:
        for result in self._pipeline.process(time.monotonic()):
            self._publish(result, self._pipeline.fixed_frame or "")
            self.health.step_made(result)
        for note in self._pipeline.take_notes():
            self.get_logger().info(note)

    def _publish(self, result: Result, frame: str) -> None:
        if frame != self._tied_frame:
            self._tie_own_frame(frame)
        wanted = [topic for topic, publisher in self._topics.items() if publisher.get_subscription_count()]
        tracker, scan = self._pipeline.tracker, self._pipeline.last_scan
        for topic, message in self._outputs.build(result, tracker, frame, time.monotonic(), scan, wanted):
            self._topics[topic].publish(message)

    def _tie_own_frame(self, frame: str) -> None:
        """Make a frame of the node's name coincide with the fixed frame, so that RViz need not know which that is."""
        self._tied_frame, own = frame, self.get_fully_qualified_name().lstrip("/")
        if self._static and frame != own:
            header = common.header(make, self.get_clock().now().to_msg(), frame)
            self._static.publish(make(TF_MESSAGE, transforms=[common.transform(make, header, own)]))

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._pipeline.reset()
        response.success, response.message = True, "The tracks and the background are forgotten."
        self.get_logger().info(response.message)
        return response

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            settings = changed_settings(self, self._pipeline.settings, parameters)
            self._pipeline.configure(settings)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._outputs.settings = settings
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
        node.destroy_node()
