"""Orbital elements against a published example, states worked by hand, and invariants."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support import History, scenario_of

from formation_ros.astro.elements import Elements, elements_to_inertial, inertial_to_elements
from formation_ros.kernels.vector import Vec3, vec3

MU, A = 3.986004418e14, 9e6
V = math.sqrt(MU / A)
ANGLES = st.sampled_from([0.0, math.pi]) | st.floats(0, math.tau)
ORBITS = st.builds(
    Elements,
    st.floats(7e6, 4e8),
    st.sampled_from([0.0, 1e-13, 1e-9]) | st.floats(0, 0.95),
    st.sampled_from([0.0, 1e-9, math.pi / 2, math.pi]) | st.floats(0, math.pi),
    ANGLES,
    ANGLES,
    ANGLES,
)


def scenario(orbit, **keys):
    follower = {"name": "a", "controller": "none", "start": {"position": [0, 100, 0]}}
    return {"duration": 1, "leader": {"orbit": orbit}, "followers": [follower], **keys}


def test_vallados_example_2_5():
    position, velocity = Vec3(6524.834, 6862.875, 6448.296), Vec3(4.901327, 5.533756, -1.976341)
    a, e, *angles = inertial_to_elements(1e3 * position, 1e3 * velocity, MU)
    assert (a, e) == pytest.approx((36127.343e3, 0.832853), rel=1e-6)
    assert np.degrees(angles) == pytest.approx([87.870, 227.898, 53.38, 92.335], abs=6e-3)


@pytest.mark.parametrize(
    ("e", "degrees", "position", "velocity"),
    [
        (0, (0, 0, 0, 0), (1, 0, 0), (0, 1, 0)),
        (0, (0, 20, 30, 40), (0, 1, 0), (-1, 0, 0)),  # Circular and equatorial: the angles add
        (0, (180, 0, 0, 90), (0, -1, 0), (-1, 0, 0)),
        (0, (180, 130, 15, 25), (0, 1, 0), (1, 0, 0)),  # Retrograde: the last two count backwards
        (0, (90, 90, 60, 30), (0, 0, 1), (0, -1, 0)),
        (0, (150, 0, 0, 90), (0, -(0.75**0.5), 0.5), (-1, 0, 0)),
        (0.28, (0, 0, 90, 0), (0, 0.72, 0), (-4 / 3, 0, 0)),
        (0.28, (180, 0, 90, 180), (0, 1.28, 0), (3 / 4, 0, 0)),
    ],
)
def test_circular_equatorial_and_retrograde_leaders_start_in_place(e, degrees, position, velocity):
    angles = {key: f"{value} deg" for key, value in zip(Elements._fields[2:], degrees)}
    leader = scenario_of(scenario({"semi_major_axis": A, "eccentricity": e, **angles})).first_leader
    assert leader.position_inertial / A == pytest.approx(position, abs=1e-14)
    assert leader.velocity_inertial / V == pytest.approx(velocity, abs=1e-14)


@given(ORBITS)
def test_a_state_has_the_energy_plane_and_perigee_of_its_elements(orbit):
    a, e, inclination, raan, perigee, anomaly = orbit
    r, v = map(np.array, elements_to_inertial(orbit, MU))
    axes, distance = Rotation.from_euler("ZXZ", [raan, inclination, perigee]), np.linalg.norm(r)
    assert v @ v / 2 - MU / distance == pytest.approx(-MU / (2 * a), rel=1e-12)
    momentum = np.cross(r, v)
    assert momentum / math.sqrt(MU * a * (1 - e * e)) == pytest.approx(axes.apply([0, 0, 1]))
    assert np.cross(v, momentum) / MU - r / distance == pytest.approx(axes.apply([e, 0, 0]))
    assert r / distance == pytest.approx(axes.apply([math.cos(anomaly), math.sin(anomaly), 0]))


@given(ORBITS)
def test_elements_keep_the_state_even_where_their_angles_are_undefined(orbit):
    r, v = elements_to_inertial(orbit, MU)
    found = inertial_to_elements(r, v, MU)
    assert found[:3] == pytest.approx(orbit[:3], rel=1e-10)
    for again, first in zip(elements_to_inertial(found, MU), (r, v)):
        assert math.dist(again, first) < 1e-10 * math.hypot(*first)


@pytest.mark.parametrize(("e", "inclination"), [(0, 0), (0, 180), (0.3, 116.6), (0.74, 63.4)])
def test_the_leader_keeps_to_keplers_equation_and_conserves_energy_and_momentum(e, inclination):
    a = 7e6 / (1 - e)
    orbit = {"semi_major_axis": a, "eccentricity": e, "inclination": f"{inclination} deg"}
    history = History(scenario(orbit, duration="1 orbit", step=20))
    r, v = (history.array("/leader/state", f"{f}_inertial") for f in ("position", "velocity"))
    anomaly = mean = math.sqrt(MU / a**3) * 20 * np.arange(len(r))
    for _ in range(200):
        anomaly = mean + e * np.sin(anomaly)
    plane = a * np.array([np.cos(anomaly) - e, math.sqrt(1 - e * e) * np.sin(anomaly), 0 * mean])
    expected = Rotation.from_euler("x", inclination, degrees=True).apply(plane.T)
    assert np.abs(r - expected).max() < 1e-9 * np.abs(expected).max()
    energy = (v * v).sum(axis=1) / 2 - MU / np.linalg.norm(r, axis=1)
    assert energy == pytest.approx(-MU / (2 * a), rel=1e-10)
    assert np.ptp(np.cross(r, v), axis=0).max() < 1e-10 * math.sqrt(MU * a)


def test_j2_turns_a_sun_synchronous_plane_once_a_year():
    orbit = {"altitude": "800 km", "inclination": "98.6 deg", "true_anomaly": "45 deg"}
    history = History(scenario(orbit, duration="10 orbits", step=60, environment={"gravity": "j2"}))
    normal = vec3(history["/leader/state"][history.summary["steps"]].inertial_to_hill.z)
    rate = math.atan2(normal.x, -normal.y) / history.summary["duration_s"]
    assert rate * 365.2422 * 86400 == pytest.approx(math.tau, rel=5e-3)
