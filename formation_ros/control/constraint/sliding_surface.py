"""The generalised sliding-surface compensator of Udwadia, Wanichanon and Cho.

"Methodology for Satellite Formation-Keeping in the Presence of System Uncertainties" adds
-k e' - beta g(s / epsilon) to the nominal acceleration, where s = k e + e' (eq. 64). Sampled
as printed, that chatters, so here g is taken at the s that the step will end with.

The default gain, beta = gamma + 2 k epsilon, has the form of eq. 59, n (gamma + beta_0) / alpha_0:

- n is 1, as the axes of a point mass do not couple. The paper's 7 bounds a full mass matrix.
- beta_0 must exceed k |M_bar| |e'| (eq. 60). On the surface |e'| is at most 2 epsilon (eqs. 77
  and 78), and |M_bar| is under 1. So 2 k epsilon will do.
- alpha_0 is 1, which eq. 60 does not allow. It is there for the heavy craft, on which the
  compensation is weaker. Our gamma is that of the lightest craft, which is larger by more.

For the attitude that is an estimate, as the inertia does couple the axes.
"""

import math

from formation_ros.control.constraint.nominal import (
    Nominal,
    add_compensation,
    attitude_miss,
    largest,
    position_miss,
)
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import Command, LeaderState, State
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import ZERO, Mat3, Vec3, cross, dot, inline, inverse, jit, norm
from formation_ros.vehicle.limits import Limits, limited

SHAPES = ("cubic", "linear", "tanh")  # Each is scaled so that g(1) = 1
CUBIC, LINEAR, TANH = range(3)
_TANH_1 = math.tanh(1.0)


class MissSignals(Struct):
    error_m: float
    attitude_error_rad: float


class SlidingSignals(MissSignals):
    error_bound_m: float
    attitude_error_bound_rad: float
    gamma_mps2: float
    compensation_force_n: float
    compensation_torque_nm: float


class SlidingSurface(Struct):
    """For position, or with rad in place of m for attitude."""

    shape: int
    slope: float  # k, 1/s
    width: float  # epsilon, m/s
    gain: float  # beta, m/s^2; 0 lets it follow gamma
    share: float  # gamma = share * |nominal acceleration| + rest
    rest: float  # m/s^2
    noise: float  # m, added to the bound
    gamma: float
    bound: float  # m


class Compensator(Struct):
    orbit: SlidingSurface
    attitude: SlidingSurface
    mass: float
    inertia: Mat3
    limits: Limits
    active: int


@jit
def implicit_root(shape: int, c: float, s: float) -> float:
    """The x for which x + c g(x) = s."""
    if shape == LINEAR:
        return s / (1.0 + c)
    if shape == CUBIC:  # Cardano's root, in the form that keeps its digits
        scale = math.sqrt(3.0 * c)
        return 2.0 * math.sinh(math.asinh(1.5 * s * scale) / 3.0) / scale
    # Newton's steps rise to the root without passing it, as the left side is concave.
    height, size = c / _TANH_1, abs(s)
    x = max(size - height, size / (1.0 + height))
    for _ in range(50):
        t = math.tanh(x)
        step = (size - x - height * t) / (1.0 + height * (1.0 - t * t))
        if not step > 1e-15 * x:
            break
        x += step
    return math.copysign(x, s)


@inline
def _g_inverse(shape: int, y: float) -> float:
    if shape == TANH:
        return math.atanh(y * _TANH_1) if y * _TANH_1 < 1.0 else math.inf
    return y if shape == LINEAR else math.pow(y, 1.0 / 3.0)


@jit
def slide(surface: SlidingSurface, error: Vec3, error_rate: Vec3, effort: float, dt: float) -> Vec3:
    """The compensating acceleration. Also sets `gamma` and `bound`.

    `effort` is the size of the nominal acceleration, which the uncertainty scales.
    """
    k, width, shape = surface.slope, surface.width, surface.shape
    gamma = surface.gamma = surface.share * effort + surface.rest  # Eq. 53
    gain = surface.gain if surface.gain > 0.0 else gamma + 2.0 * k * width  # See the top
    # Eq. 78, and what gamma adds to s within one step. It falls no faster than the error can.
    reach = width * (1.0 if gamma <= gain else _g_inverse(shape, gamma / gain))
    level = (reach + dt * gamma) / k + surface.noise
    if surface.bound > level:
        level += (surface.bound - level) * math.exp(-k * dt)
    surface.bound = level
    s, c = (k * error + error_rate) / width, dt * gain / width
    end = Vec3(
        implicit_root(shape, c, s.x), implicit_root(shape, c, s.y), implicit_root(shape, c, s.z)
    )
    return (end - s) * (width / dt) - k * error_rate


@kernel
def compensate(
    tick: StepClock,
    law: Compensator,
    nominal: Nominal,
    leader: LeaderState,
    state: State,
    command: Command,
    signals: SlidingSignals,
) -> None:
    """Add equation 64's force and torque to the nominal command."""
    error, error_rate = position_miss(nominal, state)
    turn, turn_rate = attitude_miss(nominal, state)
    force, torque = ZERO, ZERO
    signals.error_m, signals.attitude_error_rad = largest(error), largest(turn)
    if law.active != 0:
        limits = law.limits
        effort = norm(limited(command.force, limits.max_force, limits.per_axis)) / law.mass
        force = law.mass * slide(law.orbit, error, error_rate, effort, tick.dt)
        w = nominal.now.state.rate_body
        given = limited(command.torque_body, limits.max_torque, limits.per_axis)
        w_dot = inverse(law.inertia) @ (given - cross(w, law.inertia @ w))
        effort = norm(w_dot) + dot(w, w)
        torque = law.inertia @ slide(law.attitude, turn, turn_rate, effort, tick.dt)
        signals.error_bound_m, signals.gamma_mps2 = law.orbit.bound, law.orbit.gamma
        signals.attitude_error_bound_rad = law.attitude.bound
        signals.compensation_force_n, signals.compensation_torque_nm = norm(force), norm(torque)
    add_compensation(nominal, leader, command, force, torque)
