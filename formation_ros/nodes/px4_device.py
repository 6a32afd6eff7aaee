"""A PX4 vehicle, over the topics of its uXRCE-DDS bridge and the user's own px4_msgs."""

from __future__ import annotations

import time
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from formation_ros.core.errors import RunError
from formation_ros.drivers.base import VehicleState
from formation_ros.drivers.px4 import messages
from formation_ros.drivers.px4.offboard import Offboard, Phase, Status
from formation_ros.drivers.px4.settings import HOW_TO_INSTALL, Settings
from formation_ros.kernels.struct import Array
from formation_ros.nodes.topic_device import TopicDevice

try:
    from px4_msgs.msg import (
        OffboardControlMode,
        VehicleCommand,
        VehicleCommandAck,
        VehicleOdometry,
        VehicleStatus,
        VehicleThrustSetpoint,
        VehicleTorqueSetpoint,
    )
except ImportError as error:
    raise RunError(f"px4_msgs cannot be imported ({error}). {HOW_TO_INSTALL}") from None

_ONBOARD_COMPUTER = 191  # MAVLink's component id, by which the driver knows its own answers


def _best_effort(depth: int) -> QoSProfile:
    """Volatile too, though PX4 writes transient-local: an old status would pass for a new one."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class Px4Device(TopicDevice):
    def __init__(self, node: Node, name: str, settings: Settings, commanded: bool) -> None:
        self._settings, self._commanded = settings, commanded
        self._prefix = settings.prefix(name, node.fleet)
        topic = self._topic("out/vehicle_odometry", VehicleOdometry)
        super().__init__(node, settings, VehicleOdometry, topic, _best_effort(1))
        self.offboard = Offboard()
        self.reset_counter = 0  # Of the state that was read last
        if not commanded:
            return
        self._statuses = self._listen("out/vehicle_status", VehicleStatus, self._hear_status)
        self._listen("out/vehicle_command_ack", VehicleCommandAck, self._hear_answer)
        self._heartbeats = self._offer("in/offboard_control_mode", OffboardControlMode)
        self._thrusts = self._offer("in/vehicle_thrust_setpoint", VehicleThrustSetpoint)
        self._torques = self._offer("in/vehicle_torque_setpoint", VehicleTorqueSetpoint)
        self._commands = self._offer("in/vehicle_command", VehicleCommand)

    def _fleet_time(self) -> float:
        """Not the process's own call, which raises if a clock goes back: disarming must not."""
        return self.now() if self.node.get_clock().ros_time_is_active else time.monotonic()

    def _topic(self, leaf: str, kind: Any) -> str:
        return messages.versioned(f"{self._prefix}/{leaf}", kind)

    def _listen(self, leaf: str, kind: Any, callback: Any) -> Any:
        topic = self._topic(leaf, kind)
        return self.node.create_subscription(kind, topic, callback, _best_effort(10))

    def _offer(self, leaf: str, kind: Any) -> Any:
        return self.node.create_publisher(kind, self._topic(leaf, kind), _best_effort(1))

    def unmatched(self, topic: str) -> str:
        topics = (name for name, _ in self.node.get_topic_names_and_types() if "/fmu/out/" in name)
        published = [name for name in topics if name != topic and self.node.count_publishers(name)]
        nobody = f"{super().unmatched(topic)}; is the Micro XRCE-DDS agent running?"
        return messages.mismatch(topic, published) or nobody

    def missing(self) -> str:
        if not self._commanded:
            return ""
        if self.offboard.status is None:
            topic = self._statuses.topic_name
            if self._statuses.get_publisher_count():
                return f"{topic} (nothing readable comes: is px4_msgs that of the firmware?)"
            return f"{topic} ({self.unmatched(topic)})"
        inputs = (self._heartbeats, self._thrusts, self._torques, self._commands)
        unread = (p.topic_name for p in inputs if not p.get_subscription_count())
        return next(
            (f"{topic} (PX4 does not read it: see dds_topics.yaml)" for topic in unread), ""
        )

    def stamp_of(self, message: Any) -> float:
        return float(message.timestamp_sample or message.timestamp) / 1e6

    def receive(self, message: Any) -> None:
        self.offboard.hear_state(self._fleet_time())
        super().receive(message)

    def to_state(self, message: Any, age: float) -> VehicleState:
        self.reset_counter = message.reset_counter
        self.fault = messages.state_fault(message, self._settings)
        return messages.to_state(message, age)

    def _hear_status(self, message: Any) -> None:
        status = Status(*(getattr(message, field) for field in Status._fields))
        self.offboard.hear_status(status, self._fleet_time())

    def _hear_answer(self, message: Any) -> None:
        if message.target_component == _ONBOARD_COMPUTER:
            self.offboard.hear_answer(message.command, message.result)

    def write(self, force_body: Array, torque_body: Array) -> None:
        """Every stamp is 0, which PX4 replaces with its own time, so no clocks have to agree."""
        request, status = self.offboard.beat(self._fleet_time()), self.offboard.status
        if self.offboard.phase is Phase.IDLE or status is None:
            return
        # PX4 holds a wrench while heartbeats come, so none goes out without a new wrench.
        self._heartbeats.publish(OffboardControlMode(thrust_and_torque=True))
        thrust = messages.to_setpoint(force_body, self._settings.full_force)
        torque = messages.to_setpoint(torque_body, self._settings.full_torque)
        self._thrusts.publish(VehicleThrustSetpoint(xyz=thrust))
        self._torques.publish(VehicleTorqueSetpoint(xyz=torque))  # Last: it runs the allocator
        if request:
            self._commands.publish(
                VehicleCommand(
                    **request._asdict(),
                    target_system=status.system_id,
                    target_component=status.component_id,
                    source_system=status.system_id,
                    source_component=_ONBOARD_COMPUTER,
                    from_external=True,
                )
            )
