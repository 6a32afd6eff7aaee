"""What the papers take from textbooks: Kepler's elements, the Hill frame and an integrator."""

from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

MU = 3.986004418e14


class Flight(NamedTuple):
    """One follower, with a row for each time. What an example does not need is None."""

    t: np.ndarray
    force: np.ndarray  # N
    delta_v: np.ndarray  # m/s so far
    error: np.ndarray | None = None  # m, from the reference
    position: np.ndarray | None = None  # m, on Hill axes
    torque: np.ndarray | None = None  # N m
    pointing: np.ndarray | None = None  # deg
    separation_term: np.ndarray | None = None  # m/s^2


def skew(v):
    return np.array([[0, -v[2], v[1]], [v[2], 0, -v[0]], [-v[1], v[0], 0]])


def cross(a, b):
    return skew(a) @ b


def block_diag(a, b):
    """SciPy's takes longer than all the rest of a law."""
    both = np.zeros((len(a) + len(b),) * 2)
    both[: len(a), : len(a)], both[len(a) :, len(a) :] = a, b
    return both


def two_body(r, mu=MU):
    return -mu * r / norm(r) ** 3


def at_perigee(a, e, i, raan, argument, mu=MU):
    """Position and velocity, from angles in degrees."""
    turn = Rotation.from_euler("ZXZ", [raan, i, argument], degrees=True)
    r = a * (1 - e)
    return turn.apply([r, 0, 0]), turn.apply([0, np.sqrt(mu * (1 + e) / r), 0])


def _cross(a, b):
    """This and the next two take and give a vector with its first two derivatives."""
    second = cross(a[2], b[0]) + 2 * cross(a[1], b[1]) + cross(a[0], b[2])
    return cross(a[0], b[0]), cross(a[1], b[0]) + cross(a[0], b[1]), second


def length(a):
    r = norm(a[0])
    rate = a[0] @ a[1] / r
    return r, rate, (a[1] @ a[1] + a[0] @ a[2] - rate**2) / r


def _unit(a):
    r, rate, second = length(a)
    e = a[0] / r
    e_dot = (a[1] - rate * e) / r
    return e, e_dot, (a[2] - 2 * rate * e_dot - second * e) / r


def hill_frame(position, velocity, gravity=two_body):
    """The rotation from inertial to Hill axes of a coasting leader, and its two derivatives."""
    acceleration = gravity(position)
    jerk = (gravity(position + 0.01 * velocity) - gravity(position - 0.01 * velocity)) / 0.02
    r = position, velocity, acceleration
    radial, normal = _unit(r), _unit(_cross(r, (velocity, acceleration, jerk)))
    return [np.array(rows) for rows in zip(radial, _cross(normal, radial), normal)]


def to_hill(frame, offset, rate, acceleration=(0, 0, 0)):
    R, R_dot, R_ddot = frame
    second = R_ddot @ offset + 2 * R_dot @ rate + R @ acceleration
    return R @ offset, R_dot @ offset + R @ rate, second


def from_hill(frame, position, velocity):
    R, R_dot, _ = frame
    return R.T @ position, R_dot.T @ position + R.T @ velocity


def fly(system, start, times, **options):
    """`system(t, state)` gives the state's rate and a dictionary of `Flight`'s fields.

    The last number of the state is the delta-v.
    """
    settings = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-10, **options}
    with np.errstate(over="ignore"):  # Radau probes ever further for the delta-v's zero column
        solution = solve_ivp(
            lambda t, y: system(t, y)[0], times[[0, -1]], start, t_eval=times, **settings
        )
    assert solution.success, solution.message
    rows = [system(t, y)[1] for t, y in zip(times, solution.y.T)]
    fields = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    return Flight(t=times, delta_v=solution.y[-1], **fields)
