"""PX4's states and setpoints, on tilted and non-planar vehicles, against SciPy's rotations."""

import math
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support import ROOT

from formation_ros.astro.rotations import inertial_to_body
from formation_ros.cli.main import main
from formation_ros.drivers.guard import Guard
from formation_ros.drivers.px4 import messages
from formation_ros.drivers.px4.resets import ResetWatch
from formation_ros.drivers.px4.settings import Settings
from formation_ros.drivers.topics import StampReader
from formation_ros.drivers.tracker import VehicleTracker, swap_body_axes
from formation_ros.kernels.vector import ZERO, Vec3
from formation_ros.vehicle.limits import Limits

VECTORS = st.tuples(*[st.floats(-3, 3)] * 3)
NED_TO_ENU = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
FLU_TO_FRD = np.diag([1, -1, -1])
TILTED = Rotation.from_euler("ZYX", [2.0, -0.7, 1.1])


def odometry(turn=TILTED, position=ZERO, velocity=ZERO, rate=ZERO, **others):
    fields = {"pose_frame": 1, "velocity_frame": 1, "position_variance": [1e-4] * 3, **others}
    return SimpleNamespace(
        position=np.float32(position),
        q=np.float32(np.roll(turn.as_quat(), 1)),
        velocity=np.float32(velocity),
        angular_velocity=np.float32(rate),
        **fields,
    )


def tracked(message, **keys):
    settings = Settings(type="px4", **keys)
    tracker = VehicleTracker(settings)
    tracker.add(messages.to_state(message, 0.0), 0.0)
    return settings, tracker


@given(VECTORS, VECTORS, VECTORS, VECTORS, st.booleans())
def test_a_state_reaches_the_fleets_axes(rotation, position, velocity, rate, on_body_axes):
    turn = Rotation.from_rotvec(rotation)
    sent = turn.inv().apply(velocity) if on_body_axes else velocity
    message = odometry(turn, position, sent, rate, velocity_frame=3 if on_body_axes else 1)
    _, found = tracked(message, origin=[1, 2, 3])
    attitude = Rotation.from_quat(np.roll(found.attitude, -1))
    assert attitude.as_matrix() == pytest.approx(
        NED_TO_ENU @ turn.as_matrix() @ FLU_TO_FRD, abs=1e-6
    )
    assert found.position == pytest.approx(NED_TO_ENU @ np.subtract(position, [1, 2, 3]), abs=1e-6)
    assert found.velocity == pytest.approx(NED_TO_ENU @ velocity, abs=1e-5)
    assert attitude.apply(found.rate) == pytest.approx(NED_TO_ENU @ turn.apply(rate), abs=1e-5)


@given(VECTORS, VECTORS, VECTORS)
def test_setpoints_push_the_way_that_the_fleet_asks(rotation, force_enu, torque_enu):
    """Also past full scale, where the vector is shortened and not turned."""
    turn, full = Rotation.from_rotvec(rotation), ([2.0, 3.0, 1.0], [0.5, 4.0, 2.5])
    settings, tracker = tracked(odometry(turn), full_force=full[0], full_torque=full[1])
    guard = Guard(settings, tracker, Limits(max_force=math.inf, max_torque=math.inf), 0.1)
    guard.arm(0.0)
    asked = (force_enu, torque_enu)
    guard.command(*(inertial_to_body(tracker.attitude, Vec3(*v)) for v in asked), 0.0)
    for wanted, body, most in zip(asked, guard.wrench(0.0)[:2], full, strict=True):
        setpoint = messages.to_setpoint(swap_body_axes(body), most)
        felt = NED_TO_ENU @ turn.apply(np.multiply(setpoint, most))
        overload = max(1, *abs(turn.inv().apply(NED_TO_ENU @ wanted)) / most)
        assert felt == pytest.approx(np.divide(wanted, overload), abs=1e-5)
        assert max(map(abs, setpoint)) <= 1


@pytest.mark.parametrize("field", ["position", "q", "velocity", "angular_velocity"])
def test_what_px4_calls_invalid_is_not_flown_on(field):
    message = odometry(velocity_frame=3)
    getattr(message, field)[0] = math.nan
    assert tracked(message)[1].corrupt


