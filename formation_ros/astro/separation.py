"""A relative position as a separation and a heading, with two derivatives.

Hogan and Schaub, "Attitude Parameter Inspired Descriptions of Relative Orbital Motion".
Their equations of motion are these kinematics applied to a Hill acceleration.

Each function also takes vectors of NumPy arrays, so a vector stays left of its factor.
"""

from typing import NamedTuple

from formation_ros.kernels.vector import Vec3, dot, inline, jit


class Jet(NamedTuple):
    """Three coordinates and their first two derivatives."""

    value: Vec3
    rate: Vec3
    acceleration: Vec3


@inline
def separation_rates(hill: Jet, length: float) -> tuple[float, float]:
    """Two derivatives of L. `length` is L, which is negative in the shadow set."""
    r, v, a = hill
    rate = dot(r, v) / length
    return rate, (dot(v, v) + dot(r, a) - rate * rate) / length


@inline
def quotient(top: Jet, value: float, rate: float, acceleration: float) -> Jet:
    """`top` over a scalar."""
    ratio = top.value / value
    ratio_rate = (top.rate - ratio * rate) / value
    rest = top.acceleration - ratio_rate * (2.0 * rate) - ratio * acceleration
    return Jet(ratio, ratio_rate, rest / value)


@inline
def product(jet: Jet, value: float, rate: float, acceleration: float) -> Jet:
    """`jet` times a scalar."""
    return Jet(
        jet.value * value,
        jet.rate * value + jet.value * rate,
        jet.acceleration * value + jet.rate * (2.0 * rate) + jet.value * acceleration,
    )


@inline
def _with_first(jet: Jet, value: float, rate: float, acceleration: float) -> Jet:
    q, v, a = jet
    return Jet(Vec3(value, q.y, q.z), Vec3(rate, v.y, v.z), Vec3(acceleration, a.y, a.z))


@jit
def hill_to_gamma(hill: Jet, length: float) -> Jet:
    """(L, e2, e3): the separation and the last two components of the unit vector."""
    rate, acceleration = separation_rates(hill, length)
    return _with_first(quotient(hill, length, rate, acceleration), length, rate, acceleration)


@jit
def gamma_to_hill(gamma: Jet, e1: float) -> Jet:
    """`e1` is the component that was left out. It must not be zero."""
    q, v, a = gamma
    rate = -(q.y * v.y + q.z * v.z) / e1
    acceleration = -(q.y * a.y + q.z * a.z + v.y * v.y + v.z * v.z + rate * rate) / e1
    return product(_with_first(gamma, e1, rate, acceleration), q.x, v.x, a.x)


@jit
def hill_to_sigma(hill: Jet, length: float) -> Jet:
    """(L, σ1, σ2), with σ = (y, z) / (x + L): equations 24 and 25."""
    r, v, a = hill
    rate, acceleration = separation_rates(hill, length)
    sigma = quotient(hill, r.x + length, v.x + rate, a.x + acceleration)
    return _with_first(sigma, length, rate, acceleration)


@jit
def sigma_to_hill(sigma: Jet) -> Jet:
    """Equations 22 and 23, through x + L = 2 L / (1 + σ²)."""
    q, v, a = sigma
    size = 1.0 + q.y * q.y + q.z * q.z
    size_rate = 2.0 * (q.y * v.y + q.z * v.z)
    size_acceleration = 2.0 * (q.y * a.y + q.z * a.z + v.y * v.y + v.z * v.z)
    d = 2.0 * q.x / size
    d_rate = (2.0 * v.x - d * size_rate) / size
    d_acceleration = (2.0 * a.x - 2.0 * d_rate * size_rate - d * size_acceleration) / size
    across = product(sigma, d, d_rate, d_acceleration)
    return _with_first(across, d - q.x, d_rate - v.x, d_acceleration - a.x)
