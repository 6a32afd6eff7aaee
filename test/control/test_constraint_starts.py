"""Starts at which the printed laws are singular, and the attitude controller's hard ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lone_follower import LIMITS, lone, scout, signal
from support import History, fly, scenario_of

from formation_ros.kernels.kernel import PythonCall
from formation_ros.kernels.program import Program
from formation_ros.runtime.assembly import build_parts

# `hill` stands for the laws that leave pointing to the quaternion controller.
OURS = ["constraint", {"type": "constraint", "pd": True}, "sliding"]
laws = pytest.mark.parametrize("law", OURS, ids=["constraint", "pd", "sliding"])
laws_and_attitude = pytest.mark.parametrize("law", [*OURS, "hill"], ids=str)
FREE = {"type": "projected_circle", "radius": 100, "free_phase": True}
WHOLE = {"attitude": [0.5, 0.5, -0.5, 0.5], "frame": "hill"}
UNEVEN = {"true_mass": 12.6, "true_inertia": [0.28, 0.21, 0.17], "inertia": [0.26, 0.22, 0.16]}
REST = [0, 0, 0]


def converged(law, duration=4000, actuators=LIMITS, **follower):
    history = History(lone(law, duration, actuators=actuators, **UNEVEN, **follower))
    results = scout(history.summary)
    for field, limit in (("force", "max_force"), ("torque_body", "max_torque")):
        sizes = np.linalg.norm(history.array("/scout/command", field), axis=1)
        assert (sizes <= actuators.get(limit, 10.0) * (1 + 1e-12)).all()
    assert results["final_position_error_m"] < 0.02
    assert results["final_pointing_error_deg"] < 0.05
    return history


@laws_and_attitude
@pytest.mark.parametrize("actuators", [LIMITS, {}], ids=["limited", "unlimited"])
@pytest.mark.parametrize("pointing", [{"target": "leader"}, {"direction": "+x"}, WHOLE], ids=str)
@pytest.mark.parametrize("angle", [90, 180])
def test_from_a_quarter_and_a_half_turn(law, actuators, pointing, angle):
    start = {"attitude_error": [f"{angle} deg", 0, 0]}
    history = converged(law, 1000, actuators, pointing=pointing, start=start)
    error = np.degrees(history.array("/scout/tracking", "pointing_error"))
    assert error[0] == pytest.approx(angle)
    assert error[1:].max() <= angle + 0.01


@laws_and_attitude
@pytest.mark.parametrize(
    ("rate", "max_torque"), [([1.6, -1, 0.6], 2e-3), ([0, 0, 0.8], 2e-3), ([0.1, -0.2, 0.1], 2e-5)]
)
def test_from_a_tumble(law, rate, max_torque):
    limits = LIMITS | {"max_torque": max_torque}
    history = converged(law, 6000, limits, start={"rate_error": rate})
    assert np.linalg.norm(history["/scout/truth"][3000].rate_body) < 3e-3


@laws_and_attitude
def test_a_long_slew_at_the_torque_limit_does_not_overshoot(law):
    weak = LIMITS | {"max_torque": 5e-6}
    start = {"attitude_error": [0, "170 deg", 0]}
    history = converged(law, actuators=weak, pointing={"direction": "+y"}, start=start)
    error = np.degrees(history.array("/scout/tracking", "pointing_error"))
    assert error[np.argmax(error < 0.5) :].max() < 0.5


@laws_and_attitude
@pytest.mark.parametrize("pointing", [{"target": "earth"}, WHOLE], ids=str)
def test_the_sign_of_a_quaternion_changes_no_command(law, pointing):
    def torques(flipped):
        start = {"attitude_error": [0, "170 deg", 0], "rate_error": [0.1, 0, 0.05]}
        scenario = scenario_of(lone(law, pointing=pointing, start=start, **UNEVEN))
        parts, sent = build_parts(scenario), []
        measured, command = (parts[0].bus.buffer(f"/scout/{t}") for t in ("measurement", "command"))

        def flip(tick):
            if flipped and tick.step % 3 == 1:
                measured.attitude = [-part for part in measured.attitude]
            sent.append(command.torque_body)

        next(p for p in parts if p.name.endswith("controller")).calls.insert(0, PythonCall(flip))
        Program([call for part in parts for call in part.calls], scenario.step_ns).run(0, 150)
        return np.array(sent)

    plain = torques(flipped=False)
    assert np.abs(plain).max() > 1e-4
    assert np.abs(torques(flipped=True) - plain).max() < 1e-14


@laws
@pytest.mark.parametrize("actuators", [LIMITS, {}], ids=["limited", "unlimited"])
@pytest.mark.parametrize("position", [[30, 0, 0], [0, 0, 0]], ids=["y = z = 0", "on the leader"])
def test_from_the_axis_of_a_free_circle(law, actuators, position):
    converged(law, 4000, actuators, guidance=FREE, start={"position": position, "velocity": REST})


@pytest.mark.parametrize("gains", [{}, {"alpha": 0.002, "beta": 0.002}], ids=["default", "paper"])
def test_a_free_circle_is_joined_at_its_natural_speed(gains):
    start = {"position": [0, 2900, 0], "velocity": REST}
    law, circle = {"type": "constraint", **gains}, FREE | {"radius": 2000}
    history = History(lone(law, 12000, guidance=circle, start=start))
    _, y, z = history.array("/scout/truth", "position_hill").T
    assert np.hypot(y, z).min() > 1900
    acquiring = signal(history, "acquiring_orbit")
    assert acquiring[0] == 1 and np.count_nonzero(np.diff(acquiring)) == 1
    spent = history.array("/scout/truth", "delta_v")
    assert spent[-1] - spent[3000] < 1.0
    assert scout(history.summary)["final_position_error_m"] < 1e-3


@laws
@pytest.mark.parametrize(
    "start",
    [
        {"position_error": [0, -2000, 0]},
        {"position_error": [1000, 0, 0]},  # Where the tide alone is twice the thrust
        {"velocity_error": [1, 1, 1]},
        {"position_error": [0, 10000, 1000]},
    ],
    ids=str,
)
def test_from_far_away_with_little_thrust(law, start):
    converged(law, 20000, guidance=FREE, start=start)


part = st.floats(-1, 1)
vector = st.lists(part, min_size=3, max_size=3).map(np.array)


@settings(max_examples=40)
@given(st.sampled_from(OURS), vector, vector, vector, vector, st.booleans())
def test_from_anywhere(law, position, velocity, turn, rate, free_phase):
    start = {
        "position_error": (1000 * position).tolist(),
        "velocity_error": (0.5 * velocity).tolist(),
        "attitude_error": [f"{180 * angle} deg" for angle in turn],
        "rate_error": (0.5 * rate).tolist(),
    }
    converged(law, 24000, guidance=FREE | {"free_phase": free_phase}, start=start)


@laws
def test_dead_actuators_give_zero_and_not_nan(law):
    dead = {"max_force": 0, "max_torque": 0}
    results = scout(fly(lone(law, actuators=dead, start={"position_error": [1, 2, 3]})))
    assert results["peak_force_n"] == results["peak_torque_nm"] == 0
