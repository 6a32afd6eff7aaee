"""Lets the vehicles' nodes, which share no process, compare the frames of their poses."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from formation_ros.drivers.odometry import FrameReport, frame_warning
from formation_ros.nodes.hosting.names import in_fleet
from formation_ros.nodes.hosting.wire import qos

RUN_FRAMES = "/run/frames"


class FrameCheck:
    def __init__(self, node: Node, vehicles: int, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._own: FrameReport | None = None
        self._others: dict[str, FrameReport] = {}
        self._warned: set[str] = set()  # The vehicle's own frames that have had their warning
        topic = in_fleet(node, RUN_FRAMES)
        self._publisher = node.create_publisher(String, topic, qos(1))
        node.create_subscription(String, topic, self._hear, qos(vehicles))

    def report(self, own: FrameReport) -> None:
        if own != self._own:
            self._own = own
            self._publisher.publish(String(data=json.dumps(own._asdict())))
            self._compare()

    def _hear(self, message: Any) -> None:
        other = FrameReport(**json.loads(message.data))
        self._others[other.name] = other
        self._compare()

    def _compare(self) -> None:
        own = self._own
        for name, other in sorted(self._others.items()):
            # Of each pair only one warns, so that a fleet gets a line for a vehicle at most.
            due = own and name < own.name and own.frame_id not in self._warned
            if own and due and (warning := frame_warning(other, own)):
                self._warned.add(own.frame_id)
                self._warn(warning)