def test_other_axes_and_a_drifting_estimate_are_faults():
    settings, planar = Settings(type="px4"), Settings(type="px4", planar=True)
    assert not messages.state_fault(odometry(), settings)
    for frames in ({"pose_frame": 0}, {"pose_frame": 2}, {"velocity_frame": 2}):
        assert "NED" in messages.state_fault(odometry(**frames), settings)
    no_height = odometry(position_variance=[0.2**2, 0.2**2, 0.3**2])
    assert "max_position_sigma" in messages.state_fault(no_height, settings)
    assert not messages.state_fault(no_height, planar)


@pytest.mark.parametrize(
    ("shift", "twist", "words", "too_large"),
    [
        ([0.01, 0, -0.02], 0.0, "0.022 m and 0.0 deg", False),
        ([0, 0.3, 0.4], 0.0, "0.500 m and 0.0 deg", True),
        ([0, 0, 0], 20.0, "0.000 m and 20.0 deg", True),
    ],
)
def test_a_reset_is_measured_against_the_vehicles_own_motion(shift, twist, words, too_large):
    settings = Settings(type="px4")
    tracker = VehicleTracker(settings)
    watch, velocity, rate = ResetWatch(settings, tracker), np.array([1, -2, 0.5]), [0.5, 1, -1]

    def add(time, counter, shift=(0, 0, 0), twist=0.0):
        moved = TILTED * Rotation.from_rotvec(np.multiply(rate, time))
        turn = Rotation.from_euler("z", twist, degrees=True) * moved
        message = odometry(turn, velocity * time + shift, velocity, rate)
        return watch.add(messages.to_state(message, 0.0), counter, time)

    assert add(0.0, 255) is None and add(0.1, 255) is None
    assert add(0.15, 0, [math.nan] * 3) is None  # The counter wraps, on a sample of no use
    reset = add(0.2, 0, shift, twist)
    assert words in reset.description and reset.too_large == too_large
    assert tracker.position == pytest.approx(NED_TO_ENU @ (velocity * 0.2 + shift), abs=1e-6)
    assert add(0.3, 0, shift, twist) is None


def test_stamps_survive_px4s_time_synchronisation_and_a_reboot():
    reader, now = StampReader(Settings(type="px4")), 1.8e9
    for stamp in (12.0, now, 3.0):
        assert reader.taken(stamp, now) == now
        assert reader.taken(stamp + 0.01, now + 0.05) == pytest.approx(now + 0.01, abs=1e-5)
        now += 1.0


def test_topics_carry_the_version_of_their_type():
    topic = "/a/fmu/out/vehicle_status"
    assert messages.versioned(topic, SimpleNamespace()) == topic
    assert messages.versioned(topic, SimpleNamespace(MESSAGE_VERSION=0)) == topic
    assert messages.versioned(topic, SimpleNamespace(MESSAGE_VERSION=4)) == topic + "_v4"
    elsewhere = ["/fmu/out/vehicle_status_v1", "/px4_1/fmu/out/vehicle_status"]
    assert "PX4 is in /, /px4_1" in messages.mismatch(topic, elsewhere)
    assert f"publishes {topic}_v1" in messages.mismatch(topic + "_v4", [*elsewhere, topic + "_v1"])
    assert not messages.mismatch(topic, ["/a/fmu/out/vehicle_odometry"])


@pytest.mark.parametrize(
    ("namespace", "prefix"),
    [(None, "/lab/a/fmu"), ("", "/fmu"), ("px4_1/", "/px4_1/fmu"), ("/x/{name}", "/x/a/fmu")],
)
def test_a_stated_namespace_does_not_move_with_the_fleet(namespace, prefix):
    assert Settings(type="px4", namespace=namespace).prefix("a", "/lab") == prefix


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        ("px4", "px4_msgs is not installed. Build github.com/PX4/px4_msgs"),
        ("{type: px4, namespace: 1st}", "is not a ROS namespace"),
        ("{type: px4, full_force: [1 N, 0 N, 1 N]}", "full_force"),
        ("{type: px4, frame: enu}", "frame"),
    ],
)
def test_a_scenario_that_cannot_fly_says_why(plant, words, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "px4_msgs", None)
    puck = str(ROOT / "test/system/puck.yaml")
    assert main(["check", puck, f"--set=followers.puck.plant={plant}"]) == 2
    assert words in capsys.readouterr().err


def test_two_followers_cannot_share_a_vehicle(capsys):
    assert main(["check", "testbed", "--set=defaults.plant={type: px4, namespace: /}"]) == 2
    assert "bravo is on /fmu too" in capsys.readouterr().err
