"""A stand-in for a lab vehicle: a rigid body on its own timer, behind standard messages.

It shares no code with the fleet, so it checks the drivers' conventions from outside.
"""

from __future__ import annotations

import argparse
import os
import signal
import sys
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rclpy.utilities import remove_ros_args
from transforms3d.euler import euler2quat
from transforms3d.quaternions import qmult, quat2mat

_WRENCH_TIMEOUT = 1.0  # s; a vehicle must not count on being told to stop


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="stand_in_vehicle", description=__doc__)
    add = parser.add_argument
    add("names", nargs="+", metavar="NAME", help="publishes NAME/odom and takes NAME/wrench")
    add("--position", nargs=3, type=float, action="append", default=[], help="m, once for each")
    add("--velocity", nargs=3, type=float, default=[0.0] * 3, help="m/s at the start, lab axes")
    add("--yaw", type=float, default=0.0, help="degrees about the lab's z axis at the start")
    add("--mass", type=float, default=17.8, help="kg")
    add("--inertia", nargs=3, type=float, default=[0.315] * 3, help="principal moments, kg m^2")
    add("--rate", type=float, default=50.0, help="Hz of the state messages")
    add("--pose", action="store_true", help="publish /NAME/pose (PoseStamped) instead")
    add("--delay", type=float, default=0.0, help="s from taking a sample to sending it")
    add("--clock-offset", type=float, default=0.0, help="s by which its stamps are ahead")
    add("--frame-id", default="lab", help="of the state messages")
    return parser


class Vehicle:
    """Its equations are the same on ENU axes with an FLU body and on NED axes with an FRD one."""

    def __init__(self, node: Node, name: str, position: Sequence[float], options: Any) -> None:
        self._options, self._name = options, name
        self._position, self._velocity = np.array(position), np.array(options.velocity)
        self._attitude, self._rate = euler2quat(0.0, 0.0, np.radians(options.yaw)), np.zeros(3)
        self._force, self._torque, self._wrench_ends = np.zeros(3), np.zeros(3), 0.0
        self._clock, self._time = node.get_clock(), 0.0  # ROS time is 0 until a /clock has come
        self._unsent: deque[tuple[float, Any]] = deque()
        kind, topic = (PoseStamped, "pose") if options.pose else (Odometry, "odom")
        self._states = node.create_publisher(kind, f"{name}/{topic}", qos_profile_sensor_data)
        node.create_subscription(
            WrenchStamped, f"{name}/wrench", self._push, qos_profile_sensor_data
        )
        node.create_timer(1.0 / options.rate, self._sample)

    def _push(self, message: Any) -> None:
        self._move()
        force, torque = message.wrench.force, message.wrench.torque
        self._force = np.array([force.x, force.y, force.z])
        self._torque = np.array([torque.x, torque.y, torque.z])
        self._wrench_ends = self._time + _WRENCH_TIMEOUT

    def _move(self) -> None:
        now, inertia = self._clock.now().nanoseconds / 1e9, np.array(self._options.inertia)
        dt, self._time = max(now - self._time, 0.0) if self._time else 0.0, now
        on = float(now < self._wrench_ends)
        acceleration = quat2mat(self._attitude) @ self._force * on / self._options.mass
        self._position += dt * self._velocity + 0.5 * dt * dt * acceleration
        self._velocity += dt * acceleration
        rate_dot = (on * self._torque - np.cross(self._rate, inertia * self._rate)) / inertia
        turned = qmult(self._attitude, [1.0, *(0.5 * dt * (self._rate + 0.5 * dt * rate_dot))])
        self._attitude = turned / np.linalg.norm(turned)
        self._rate += dt * rate_dot

    def _sample(self) -> None:
        self._move()
        options = self._options
        message = PoseStamped() if options.pose else Odometry(child_frame_id=self._name)
        message.header.frame_id = options.frame_id
        stamp = max(0, round((self._time + options.clock_offset) * 1e9))
        message.header.stamp = Time(nanoseconds=stamp).to_msg()
        pose = message.pose if options.pose else message.pose.pose
        _fill(pose.position, "xyz", self._position)
        _fill(pose.orientation, "wxyz", self._attitude)
        if not options.pose:
            _fill(message.twist.twist.linear, "xyz", quat2mat(self._attitude).T @ self._velocity)
            _fill(message.twist.twist.angular, "xyz", self._rate)
        self._unsent.append((self._time + options.delay, message))
        while self._unsent and self._unsent[0][0] <= self._time:
            self._states.publish(self._unsent.popleft()[1])


def _fill(target: Any, names: str, values: Any) -> None:
    for name, value in zip(names, values, strict=True):
        setattr(target, name, float(value))


def _spin(node: Node) -> None:
    """Until a signal comes. Under rclpy's own handlers, a spin can hang and ignore SIGTERM."""
    signals: list[int] = []

    def stop(number: int, _: object) -> None:
        signals.append(number)
        signal.alarm(3)  # Its default action ends a process that is stuck

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not signals:
        executor.spin_once(0.2)
    node.destroy_node()
    rclpy.try_shutdown()


def main(argv: Sequence[str] | None = None) -> int:
    words = ["stand_in_vehicle", *(sys.argv[1:] if argv is None else argv)]
    parser = _parser()
    options = parser.parse_args(remove_ros_args(words)[1:])
    if not all(value > 0.0 for value in (options.mass, options.rate, *options.inertia)):
        parser.error("--mass, --inertia and --rate must be above 0")
    if options.position and len(options.position) != len(options.names):
        parser.error("give --position once for each name, or not at all")
    if not all(name.isascii() and name.isidentifier() for name in options.names):
        parser.error("a name holds letters, digits and underscores only")
    in_a_row = [[float(index), 0.0, 0.0] for index in range(len(options.names))]
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    rclpy.init(args=words, signal_handler_options=SignalHandlerOptions.NO)
    node = Node(f"stand_in_{options.names[0]}")
    for name, position in zip(options.names, options.position or in_a_row, strict=True):
        Vehicle(node, name, position, options)
    _spin(node)
    return 0


if __name__ == "__main__":
    sys.exit(main())
