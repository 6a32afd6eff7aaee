"""The integrator, run as plain Python, against SciPy and the conservation laws."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre
from support import History

from formation_ros.astro.environment import EnvironmentSettings
from formation_ros.kernels.messages import FRAME_BODY, FRAME_HILL, FRAME_INERTIAL
from formation_ros.kernels.vector import mat3
from formation_ros.vehicle.propagation import propagate
from formation_ros.vehicle.rigid_body import LeaderBody, Load, new_body

MU, RADIUS = 3.986004418e14, 6378136.3
ZONALS = {2: 1.08262668e-3, 3: -2.53265649e-6, 4: -1.61962159e-6, 5: -2.27296083e-7}
ZONALS[6] = 5.40681239e-7
INERTIA = np.array([[4.0, 0.3, -0.2], [0.3, 5.0, 0.4], [-0.2, 0.4, 7.0]])
LEADER = np.array([5.2e6, -3.1e6, 3.9e6]), np.array([1.1e3, 6.8e3, 3.6e3])
OFFSET = np.array([300.0, -700.0, 200.0]), np.array([0.2, 0.1, -0.4])
ATTITUDE, RATE = np.array([0.5, -0.1, 0.7, 0.5]), np.array([0.02, -0.05, 0.03])


def rotation(q):
    return Rotation.from_quat([*q[1:], q[0]])


def pair(inertia=INERTIA):
    body = new_body(
        20.0,
        mat3(inertia),
        offset_inertial=OFFSET[0],
        offset_rate_inertial=OFFSET[1],
        attitude=ATTITUDE,
        rate_body=RATE,
    )
    return LeaderBody(position_inertial=LEADER[0], velocity_inertial=LEADER[1]), body


@pytest.mark.parametrize(
    ("frame", "inertia"),
    [
        *((frame, INERTIA) for frame in (FRAME_INERTIAL, FRAME_HILL, FRAME_BODY)),
        (FRAME_BODY, np.diag([4.0, 5.0, 7.0])),
        (FRAME_BODY, np.array([[4.0, 0.0, 0.0], [0.0, 5.0, 0.4], [0.0, 0.4, 7.0]])),
    ],
)
def test_a_thrusting_tumbling_body_matches_scipy(frame, inertia):
    force, torque = np.array([0.02, -0.01, 0.03]), np.array([1e-4, 2e-4, -1e-4])
    wheel_rate, mass_rate = np.array([-1e-4, 0.0, 5e-5]), -1e-3

    def slope(t, y):
        lead, lead_v, offset, offset_v, w = y[:15].reshape(5, 3)
        q, r = y[15:], lead + offset
        up, normal = lead / np.linalg.norm(lead), np.cross(lead, lead_v)
        normal /= np.linalg.norm(normal)
        axes = {
            FRAME_INERTIAL: np.eye(3),
            FRAME_HILL: np.column_stack([up, np.cross(normal, up), normal]),
            FRAME_BODY: rotation(q).as_matrix(),
        }
        pull, own = (-MU * x / np.linalg.norm(x) ** 3 for x in (lead, r))
        down = rotation(q).inv().apply(r)
        gradient = 3 * MU / np.linalg.norm(r) ** 5 * np.cross(down, inertia @ down)
        spin = torque + gradient - np.cross(w, inertia @ w + t * wheel_rate)
        thrust = axes[frame] @ force / (20.0 + mass_rate * t)
        turn = [-q[1:] @ w / 2, *(q[0] * w + np.cross(q[1:], w)) / 2]
        rates = lead_v, pull, offset_v, own - pull + thrust, np.linalg.solve(inertia, spin), turn
        return np.concatenate(rates)

    start = np.concatenate([*LEADER, *OFFSET, RATE, ATTITUDE])
    end = solve_ivp(slope, (0, 200), start, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
    leader_body, body = pair(inertia)
    load = Load(force=force, frame=frame, torque_body=torque, mass_rate=mass_rate)
    load.wheel_momentum_rate_body = wheel_rate
    propagate(
        EnvironmentSettings(gravity_gradient=True).known(), leader_body, body, load, 0.0, 200.0
    )
    assert leader_body.position_inertial == pytest.approx(end[:3], abs=1e-5)
    assert body.offset_inertial == pytest.approx(end[6:9], abs=2e-5)
    assert body.offset_rate_inertial == pytest.approx(end[9:12], abs=2e-7)
    assert body.rate_body == pytest.approx(end[12:15], abs=1e-7)
    assert (rotation(body.attitude).inv() * rotation(end[15:])).magnitude() < 1e-5
    assert body.mass == pytest.approx(19.8)
    assert body.wheel_momentum_body == pytest.approx(200 * wheel_rate)


def test_going_back_undoes_going_forward():
    leader_body, body = pair()
    environment = EnvironmentSettings(gravity="j4").known()
    for dt in (60.0, -60.0):
        propagate(
            environment, leader_body, body, Load(force=(0.1, 0, 0), frame=FRAME_HILL), 0.0, dt
        )
    assert body.offset_inertial == pytest.approx(OFFSET[0], abs=1e-6)
    assert body.attitude == pytest.approx(ATTITUDE, abs=1e-7)


@pytest.mark.parametrize("degree", [0, 2, 6])
def test_a_coast_conserves_energy_and_momentum(degree):
    history = History(
        {
            "duration": "2 orbits",
            "environment": {"gravity": f"j{degree}" if degree else "point_mass"},
            "leader": {"orbit": {"position": list(LEADER[0]), "velocity": list(LEADER[1])}},
            "followers": [
                {
                    "name": "a",
                    "controller": "none",
                    "inertia": INERTIA.tolist(),
                    "start": {"position": [1e4, 2e4, -3e4], "rate": RATE.tolist()},
                }
            ],
        }
    )
    r, v, w = (
        history.array("/leader/state", field)
        for field in ("position_inertial", "velocity_inertial", "hill_rate")
    )
    axes = history.array("/leader/state", "inertial_to_hill").reshape(-1, 3, 3)
    offset, rate = (history.array("/a/truth", f"{f}_hill") for f in ("position", "velocity"))
    own_r = r + np.einsum("nij,ni->nj", axes, offset)
    own_v = v + np.einsum("nij,ni->nj", axes, rate + np.cross(w, offset))
    for position, velocity in ((r, v), (own_r, own_v)):
        distance = np.linalg.norm(position, axis=1)
        shape = sum(
            ZONALS[n] * (RADIUS / distance) ** n * eval_legendre(n, position[:, 2] / distance)
            for n in range(2, degree + 1)
        )
        energy = 0.5 * (velocity**2).sum(axis=1) - MU / distance * (1 - shape)
        assert np.ptp(energy) < 1e-12 * abs(energy[0])
        momentum = np.cross(position, velocity)
        kept = momentum[:, 2:] if degree else momentum
        assert np.ptp(kept, axis=0).max() < 1e-12 * np.linalg.norm(momentum[0])
    spin, attitude = history.array("/a/truth", "rate_body"), history.array("/a/truth", "attitude")
    momentum = Rotation.from_quat(attitude[:, [1, 2, 3, 0]]).apply(spin @ INERTIA)
    assert np.ptp(momentum, axis=0).max() < 1e-5 * np.linalg.norm(momentum[0])
    assert np.ptp((spin * (spin @ INERTIA)).sum(axis=1)) < 1e-6 * RATE @ INERTIA @ RATE
