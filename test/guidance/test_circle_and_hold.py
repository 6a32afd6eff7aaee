"""The references of `hold` and `projected_circle`."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import History

from formation_ros.guidance.projected_circle import circle_error
from formation_ros.kernels.vector import vec3

ORBIT = {"semi_major_axis": 9000e3, "eccentricity": 0.2, "inclination": "50 deg"}


def flown(guidance):
    follower = {"name": "scout", "guidance": guidance, "controller": "none"}
    world = {"environment": {"gravity": "j2"}, "leader": {"orbit": ORBIT}}
    return History({"duration": 3000, "followers": [follower], **world})


def path(history):
    names = "position", "velocity", "acceleration", "jerk"
    return [history.array("/scout/reference", f"{name}_hill") for name in names]


def assert_each_is_the_rate_of_the_last(rates, tolerances):
    for values, rate, tolerance in zip(rates, rates[1:], tolerances):
        slope = (values[2:] - values[:-2]) / 2
        assert np.abs(slope - rate[1:-1]).max() <= tolerance * np.abs(rate).max()


def test_a_circle_follows_its_formula():
    keys = {"radius": 80, "phase": "30 deg", "rate": -0.002, "center": [1, 200, 3]}
    rates = path(flown({"type": "projected_circle", **keys}))
    angle = np.radians(30) - 0.002 * np.arange(3001)
    expected = np.column_stack([40 * np.sin(angle), 80 * np.cos(angle), 80 * np.sin(angle)])
    assert np.abs(rates[0] - expected - keys["center"]).max() < 1e-10
    assert_each_is_the_rate_of_the_last(rates, [1e-5] * 3)


def test_a_hold_stands_still_in_the_hill_frame():
    position, *rates = path(flown({"type": "hold", "position": [10, -50, 20]}))
    assert (position == [10, -50, 20]).all() and not np.any(rates)


def test_an_inertial_hold_stands_still_on_inertial_axes():
    history = flown({"type": "hold", "position": [10, -50, 20], "frame": "inertial"})
    axes, rates = (
        history.array("/leader/state", "inertial_to_hill").reshape(-1, 3, 3),
        path(history),
    )
    assert np.abs(rates[0] - axes @ [10, -50, 20]).max() < 1e-12
    # The jerk leaves out the frame's angular jerk, which is of the order of the eccentricity.
    assert_each_is_the_rate_of_the_last(rates, [1e-5, 1e-5, 0.5])


@given(st.floats(-7, 7), st.floats(-50, 50), st.floats(-50, 50), st.floats(-1, 1))
def test_the_error_from_a_free_circle_ignores_phase_and_speed(phase, outward, radial, speed):
    cos, sin = math.cos(phase), math.sin(phase)
    miss = np.array([radial, outward * cos, outward * sin])
    position = vec3(miss + 100 * np.array([sin / 2, cos, sin]))
    error, error_rate = circle_error(100.0, position, vec3([cos / 2, -sin, cos]) * speed)
    assert error == pytest.approx(miss, abs=1e-9)
    assert error_rate == pytest.approx([0, 0, 0], abs=1e-12)
