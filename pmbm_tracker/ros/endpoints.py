"""The node's publishers and subscriptions: with ROS's `qos_overrides`, and adapting to what others publish."""

import copy
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import InvalidTopicNameException, ParameterException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from pmbm_tracker.errors import InputError
from pmbm_tracker.io.pipeline.decoding import CLOUD_TYPE
from pmbm_tracker.ros.types import message_class

try:
    from rclpy.event_handler import SubscriptionEventCallbacks, UnsupportedEventTypeError
except ImportError:  # Humble.
    from rclpy.qos_event import SubscriptionEventCallbacks, UnsupportedEventTypeError

PREFIX = "qos_overrides."
DEPTH = 200
"""Messages that DDS holds for a subscription: far more than come in one step, so that every drop is the pipeline's."""
CLOUD_DEPTH = 10
"""The same for clouds, which are megabytes each."""
OVERLAP = 2.0
"""Seconds for which a new subscription may still bring messages that the one before it has brought."""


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


def take(subscription: Any) -> Iterator[bytes]:
    """What DDS holds for an rclpy subscription."""
    for _ in range(subscription.qos_profile.depth or DEPTH):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, True)
        if taken is None:
            return
        yield taken[0]


class Subscription:
    """Has its publishers' type, of `type_names`, and is reliable when they all are.

    A best-effort subscription loses most large messages, and a reliable one gets nothing from a best-effort publisher.
    So as to lose nothing in the change, the old one stays until the new one delivers.
    """

    def __init__(
        self,
        endpoints: Endpoints,
        topic: str,
        type_names: Sequence[str],
        handle: Callable[["Subscription", bytes], None],
        woken: Callable[[], None],
        *,
        qos: QoSProfile | None = None,
        gate: Gate | None = None,
    ) -> None:
        """`qos` is the one to start with, and by default best effort. `woken` is called when a message has come."""
        self.name = endpoints.resolve(topic)
        self.type_name = type_names[0]
        self.lost = 0
        """Messages that were published and never came, where the middleware tells."""
        self._endpoints, self._topic, self._type_names = endpoints, topic, type_names
        self._handle, self._woken, self._gate = handle, woken, gate
        self._qos = qos or QoSProfile(depth=DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._adapts = (
            self._qos.durability != DurabilityPolicy.TRANSIENT_LOCAL
            and QoSPolicyKind.RELIABILITY not in endpoints.overrides(topic, "subscription").values()
        )
        self._current, self._old = self._subscribe(self._qos.reliability), None
        self._from_old: set[int] = set()
        self._changed = 0.0

    def follow_publishers(self) -> None:
        node = self._endpoints.node
        publishers = node.get_publishers_info_by_topic(self.name)
        offered = [name for name in self._type_names if any(each.topic_type == name for each in publishers)]
        if self._old is None and time.monotonic() - self._changed > OVERLAP:
            self._from_old.clear()
        if not offered:
            return
        type_name = self.type_name if self.type_name in offered else offered[0]
        kinds = {each.qos_profile.reliability for each in publishers if each.topic_type == type_name}
        reliability = (
            ReliabilityPolicy.RELIABLE if kinds == {ReliabilityPolicy.RELIABLE} else ReliabilityPolicy.BEST_EFFORT
        )
        if type_name != self.type_name:
            self._retire_old()
            node.destroy_subscription(self._current)  # A node cannot have one topic in two types.
            self.type_name = type_name
            self._current = self._subscribe(reliability if self._adapts else self._qos.reliability)
        elif self._adapts and reliability != self._current.qos_profile.reliability:
            if self._old is None:
                self._old, self._current = self._current, self._subscribe(reliability)
            else:  # The publishers have changed back before any message came.
                self._old, self._current = self._current, self._old
                self._retire_old()

    def drain(self) -> None:
        """Hand on all that has come."""
        self._drain_old()
        for data in take(self._current):
            self._deliver(data)

    def _subscribe(self, reliability: ReliabilityPolicy) -> Any:
        def receive(data: bytes) -> None:
            (self._deliver_old if subscription is self._old else self._deliver)(data)
            self._woken()

        def count(event: Any) -> None:
            if subscription is self._current and self._old is None:  # Otherwise the other may have had them.
                self.lost += event.total_count_change

        depth = CLOUD_DEPTH if self.type_name == CLOUD_TYPE else self._qos.depth
        qos = QoSProfile(depth=depth, reliability=reliability, durability=self._qos.durability)
        # Raw, because a message that cannot be decoded would otherwise raise inside the executor.
        options = {"callback": receive, "callback_group": self._gate, "raw": True}
        subscription = self._endpoints.subscription(self.type_name, self._topic, qos, count, **options)
        return subscription

    def _deliver(self, data: bytes) -> None:
        self._retire_old()
        if self._from_old and hash(data) in self._from_old:
            self._from_old.remove(hash(data))
        else:
            self._handle(self, data)

    def _deliver_old(self, data: bytes) -> None:
        self._from_old.add(hash(data))
        self._handle(self, data)

    def _drain_old(self) -> None:
        if self._old:
            for data in take(self._old):
                self._deliver_old(data)

    def _retire_old(self) -> None:
        if self._old:
            self._drain_old()
            self._endpoints.node.destroy_subscription(self._old)
            self._old, self._changed = None, time.monotonic()
