"""Small motion about a point on a Kepler orbit, over one step of held acceleration.

The state is the Hill position and velocity. Each array has one matrix for each start time.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from formation_ros.control.stability.loop import Ellipse
from formation_ros.kernels.struct import Array

_SUBSTEP_TURN = 0.1  # rad of the Hill frame
_MAX_SUBSTEPS = 200


class HeldMotion(NamedTuple):
    state: Array  # 6 by 6: the state at the end, from the state at the start
    push: Array  # 6 by 3: the same, from the acceleration on the Hill axes of the start
    turn: Array  # 3 by 3: that acceleration on the Hill axes of the end
    coasting_before: Array  # 3 by 6: the Hill acceleration of a coasting craft at the start
    coasting_after: Array


@lru_cache(maxsize=32)
def held_motion(orbit: Ellipse, starts: tuple[float, ...], dt: float, inertial: bool) -> HeldMotion:
    """Runge-Kutta on the state and the held acceleration together."""
    substeps = min(max(1, math.ceil(orbit.perigee_rate * dt / _SUBSTEP_TURN)), _MAX_SUBSTEPS)
    h, times = dt / substeps, np.array(starts)
    first = end = _rates(orbit, times, inertial)
    flow = np.broadcast_to(np.eye(9), first.shape)
    for substep in range(substeps):
        k1 = end @ flow
        middle = _rates(orbit, times + (substep + 0.5) * h, inertial)
        end = _rates(orbit, times + (substep + 1.0) * h, inertial)
        k2 = middle @ (flow + 0.5 * h * k1)
        k3 = middle @ (flow + 0.5 * h * k2)
        flow = flow + h / 6.0 * (k1 + 2.0 * (k2 + k3) + end @ (flow + h * k3))
    return HeldMotion(
        flow[:, :6, :6], flow[:, :6, 6:], flow[:, 6:, 6:], first[:, 3:6, :6], end[:, 3:6, :6]
    )


def _rates(orbit: Ellipse, times: Array, inertial: bool) -> Array:
    """The Tschauner-Hempel equations in time, with three more rows for the held acceleration."""
    n, e = orbit.mean_motion, orbit.eccentricity
    anomaly = _eccentric_anomaly(orbit.mean_anomaly + n * times, e)
    radius = 1.0 - e * np.cos(anomaly)  # In semi-major axes
    tide, rate = n * n / radius**3, n * math.sqrt(1.0 - e * e) / radius**2
    rate_dot = -2.0 * rate * n * e * np.sin(anomaly) / radius**2
    a = np.tile(np.eye(9, k=3), (len(times), 1, 1))
    a[:, 3, 0], a[:, 3, 1], a[:, 3, 4] = rate**2 + 2.0 * tide, rate_dot, 2.0 * rate
    a[:, 4, 0], a[:, 4, 1], a[:, 4, 3] = -rate_dot, rate**2 - tide, -2.0 * rate
    a[:, 5, 2] = -tide
    if inertial:
        a[:, 6, 7], a[:, 7, 6] = rate, -rate
    return a


def _eccentric_anomaly(mean: Array, e: float) -> Array:
    """Newton's method, which converges from pi for any ellipse."""
    mean = mean % math.tau
    anomaly = np.full_like(mean, math.pi)
    for _ in range(50):
        change = (anomaly - e * np.sin(anomaly) - mean) / (1.0 - e * np.cos(anomaly))
        anomaly -= change
        if np.abs(change).max() < 1e-9:
            break
    return anomaly
