"""The Hill frame's rates against finite differences of orbits that SciPy integrates."""

import math
from datetime import datetime, timezone

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from scipy_orbits import MU, slope

from formation_ros.astro import hill
from formation_ros.astro.environment import EnvironmentSettings
from formation_ros.kernels.messages import LeaderState
from formation_ros.kernels.vector import ZERO, Vec3, vec3
from formation_ros.vehicle.leader import LeaderSettings

SPACING = 4.0  # s
ANGLES = st.floats(0, 360).map(lambda angle: f"{angle} deg")
ORBITS = st.builds(
    lambda e, **angles: {"semi_major_axis": 6.8e6 / (1 - e), "eccentricity": e, **angles},
    e=st.floats(0.01, 0.7),
    inclination=st.floats(10, 170).map(lambda angle: f"{angle} deg"),
    raan=ANGLES,
    argument_of_perigee=ANGLES,
    true_anomaly=ANGLES,
)
EPOCH = datetime(2026, 1, 1, tzinfo=timezone.utc)
WITH_J2 = EnvironmentSettings(gravity="j2")


def first_leader(orbit, environment=WITH_J2):
    return LeaderSettings(orbit=orbit).first_state(environment, EPOCH)


def around(position, velocity):
    """Positions and velocities under J2 at -2, -1, 0, 1 and 2 spacings."""
    start = np.array([*position, *velocity])
    ends = [
        solve_ivp(slope, (0, n * SPACING), start, "DOP853", first_step=abs(n) * SPACING).y[:, -1]
        for n in (-2, -1, 1, 2)
    ]
    return np.hsplit(np.array([*ends[:2], start, *ends[2:]]), 2)


def axes_along(r, v):
    x, z = (w / np.linalg.norm(w, axis=1, keepdims=True) for w in (r, np.cross(r, v)))
    return np.stack([x, np.cross(z, x), z], axis=1)


def derivatives(values):
    first = np.array([1, -8, 0, 8, -1]) @ values / (12 * SPACING)
    return first, np.array([-1, 16, -30, 16, -1]) @ values / (12 * SPACING**2)


@settings(max_examples=30)
@given(ORBITS)
def test_the_frames_rate_and_its_derivative(orbit):
    leader = first_leader(orbit)
    axes = axes_along(*around(leader.position_inertial, leader.velocity_inertial))
    assert np.array(leader.inertial_to_hill) == pytest.approx(axes[2], abs=1e-14)
    # At a turn of zero, the rotation vector's first two derivatives are the rate's.
    rate, rate_dot = derivatives(Rotation.from_matrix(axes[2] @ axes.swapaxes(1, 2)).as_rotvec())
    # J2's roll is up to 1e-6 rad/s, and its derivative 1e-9 rad/s^2.
    assert leader.hill_rate == pytest.approx(rate, rel=0, abs=1e-12)
    assert leader.hill_rate_dot == pytest.approx(rate_dot, rel=0, abs=1e-14)


@settings(max_examples=30)
@given(ORBITS, st.tuples(*[st.floats(-1, 1)] * 6))
def test_a_coasting_crafts_hill_velocity_and_acceleration(orbit, shares):
    leader = first_leader(orbit)
    offset, offset_rate = 1e5 * Vec3(*shares[:3]), 100.0 * Vec3(*shares[3:])
    r, v = around(leader.position_inertial, leader.velocity_inertial)
    own, _ = around(r[2] + offset, v[2] + offset_rate)
    path = np.einsum("nij,nj->ni", axes_along(r, v), own - r)
    position, (velocity, acceleration) = vec3(path[2]), map(vec3, derivatives(path))
    found = hill.offset_to_hill(leader, offset, offset_rate)
    assert np.array(found) == pytest.approx(np.array([position, velocity]), abs=1e-6)
    back = hill.hill_to_offset(leader, position, velocity)
    assert np.array(back) == pytest.approx(np.array([offset, offset_rate]), abs=1e-6)
    free = hill.free_acceleration(WITH_J2.gravity_field(), leader, position, velocity)
    assert free == pytest.approx(acceleration, rel=0, abs=5e-9)


def test_close_to_a_circular_orbit_it_is_clohessy_wiltshire():
    plain, n = EnvironmentSettings(), math.sqrt(MU / 7e6**3)
    leader = first_leader({"semi_major_axis": 7e6, "inclination": "120 deg"}, plain)
    found = hill.free_acceleration(plain.gravity_field(), leader, Vec3(1, 2, 3), Vec3(4, 5, 6) * n)
    assert found / n**2 == pytest.approx((3 * 1 + 2 * 5, -2 * 4, -3), rel=1e-5)


def test_without_gravity_the_frame_is_inertial():
    leader = LeaderState(position_inertial=Vec3(1, 2, 3), hill_rate=Vec3(1, 1, 1))
    hill.set_hill_frame(EnvironmentSettings(gravity="none").gravity_field(), leader)
    assert (np.array(leader.inertial_to_hill) == np.eye(3)).all() and leader.hill_rate == ZERO
