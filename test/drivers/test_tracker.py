import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from formation_ros import RunError, VehicleState
from formation_ros.astro.rotations import body_to_inertial
from formation_ros.drivers.guard import Guard
from formation_ros.drivers.odometry import Settings
from formation_ros.drivers.tracker import VehicleTracker
from formation_ros.kernels.vector import ZERO, Vec3
from formation_ros.vehicle.limits import Limits

LEVEL = [1, 0, 0, 0]
VECTORS = st.tuples(*[st.floats(-3, 3)] * 3)


def tracker(**settings):
    return VehicleTracker(Settings(type="odometry", **settings))


def quaternion(turn):
    return np.roll(Rotation.from_rotvec(turn).as_quat(), 1)


@given(VECTORS, VECTORS, VECTORS)
def test_ned_with_a_forward_right_down_body_becomes_enu(turn, position, arm):
    """A point on the body is at the same place in the lab under both conventions."""
    north, east, down = np.add(position, Rotation.from_rotvec(turn).apply(arm)) - (1, 2, 3)
    lab = tracker(frame="ned", origin=[1, 2, 3])
    lab.add(VehicleState(position, quaternion(turn)), 0.0)
    found = lab.position + body_to_inertial(lab.attitude, Vec3(arm[0], -arm[1], -arm[2]))
    assert found == pytest.approx((east, north, -down), abs=1e-9)


def test_velocity_and_rate_come_from_poses():
    lab = tracker()
    for time in (np.arange(100) * 0.02).tolist():
        sign = -1 if round(time * 50) % 2 else 1  # Either quaternion may come
        pose = [0.1 * time, 0, 0], sign * quaternion([0, 0.3 * time, 0])
        lab.add(VehicleState(*pose, age=np.float64(0.0)), time)
    assert lab.velocity == pytest.approx((0.1, 0, 0), abs=1e-6)
    assert lab.rate == pytest.approx((0, 0.3, 0), abs=1e-6)
    assert lab.pose_at(2.0)[0].x == pytest.approx(0.2, abs=1e-6)


def test_a_planar_vehicle_keeps_its_yaw_and_loses_its_tilt():
    lab = tracker(planar=True)
    tilted = Rotation.from_euler("ZYX", [0.8, 0.05, -0.04]).as_quat()
    lab.add(VehicleState([1, 2, 0.3], np.roll(tilted, 1), [1, 1, 1], [1, 1, 1]), 0.0)
    assert lab.attitude == pytest.approx((math.cos(0.4), 0, 0, math.sin(0.4)))
    assert (lab.position, lab.velocity, lab.rate) == ((1, 2, 0), (1, 1, 0), (0, 0, 1))


def test_a_late_sample_is_dropped_and_a_bad_one_is_not_used():
    lab = tracker()
    lab.add(VehicleState([1, 0, 0], LEVEL), 10.0)
    lab.add(VehicleState([9, 0, 0], LEVEL, age=0.2), 10.1)
    assert lab.position.x == 1 and lab.fresh(10.5) and not lab.fresh(10.51)
    for bad in (VehicleState([math.nan, 0, 0], LEVEL), VehicleState([2, 0, 0], [0, 0, 0, 0])):
        lab.add(bad, 10.2)
        assert lab.position.x == 1 and not lab.fresh(10.2)
    with pytest.raises(RunError, match="position is not 3 numbers"):
        lab.add(VehicleState([1, 2], LEVEL), 10.3)


@given(st.tuples(*[st.floats()] * 6))
def test_no_command_takes_a_wrench_past_the_limits(asked):
    lab = tracker()
    guard = Guard(Settings(type="odometry"), lab, Limits(max_force=1.5, max_torque=0.2), 0.1)
    lab.add(VehicleState([0, 0, 0], LEVEL), 0.0)
    assert not guard.arm(0.0)
    guard.command(Vec3(*asked[:3]), Vec3(*asked[3:]), 0.0)
    force, torque, _ = guard.wrench(0.1)
    assert math.hypot(*force) <= 1.5 + 1e-12 and math.hypot(*torque) <= 0.2 + 1e-12


def test_too_much_speed_disarms_until_it_is_armed_again():
    lab, push = tracker(), Vec3(1.0, 0.0, 0.0)
    limits = Limits(max_force=1.5, max_torque=0.2)
    guard = Guard(Settings(type="odometry", max_speed=0.5), lab, limits, 0.1)
    guard.command(push, ZERO, 0.0)
    for time, speed, arm, force in [
        (0.0, 0.4, True, push),
        (0.1, 0.6, False, ZERO),
        (0.2, 0.4, False, ZERO),
        (0.3, 0.4, True, push),
    ]:
        lab.add(VehicleState([0, 0, 0], LEVEL, [speed, 0, 0]), time)
        if arm:
            guard.arm(time)
        assert guard.wrench(time)[0] == force
