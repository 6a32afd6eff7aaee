"""The mean motion along the track: its filter and its feedback, in metres and orbits.

Over one orbit the craft accelerates along the track by `density * modelled + bias * span`.
`modelled` is what the model gives for the attitudes flown, and `span` is the model's difference
between the attitudes of most and of least drag.
"""

import math
from typing import Annotated

from formation_ros.kernels.struct import Array, Struct
from formation_ros.kernels.vector import jit

PLACE, RATE, DENSITY, BIAS = range(4)
_FIRST_SIGMAS = (1e5, 1e5, 2.0, 0.08)
# Standard deviations for one orbit, as shares of the density
_DENSITY_WALK, _BIAS_WALK, _GUST = 0.03, 0.01, 0.03
_THINNEST = 0.02  # Of the model's density. It keeps the loop's sign and bounds its gain


class Drift(Struct):
    """A Kalman filter. Its state is for the start of the orbit that is being flown."""

    state: Annotated[Array, 4]
    covariance: Annotated[Array, (4, 4)]
    work: Annotated[Array, 4]


class Gains(Struct):
    stiffness: float  # 1/orbit^2
    damping: float  # 1/orbit
    braking: float


def new_drift() -> Drift:
    drift = Drift()
    drift.state[DENSITY] = 1.0
    for i, sigma in enumerate(_FIRST_SIGMAS):
        drift.covariance[i, i] = sigma**2
    return drift


def gains_for(angle: float, braking: float) -> Gains:
    """Both poles of the held double integrator at exp(-angle): the bandwidth times the period."""
    pole = math.exp(-angle)
    damping = 0.5 * (1.0 - pole) * (3.0 + pole)
    return Gains(stiffness=(1.0 - pole) ** 2, damping=damping, braking=braking)


@jit
def correct(drift: Drift, mean_place: float, sigma: float, modelled: float, span: float) -> None:
    """Take in the mean of the place over the orbit."""
    x, p, cross_covariance = drift.state, drift.covariance, drift.work
    row = (1.0, 0.5, modelled / 6.0, span / 6.0)
    surprise, variance = mean_place, sigma * sigma
    for i in range(4):
        cross_covariance[i] = 0.0
        for j in range(4):
            cross_covariance[i] += p[i, j] * row[j]
        surprise -= row[i] * x[i]
        variance += row[i] * cross_covariance[i]
    for i in range(4):
        x[i] += cross_covariance[i] * surprise / variance
        for j in range(4):
            p[i, j] -= cross_covariance[i] * cross_covariance[j] / variance
    x[DENSITY] = max(x[DENSITY], _THINNEST)


@jit
def advance(drift: Drift, modelled: float, span: float) -> None:
    """To the end of the orbit."""
    x, p = drift.state, drift.covariance
    gain = modelled * x[DENSITY] + span * x[BIAS]
    x[PLACE] += x[RATE] + 0.5 * gain
    x[RATE] += gain
    for _ in range(2):  # F P F' is F applied to the rows, a transposition, and F again
        for j in range(4):
            gain = modelled * p[DENSITY, j] + span * p[BIAS, j]
            p[PLACE, j] += p[RATE, j] + 0.5 * gain
            p[RATE, j] += gain
        for i in range(4):
            for j in range(i):
                p[i, j], p[j, i] = p[j, i], p[i, j]
    p[RATE, RATE] += (_GUST * x[DENSITY] * span) ** 2
    p[DENSITY, DENSITY] += (_DENSITY_WALK * x[DENSITY]) ** 2
    p[BIAS, BIAS] += (_BIAS_WALK * x[DENSITY]) ** 2


@jit
def drag_share(gains: Gains, error: float, error_rate: float, least: float, most: float) -> float:
    """From 0 to 1, between the attitudes that give the accelerations `least` and `most`.

    The wanted speed is linear in a small error. For a large one it follows a braking parabola,
    which meets that line at a tangent.
    """
    brake = gains.braking * max(most if error > 0.0 else -least, 0.0)
    slope, distance = gains.stiffness / gains.damping, abs(error)
    speed = slope * distance
    if 2.0 * slope * speed > brake:
        speed = math.sqrt(2.0 * brake * distance) - 0.5 * brake / slope
    wanted = -gains.damping * (error_rate + math.copysign(speed, error))
    return min(max((wanted - least) / (most - least), 0.0), 1.0)
