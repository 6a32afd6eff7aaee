"""Topics of per-step messages, sent and taken as CDR bytes.

The structs have the wire's layout, so no Python message is built on the way. The
publishers and subscriptions are ordinary ones of the generated types.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message
from std_srvs.srv import Trigger

from formation_ros import msg
from formation_ros.kernels.messages import CDR_HEADER, Message, step_of

RUN_STATE = "/run/state"
RUN_NODES = "/run/nodes"
RECORDER_DONE = "/recorder/done"
RECONFIGURE = "/guidance/reconfigure"
HEARTBEAT = 0.5  # s
DEPTH = 10
_MAX_PENDING = 100_000


def qos(depth: int = DEPTH, *, latched: bool = True) -> QoSProfile:
    """Latched topics give a reader what was sent before it had matched, so no step is lost."""
    durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.RELIABLE, durability=durability)


def ros_type(kind: type[Message]) -> Any:
    return getattr(msg, kind.__name__)


def offer(node: Node, name: str, action: Callable[[], tuple[bool, str]]) -> None:
    """A Trigger service."""

    def answer(_: Any, response: Any) -> Any:
        response.success, response.message = action()
        return response

    node.create_service(Trigger, name, answer)


class Outlet:
    def __init__(self, node: Node, topic: str, buffer: Message) -> None:
        self.publisher = node.create_publisher(ros_type(type(buffer)), topic, qos())
        self.buffer = buffer

    def send(self) -> None:
        self.publisher.publish(CDR_HEADER + self.buffer.raw.tobytes())


class Inlet:
    """Keeps messages by step until they are used. Late and repeated ones are dropped."""

    def __init__(self, node: Node, topic: str, kind: type[Message], profile: QoSProfile) -> None:
        self.topic = topic
        self._type = ros_type(kind)
        self.subscription = node.create_subscription(self._type, topic, _unused, profile, raw=True)
        self._take = self.subscription.handle.take_message
        self.pointer: int = self.subscription.handle.pointer
        self.pending: dict[int, bytes] = {}
        self.used = -1  # The newest step that has been handed on
        self.arrivals: list[tuple[int, int]] | None = None  # If wanted: step, system time in ns

    def pull(self, until: int | None = None) -> None:
        """Take what has arrived, or no more than it takes to hold step `until`."""
        while until not in self.pending and (taken := self._take(self._type, True)):
            cdr = taken[0]
            if cdr[:2] != CDR_HEADER[:2]:  # Another byte order or encoding
                cdr = serialize_message(deserialize_message(cdr, self._type))
            step = step_of(cdr)
            if step > self.used and step not in self.pending and len(self.pending) < _MAX_PENDING:
                self.pending[step] = cdr
                if self.arrivals is not None:
                    self.arrivals.append((step, taken[1]["received_timestamp"]))

    def pop(self, step: int) -> bytes:
        """The message of `step`. Older ones are dropped."""
        cdr, self.used = self.pending.pop(step), step
        if self.pending:
            self.pending = {s: message for s, message in self.pending.items() if s > step}
        return cdr

    @property
    def newest(self) -> int:
        return max(self.pending, default=self.used)

    @property
    def matched(self) -> bool:
        return bool(self.subscription.get_publisher_count())


def _unused(_: bytes) -> None:
    """The waiter takes an inlet's messages itself."""
