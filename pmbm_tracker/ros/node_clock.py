"""The node's time. A simulator publishes /clock up to a thousand times a second, so it is read only when needed."""

import time

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from pmbm_tracker.io.messages.ros_objects import NANOSECONDS
from pmbm_tracker.ros.qos import Gate
from pmbm_tracker.ros.subscription import take
from pmbm_tracker.ros.types import message_class

STANDSTILL = 0.5
"""Seconds without a tick after which simulated time has stopped."""


class NodeClock:
    """Call `tick` several times a second."""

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
