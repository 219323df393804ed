"""A subscription that adapts to its publishers, and that the node empties itself."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy

from pmbm_tracker.io.pipeline.decoding import CLOUD_TYPE
from pmbm_tracker.ros.qos import Endpoints, Gate

DEPTH = 200
"""Messages that DDS holds for a subscription: far more than come in one step, so that every drop is the pipeline's."""
CLOUD_DEPTH = 10
"""The same for clouds, which are megabytes each."""
OVERLAP = 2.0
"""Seconds for which a new subscription may still bring messages that the one before it has brought."""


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
