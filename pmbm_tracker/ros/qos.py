"""ROS's `qos_overrides` parameters, for the node's publishers and subscriptions."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import InvalidTopicNameException, ParameterException
from rclpy.node import Node
from rclpy.qos import QoSPolicyKind, QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions

from pmbm_tracker.errors import InputError
from pmbm_tracker.ros.types import message_class

try:
    from rclpy.event_handler import SubscriptionEventCallbacks, UnsupportedEventTypeError
except ImportError:  # Humble.
    from rclpy.qos_event import SubscriptionEventCallbacks, UnsupportedEventTypeError

PREFIX = "qos_overrides."


class Gate(ReentrantCallbackGroup):
    """While it is shut, the executor does not wait on its members, which costs far more than taking a message."""

    open = False

    def can_execute(self, entity: Any) -> bool:
        return self.open


class Endpoints:
    """Makes a node's publishers and subscriptions.

    rclpy freezes every policy that it is told may be overridden, so it is told only of those that the user has set.
    """

    def __init__(self, node: Node) -> None:
        self.node = node
        self.events = Gate()
        """Of the publishers. While it is open, rclpy warns of subscribers whose QoS or type has not fitted."""
        self._given = {name for name in node._parameter_overrides if name.startswith(PREFIX)}  # It has no getter.
        self._used: set[str] = set()

    def resolve(self, topic: str) -> str:
        try:
            return str(self.node.resolve_topic_name(topic))
        except (InvalidTopicNameException, RuntimeError):
            raise InputError(f"{topic!r} is not a valid topic name") from None

    def overrides(self, topic: str, role: str) -> dict[str, QoSPolicyKind]:
        """The policies that are set for a topic's "publisher" or "subscription", by the names of their parameters."""
        names = {f"{PREFIX}{self.resolve(topic)}.{role}.{kind.name.lower()}": kind for kind in QoSPolicyKind}
        return {name: kind for name, kind in names.items() if name in self._given}

    def unused(self) -> list[str]:
        """The overrides that fit no topic or policy."""
        return sorted(self._given - self._used)

    def publisher(self, type_name: str, topic: str, qos: QoSProfile) -> Any:
        return self._create(self.node.create_publisher, "publisher", type_name, topic, qos, callback_group=self.events)

    def subscription(
        self, type_name: str, topic: str, qos: QoSProfile, on_loss: Callable[[Any], None], **options: Any
    ) -> Any:
        """`on_loss` hears of lost messages, from a middleware that tells."""
        create = partial(self._create, self.node.create_subscription, "subscription", type_name, topic, qos, **options)
        try:
            return create(event_callbacks=SubscriptionEventCallbacks(message_lost=on_loss))
        except UnsupportedEventTypeError:
            return create()

    def _create(
        self, create: Callable[..., Any], role: str, type_name: str, topic: str, qos: QoSProfile, **options: Any
    ) -> Any:
        overrides = self.overrides(topic, role)
        self._used.update(overrides)
        allowed = QoSOverridingOptions(list(overrides.values()))
        try:  # The overrides are written into the profile.
            return create(
                message_class(type_name), topic, qos_profile=copy.copy(qos), qos_overriding_options=allowed, **options
            )
        except (ParameterException, RuntimeError, ValueError, TypeError) as error:
            if not overrides or isinstance(error, UnsupportedEventTypeError):
                raise
            raise InputError(f"the qos_overrides of {self.resolve(topic)} cannot be used: {error}") from None
