"""A vehicle whose state comes on a topic."""

from __future__ import annotations

import os
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile

from formation_ros.drivers.base import VehicleState
from formation_ros.drivers.topics import StampReader, TopicSettings
from formation_ros.kernels.struct import Array


class TopicDevice:
    def __init__(
        self, node: Node, settings: TopicSettings, kind: Any, topic: str, profile: QoSProfile
    ) -> None:
        self.node, self.state_topic = node, topic
        self.fault = ""  # Why the state that was read last must not be flown on
        self._stamps = StampReader(settings)
        self._states = node.create_subscription(kind, topic, self.receive, profile)
        self._newest: tuple[Any, float] | None = None  # With the time at which it was taken

    def stamp_of(self, message: Any) -> float:
        """In seconds."""
        raise NotImplementedError

    def to_state(self, message: Any, age: float) -> VehicleState:
        raise NotImplementedError

    def unmatched(self, topic: str) -> str:
        """Why a subscription has no publisher."""
        if os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST":
            return "no publisher: one on another computer needs discovery set to subnet"
        return "no publisher"

    @property
    def hint(self) -> str:
        """Why no state comes, if that can be told."""
        if self._states.get_publisher_count():
            return self._stamps.fault
        return self.unmatched(self.state_topic)

    def missing(self) -> str:
        """What the run has to wait for besides a state."""
        return ""

    def now(self) -> float:
        return float(self.node.get_clock().now().nanoseconds) / 1e9

    def receive(self, message: Any) -> None:
        now = self.now()  # Zero while `use_sim_time` waits for its clock
        taken = self._stamps.taken(self.stamp_of(message), now) if now else None
        if taken is not None and (self._newest is None or taken > self._newest[1]):
            self._newest = message, taken

    def open(self) -> None:
        """The topics are open already."""

    def read(self) -> VehicleState | None:
        if self._newest is None:
            return None
        (message, taken), self._newest = self._newest, None
        return self.to_state(message, self.now() - taken)

    def write(self, force_body: Array, torque_body: Array) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """Nothing is left to send."""
