"""A vehicle that speaks the standard ROS messages."""

from __future__ import annotations

import os
from collections import deque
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
from formation_ros.drivers.odometry import Settings
from formation_ros.kernels.struct import Array
from formation_ros.kernels.vector import Quat, Vec3

_CLOCK_WINDOW = 200  # Samples over which the offset of a vehicle's own clock is taken
_EARLY = 0.05  # s by which a stamp may lie in the future


def _xyz(v: Any) -> Vec3:
    return Vec3(v.x, v.y, v.z)


class OdometryDevice:
    def __init__(self, node: Node, name: str, settings: Settings, commanded: bool) -> None:
        self._node, self._name, self._settings = node, name, settings
        self.state_topic, wrench_topic = settings.topics(name)
        reliable = settings.qos == "reliable"
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        kind = Odometry if settings.message == "odometry" else PoseStamped
        self._states = node.create_subscription(
            kind, self.state_topic, self._receive, QoSProfile(depth=1, reliability=reliability)
        )
        # A reliable publisher serves best-effort subscribers too.
        self._wrenches = (
            node.create_publisher(WrenchStamped, wrench_topic, 1) if commanded else None
        )
        self._newest: tuple[Any, float] | None = None  # With the time at which it was taken
        self._last_stamp = 0.0
        self._delays: deque[float] = deque(maxlen=_CLOCK_WINDOW)
        self._stamp_fault = ""

    @property
    def hint(self) -> str:
        """Why no state comes, if that can be told."""
        if self._states.get_publisher_count():
            return self._stamp_fault
        if self._node.count_publishers(self.state_topic):
            return "its publisher has another type or QoS: check the keys message and qos"
        if os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST":
            return "no publisher: one on another computer needs discovery set to subnet"
        return "no publisher"

    def _now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds) / 1e9

    def _receive(self, message: Any) -> None:
        settings, now = self._settings, self._now()
        stamp = Time.from_msg(message.header.stamp).nanoseconds / 1e9
        delay = now - stamp if stamp else 0.0  # Some vehicles stamp nothing
        if stamp and settings.clock == "own":
            if stamp < self._last_stamp - 2.0:  # The vehicle has restarted
                self._delays.clear()
            elif stamp <= self._last_stamp:
                return
            # The quickest recent message is taken to have had no delay but `latency`.
            self._last_stamp = stamp
            self._delays.append(delay)
            delay -= min(self._delays)
        if not -_EARLY <= delay <= settings.state_timeout:
            self._stamp_fault = (
                f"its stamps are {delay:.3g} s old: synchronise the clocks or set clock: own"
            )
            return
        self._stamp_fault = ""
        taken = now - max(delay, 0.0) - settings.latency
        if self._newest is None or taken > self._newest[1]:
            self._newest = message, taken

    def open(self) -> None:
        """The topics are open already."""

    def read(self) -> VehicleState | None:
        if self._newest is None:
            return None
        (message, taken), self._newest = self._newest, None
        odometry = self._settings.message == "odometry"
        pose = message.pose.pose if odometry else message.pose
        q = pose.orientation
        attitude, velocity, rate = Quat(q.w, q.x, q.y, q.z), None, None
        if odometry:
            velocity, rate = _xyz(message.twist.twist.linear), _xyz(message.twist.twist.angular)
            if self._settings.twist_frame == "body":
                velocity = body_to_inertial(attitude, velocity)
        return VehicleState(_xyz(pose.position), attitude, velocity, rate, self._now() - taken)

    def write(self, force_body: Array, torque_body: Array) -> None:
        message = WrenchStamped()
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.header.frame_id = self._name
        message.wrench.force = Vector3(**dict(zip("xyz", np.asarray(force_body).tolist())))
        message.wrench.torque = Vector3(**dict(zip("xyz", np.asarray(torque_body).tolist())))
        assert self._wrenches is not None
        self._wrenches.publish(message)

    def close(self) -> None:
        if self._wrenches:  # The last wrench is the zero that must arrive
            self._wrenches.wait_for_all_acked(Duration(seconds=0.3))
