"""A vehicle that speaks the standard ROS messages."""

from __future__ import annotations

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Vector3, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time

from formation_ros.astro.rotations import body_to_inertial
from formation_ros.drivers.base import VehicleState
from formation_ros.drivers.odometry import FrameReport, Settings
from formation_ros.kernels.struct import Array
from formation_ros.kernels.vector import Quat, Vec3
from formation_ros.nodes.hosting.names import frame
from formation_ros.nodes.topic_device import TopicDevice


def _xyz(v: Any) -> Vec3:
    return Vec3(v.x, v.y, v.z)


class OdometryDevice(TopicDevice):
    def __init__(self, node: Node, name: str, settings: Settings, commanded: bool) -> None:
        self._name, self._settings = name, settings
        state_topic, wrench_topic = settings.topics(name, node.fleet)
        reliable = settings.qos == "reliable"
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        kind = Odometry if settings.message == "odometry" else PoseStamped
        profile = QoSProfile(depth=1, reliability=reliability)
        super().__init__(node, settings, kind, state_topic, profile)
        # A reliable publisher serves best-effort subscribers too.
        self._wrenches = (
            node.create_publisher(WrenchStamped, wrench_topic, 1) if commanded else None
        )
        self.frame: FrameReport | None = None  # Of the state that was read last

    def unmatched(self, topic: str) -> str:
        if self.node.count_publishers(topic):
            return "its publisher has another type or QoS: check the keys message and qos"
        return super().unmatched(topic)

    def stamp_of(self, message: Any) -> float:
        return float(Time.from_msg(message.header.stamp).nanoseconds) / 1e9

    def to_state(self, message: Any, age: float) -> VehicleState:
        settings, frame_id = self._settings, message.header.frame_id
        odometry = settings.message == "odometry"
        self.frame = FrameReport(self._name, frame_id, settings.frame_id is not None)
        body_frame = message.child_frame_id if odometry else ""
        self.fault = settings.frame_fault(self._name, frame_id, body_frame)
        pose = message.pose.pose if odometry else message.pose
        q = pose.orientation
        attitude, velocity, rate = Quat(q.w, q.x, q.y, q.z), None, None
        if odometry:
            velocity, rate = _xyz(message.twist.twist.linear), _xyz(message.twist.twist.angular)
            if settings.twist_frame == "body":
                velocity = body_to_inertial(attitude, velocity)
        return VehicleState(_xyz(pose.position), attitude, velocity, rate, age)

    def write(self, force_body: Array, torque_body: Array) -> None:
        message = WrenchStamped()
        message.header.stamp = self.node.get_clock().now().to_msg()
        message.header.frame_id = frame(self.node, self._name)
        message.wrench.force = Vector3(**dict(zip("xyz", np.asarray(force_body).tolist())))
        message.wrench.torque = Vector3(**dict(zip("xyz", np.asarray(torque_body).tolist())))
        assert self._wrenches is not None
        self._wrenches.publish(message)

    def close(self) -> None:
        if self._wrenches:  # The last wrench is the zero that must arrive
            self._wrenches.wait_for_all_acked(Duration(seconds=0.3))
