"""The driver over DDS with the real px4_msgs. The vehicle is the test's own, with PX4's rules."""

import time

import numpy as np
import pytest
from px4_model import OFFBOARD_MODE, Commander
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from scipy.spatial.transform import Rotation
from support import ROOT

from formation_ros.msg import NodeStatus

px4 = pytest.importorskip("px4_msgs.msg", reason="px4_msgs is not installed: see docs/px4.md")

PUCK = ROOT / "test/system/puck.yaml"
FULL_FORCE, FULL_TORQUE = np.array([2.0, 3.0, 4.0]), 0.5
PLANT = "{type: px4, full_force: [2, 3, 4], full_torque: 0.5, state_timeout: 2 s}"
READS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
WRITES = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)


class FreeFlyer(Commander):
    """Six degrees of freedom, on NED axes, stamped from its own start."""

    def __init__(self, graph, namespace="/puck", status_version=None):
        super().__init__()
        self.position, self.velocity = np.array([0.2, 0.7, -0.15]), np.zeros(3)
        self.turn, self.rate = Rotation.from_euler("ZYX", [2.2, -0.5, 0.9]), np.zeros(3)
        self.thrust, self.torque, self.resets = np.zeros(3), np.zeros(3), 0
        self._started = self._time = time.monotonic()

        def topic(leaf, kind, version=None):
            version = version or getattr(kind, "MESSAGE_VERSION", 0)
            return kind, f"{namespace}/fmu/{leaf}" + (f"_v{version}" if version else "")

        def writes(*words):
            return graph.node.create_publisher(*topic(*words), WRITES).publish

        self._odometry = writes("out/vehicle_odometry", px4.VehicleOdometry)
        self._status = writes("out/vehicle_status", px4.VehicleStatus, status_version)
        self._answer = writes("out/vehicle_command_ack", px4.VehicleCommandAck)
        for leaf, kind, callback in [
            ("offboard_control_mode", px4.OffboardControlMode, self._beat),
            ("vehicle_thrust_setpoint", px4.VehicleThrustSetpoint, self._setter("thrust")),
            ("vehicle_torque_setpoint", px4.VehicleTorqueSetpoint, self._setter("torque")),
            ("vehicle_command", px4.VehicleCommand, self._obey),
        ]:
            graph.node.create_subscription(*topic(f"in/{leaf}", kind), callback, READS)
        graph.node.create_timer(0.04, self._sample)
        graph.node.create_timer(0.5, self._report)

    def _setter(self, name):
        return lambda message: setattr(self, name, np.array(message.xyz, dtype=float))

    def _beat(self, message):
        if message.thrust_and_torque:
            self.heartbeat = time.monotonic()

    def _obey(self, m):
        if (m.target_system, m.target_component) == (self.system_id, 1):
            result = self.command(time.monotonic(), m.command, m.param1, m.param2)
            fields = {"command": m.command, "target_component": m.source_component}
            self._answer(px4.VehicleCommandAck(result=result, **fields))
            self._report()

    def _report(self):
        self._status(px4.VehicleStatus(**self.status(time.monotonic())))

    def _sample(self):
        now = time.monotonic()
        dt, self._time = now - self._time, now
        if self.armed and self.mode == OFFBOARD_MODE:
            self.velocity += dt * self.turn.apply(self.thrust * FULL_FORCE) / 17.8
            self.rate += dt * self.torque * FULL_TORQUE / 0.315
        self.position += dt * self.velocity
        self.turn *= Rotation.from_rotvec(dt * self.rate)
        odometry = px4.VehicleOdometry(
            timestamp_sample=round((now - self._started) * 1e6),
            pose_frame=px4.VehicleOdometry.POSE_FRAME_NED,
            position=self.position.tolist(),
            q=np.roll(self.turn.as_quat(), 1).tolist(),
            velocity_frame=px4.VehicleOdometry.VELOCITY_FRAME_BODY_FRD,
            velocity=self.turn.inv().apply(self.velocity).tolist(),
            angular_velocity=self.rate.tolist(),
            reset_counter=self.resets,
        )
        self._odometry(odometry)


def start(graph, *words, **changes):
    changes = {"followers.puck.plant": PLANT, **changes}
    return graph.run(PUCK, "--processes=1", "--no-record", *words, **changes)


def arm(graph, vehicle, service="/puck/arm"):
    """A loaded computer can let the state go stale for a moment, which is a refusal."""
    graph.until(lambda: graph.call(service).success)
    assert vehicle.armed and vehicle.mode == OFFBOARD_MODE


def test_a_tilted_vehicle_reaches_its_slot_and_every_stop_disarms_it(graph):
    vehicle = FreeFlyer(graph)
    run = start(graph, followers__puck__pointing="{axis: +x, direction: +z}")
    graph.reaches("RUNNING")
    assert vehicle.heartbeat < 0

    vehicle.healthy = False
    graph.until(lambda: "PX4 refused to arm" in graph.call("/puck/arm").message)
    vehicle.healthy = True
    arm(graph, vehicle)

    def arrived():
        """A metre east of the origin, with its nose up."""
        nose_up = np.linalg.norm(vehicle.turn.apply([1, 0, 0]) - [0, 0, -1]) < 0.03
        return nose_up and np.linalg.norm(vehicle.position - [0, 1, 0]) < 0.02

    graph.until(arrived)
    vehicle.position[0] += 0.4
    vehicle.resets += 1
    graph.until(lambda: not vehicle.armed and "jumped in an estimator reset" in run.output)

    arm(graph, vehicle)
    assert graph.call("/puck/disarm").success and not vehicle.armed
    arm(graph, vehicle)
    graph.call("/fleet/stop")
    graph.until(lambda: not vehicle.armed)
    arm(graph, vehicle)
    run.process.terminate()
    graph.until(lambda: run.process.poll() is not None)
    assert not vehicle.armed and not vehicle.flew_itself and not vehicle.thrust.any()
    assert "Traceback" not in run.output and "STILL BE ARMED" not in run.output


def test_a_vehicle_that_cannot_be_heard_is_explained(graph):
    statuses = graph.listen(NodeStatus, "/run/nodes")
    start(graph)

    def waits(words):
        graph.until(lambda: any(words in status.waiting_for for status in statuses))

    waits("is the Micro XRCE-DDS agent running?")
    FreeFlyer(graph, "/px4_1")
    waits("PX4 is in /px4_1: set the key namespace")
    FreeFlyer(graph, status_version=99)
    waits("PX4 publishes /puck/fmu/out/vehicle_status_v99, so px4_msgs is of another release")


def test_a_jump_of_a_px4_leader_stops_a_fleet_in_a_namespace(graph):
    vehicle, leader = FreeFlyer(graph, "/lab/puck"), FreeFlyer(graph, "/lab/leader")
    run = start(graph, "--namespace=lab", leader="{plant: px4}")
    arm(graph, vehicle, "/lab/puck/arm")
    graph.until(lambda: vehicle.thrust.any())
    leader.position[1] += 1.0
    leader.resets += 1
    graph.until(lambda: not vehicle.armed and "fleet-wide stop" in run.output)
    assert leader.heartbeat < 0
