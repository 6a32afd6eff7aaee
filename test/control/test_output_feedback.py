"""Expected values for the example are from a separate SciPy implementation."""

import numpy as np
import pytest
from law_support import converged, fleet, hold, step_is_past_limit
from pytest import approx
from scipy.spatial.transform import Rotation
from support import History, fly

from formation_ros.kernels.messages import HAS_ATTITUDE, HAS_POSITION
from formation_ros.kernels.program import tick_at
from formation_ros.kernels.struct import copy
from formation_ros.kernels.vector import Quat
from formation_ros.runtime.assembly import Slot, build_part
from formation_ros.runtime.graph import Bus


@pytest.fixture(scope="module")
def example():
    return History("no_velocity")


def test_the_first_command(example):
    command = example["/follower/command"][0]
    assert command.force == approx((10507, 16247, -1193), abs=0.5)
    assert command.torque_body == approx((8.732, -18.064, -28.718), abs=5e-4)


def test_fuel_peaks_and_errors(example):
    results = example.summary["followers"]["follower"]
    assert results["delta_v_mps"] == approx(68.39, abs=0.005)
    assert results["peak_force_n"] == approx(25894, abs=0.5)
    assert results["peak_torque_nm"] == approx(84.26, abs=0.005)
    error = example.array("/follower/tracking", "position_error")
    assert error[[50, 250, 500]] == approx([17.15, 0.213, 1.05e-3], rel=5e-3)
    pointing = np.degrees(example.array("/follower/tracking", "pointing_error"))
    assert pointing[[50, 250]] == approx([21.58, 0.0454], rel=2e-3)
    assert all(row["met"] for row in example.summary["requirements"])


def test_the_reference_is_the_papers_attitude_relative_to_the_leader(example):
    w, x, y, z = example["/leader/state"][1500].attitude
    c, s = np.cos(30e-4), np.sin(30e-4)
    relative = Rotation.from_quat([0.84**0.5 * c, 0.8 * s, 0.2**0.5 * s, 0.4])
    wanted = Rotation.from_quat([x, y, z, w]) * relative
    w, x, y, z = example["/follower/reference"][1500].attitude
    assert (wanted.inv() * Rotation.from_quat([x, y, z, w])).magnitude() < 1e-7


def test_the_sensors_withhold_velocity_and_rate(example):
    assert np.isnan(example.array("/follower/measurement", "velocity_hill")).all()
    assert np.isnan(example.array("/follower/measurement", "rate_body")).all()
    assert set(example.array("/follower/measurement", "valid")) == {HAS_POSITION | HAS_ATTITUDE}


def test_measuring_them_changes_nothing(example):
    measured = {"followers.0.sensors": {"measure_velocity": True, "measure_rate": True}}
    assert fly("no_velocity", measured)["digest"] == example.summary["digest"]


def test_a_quaternion_that_changes_sign_changes_no_command(example):
    bus = Bus(example.scenario)
    part = build_part(bus, Slot("controller", "follower"))
    for step in range(40):
        for topic in ("/leader/state", "/follower/reference", "/follower/measurement"):
            copy(part.reads(topic), example[topic][step])
        for topic, period in (("/follower/measurement", 2), ("/follower/reference", 3)):
            if step % period == 0:
                message = part.reads(topic)
                message.attitude = Quat(*(-value for value in message.attitude))
        for call in part.calls:
            call.interpret(tick_at(step, example.scenario.step_ns))
        sent, flown = part.writes("/follower/command"), example["/follower/command"][step]
        assert sent.force == approx(flown.force, rel=1e-9)
        assert sent.torque_body == approx(flown.torque_body, rel=1e-9)


@pytest.mark.parametrize("angle", [90, 150, 180])
def test_the_papers_gains_from_any_attitude(angle):
    start = {"position_error": [5, 0, 0], "attitude_error": [0, f"{angle} deg", 0]}
    converged(fly("no_velocity", {"followers.0.start": start}), metres=1e-6, degrees=1e-6)


def test_it_cancels_gravity_gradient_on_an_elliptic_orbit():
    """Uncancelled, the torque would hold this craft 0.03 degrees off."""
    pointing = {"attitude": [0.9, 0.1, 0.3, 0.3], "frame": "leader"}
    craft = hold([20, 100, -30], pointing=pointing)
    orbit = {"semi_major_axis": "8000 km", "eccentricity": 0.15, "inclination": "50 deg"}
    scenario = fleet("output_feedback", craft, step=1, leader={"orbit": orbit})
    scenario["environment"]["gravity_gradient"] = True
    run = History(scenario)
    assert np.degrees(run.array("/f0/tracking", "pointing_error")).max() < 5e-4
    assert run.array("/f0/tracking", "position_error").max() < 5e-3


@pytest.mark.parametrize(("mass", "inertia"), [(0.2, [1e-4, 2e-4, 2e-4]), (2e4, [1e4, 9e4, 9e4])])
def test_the_default_gains_suit_any_size_of_craft(mass, inertia):
    start = {"position_error": [3, -2, 1], "attitude_error": ["60 deg", "80 deg", 0]}
    craft = {**hold([0, 100, 0]), "start": start, "pointing": {"target": "earth"}}
    scenario = fleet("output_feedback", craft)
    scenario["defaults"].update(mass=mass, inertia=inertia, actuators={})
    converged(fly(scenario), metres=1e-3, degrees=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"sensors.position_period": 40},
        {"sensors.attitude_period": 10},
        {"link": {"loss": 0.2, "delay_steps": 2}},
    ],
)
def test_slow_and_late_samples_are_held_against_the_reference_of_their_time(changes):
    """The reference moves 0.2 m in one step."""
    changes = {"controller": "output_feedback", "navigation": False, **changes}
    summary = fly("demo", {f"defaults.{key}": value for key, value in changes.items()})
    converged(summary, metres=0.15, degrees=0.2)


def test_check_warns_of_a_slow_sensor():
    assert step_is_past_limit("no_velocity", {"followers.0.sensors.attitude_period": 0.5})


def test_check_warns_of_the_step_at_which_the_law_diverges():
    for step, unstable in ((0.3, False), (0.36, True)):
        changes = {"step": step, "duration": 120}
        assert step_is_past_limit("no_velocity", changes) == unstable
        results = fly("no_velocity", changes)["followers"]["follower"]
        assert (results["final_pointing_error_deg"] > 1) == unstable
