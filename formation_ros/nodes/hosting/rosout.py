"""`/rosout`. rcl's loggers would print each line again, and cost a publisher for each node."""

from __future__ import annotations

from rcl_interfaces.msg import Log
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

INFO, WARN, ERROR = 20, 30, 40  # As in rcl_interfaces/Log


class Rosout:
    def __init__(self, node: Node) -> None:
        lasting = DurabilityPolicy.TRANSIENT_LOCAL
        profile = QoSProfile(depth=1000, durability=lasting, lifespan=Duration(seconds=10))  # rcl's
        self._publisher = node.create_publisher(Log, "/rosout", profile)

    def send(self, node: Node, level: int, text: str) -> None:
        stamp, name = node.get_clock().now().to_msg(), node.get_logger().name
        self._publisher.publish(Log(stamp=stamp, level=level, name=name, msg=text))

    def flush(self) -> None:
        self._publisher.wait_for_all_acked(Duration(seconds=0.3))
