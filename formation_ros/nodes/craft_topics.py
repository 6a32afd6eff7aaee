"""Each craft's true state and applied wrench as standard messages, while somebody listens."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Point, Quaternion, Twist, Vector3, Wrench, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import Header

from formation_ros.astro.rotations import conjugate, from_axes, inertial_to_body
from formation_ros.kernels.messages import LeaderState, Truth
from formation_ros.kernels.vector import Quat, Vec3
from formation_ros.nodes.hosting.names import frame, in_fleet
from formation_ros.nodes.hosting.wire import qos
from formation_ros.runtime.graph import Bus

_DEPTH = 100


def body_to_hill(leader: LeaderState, attitude: Quat) -> Quat:
    return conjugate(from_axes(leader.inertial_to_hill)) * attitude


class CraftTopics:
    """`odom` and `wrench` are a real vehicle's own topics, so these have other names."""

    def __init__(self, node: Node, bus: Bus) -> None:
        self._leader, self._leader_truth = bus.leader, Truth()
        self._topics: list[tuple[Any, Callable[[Any, str, Truth], Any], str, Truth]] = []
        truths = dict(zip(bus.scenario.index, bus.rows("truth")))
        for name, truth in {"leader": self._leader_truth, **truths}.items():
            kinds = [(Odometry, "odometry", self._odometry)]
            if name in truths:  # The leader has no actuators
                kinds.append((WrenchStamped, "applied_wrench", self._wrench))
            for kind, topic, build in kinds:
                profile = qos(_DEPTH, latched=False)
                publisher = node.create_publisher(kind, in_fleet(node, f"/{name}/{topic}"), profile)
                self._topics.append((publisher, build, frame(node, name), truth))
        self.wanted = self._topics[:0]

    def find_listeners(self) -> None:
        self.wanted = [topic for topic in self._topics if topic[0].get_subscription_count()]

    def send(self, header: Any) -> None:
        self._leader_truth.attitude = self._leader.attitude
        self._leader_truth.rate_body = self._leader.rate_body
        for publisher, build, body, truth in self.wanted:
            publisher.publish(build(header, body, truth))

    def _odometry(self, header: Any, body: str, truth: Truth) -> Any:
        """The pose is in the Hill frame. The twist is against that frame, on the body's axes."""
        attitude = body_to_hill(self._leader, truth.attitude)
        message = Odometry(header=header, child_frame_id=body)
        message.pose.pose.position = Point(**truth.position_hill._asdict())
        message.pose.pose.orientation = Quaternion(**attitude._asdict())
        message.twist.twist = Twist(
            linear=_vector(inertial_to_body(attitude, truth.velocity_hill)),
            angular=_vector(truth.rate_body - inertial_to_body(attitude, self._leader.hill_rate)),
        )
        return message

    def _wrench(self, header: Any, body: str, truth: Truth) -> Any:
        force = inertial_to_body(body_to_hill(self._leader, truth.attitude), truth.force_hill)
        return WrenchStamped(
            header=Header(stamp=header.stamp, frame_id=body),
            wrench=Wrench(force=_vector(force), torque=_vector(truth.torque_body)),
        )


def _vector(vector: Vec3) -> Any:
    return Vector3(**vector._asdict())
