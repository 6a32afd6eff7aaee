"""What a plan is made from: its intervals, the motion in each, and how the frames will turn.

The motion is linear about the leader's Kepler orbit, of any eccentricity (Tschauner and Hempel's
equations, in time). Whatever that misses of the present acceleration is taken to stay as it is.
"""

import math

from formation_ros.astro.gravity import Gravity
from formation_ros.astro.hill import free_acceleration
from formation_ros.astro.rotations import from_rotation_vector
from formation_ros.control.mpc.walls import LEADER, Walls, frame_from_hill
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import LeaderState, Reference, State
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import (
    IDENTITY,
    ZERO,
    Mat3,
    Vec3,
    cross,
    dot,
    inline,
    jit,
    norm,
)

SPAN = 8.0  # The horizon, in units of 1 / bandwidth
_TURN = 0.15  # rad, of the orbit or of the leader's body in one substep
_MOST_SUBSTEPS = 200


class Motion(Struct):
    position: Vec3
    velocity: Vec3


class Node(Struct):
    """The start of an interval, or the end of the last."""

    time: float  # s from now
    feedforward: Vec3  # The thrust per mass that the reference is expected to need


class Outlook(Struct):
    gravity: Gravity
    inertia: Mat3  # The leader's
    inverse_inertia: Mat3
    tumbles: int  # 1 if a constraint turns with the leader
    lead: float  # s by which the leader's attitude is older than the other inputs
    authority: float  # m/s^2
    full_bandwidth: float
    least_bandwidth: float
    least_horizon: float
    longest_horizon: float
    # The results
    bandwidth: float
    unmodelled: Vec3
    state: Motion
    error: Motion
    nodes: Rows[Node]
    responses: Rows[Motion]  # By interval: to a unit of each position, velocity and acceleration
    views: Rows[Motion]  # By node and frame: a unit of each Hill position and velocity, seen there


@inline
def node_time(index: int, count: int, before: float, dt: float, w: float, horizon: float) -> float:
    """The first interval is the step. The others grow evenly, and none is shorter than it."""
    if index == 1:
        return dt
    scale = min(0.25 * horizon, 2.0 / w)
    time: float = dt + scale * ((1.0 + horizon / scale) ** ((index - 1) / (count - 1)) - 1.0)
    return max(time, before + dt)


@jit
def _linear(w: float, w_dot: float, tide: float, r: Vec3, v: Vec3) -> Vec3:
    return Vec3(
        (w * w + 2.0 * tide) * r.x + w_dot * r.y + 2.0 * w * v.y,
        (w * w - tide) * r.y - w_dot * r.x - 2.0 * w * v.x,
        -tide * r.z,
    )


@jit
def _coefficients(mu: float, momentum: float, r: float, r_dot: float) -> tuple[float, float, float]:
    """The Hill frame's rate, that rate's rate, and mu / r^3."""
    if mu == 0.0:
        return 0.0, 0.0, 0.0
    w = momentum / (r * r)
    return w, -2.0 * w * r_dot / r, mu / (r * r * r)


@jit
def _climb(mu: float, momentum: float, r: float, r_dot: float, h: float) -> tuple[float, float]:
    """The leader's radius and its rate after `h`, by Taylor's series."""
    w, _, tide = _coefficients(mu, momentum, r, r_dot)
    second, third = r * (w * w - tide), r_dot * (2.0 * tide - 3.0 * w * w)
    rise = h * (r_dot + h * (0.5 * second + h / 6.0 * third))
    return r + rise, r_dot + h * (second + 0.5 * h * third)


@jit
def _advance(m: Motion, push: Vec3, w: float, w_dot: float, tide: float, h: float) -> None:
    """By Taylor's series to the fourth order."""
    a = push + _linear(w, w_dot, tide, m.position, m.velocity)
    j = _linear(w, w_dot, tide, m.velocity, a)
    s = _linear(w, w_dot, tide, a, j)
    m.position += h * (m.velocity + h / 2.0 * (a + h / 3.0 * (j + h / 4.0 * s)))
    m.velocity += h * (a + h / 2.0 * (j + h / 3.0 * (s + h / 4.0 * _linear(w, w_dot, tide, j, s))))


@inline
def _paced(o: Outlook, walls: Walls) -> float:
    """The bandwidth, lowered while the thrust needs longer to correct the error, or to stop."""
    w, distance, speed = o.full_bandwidth, norm(o.error.position), norm(o.error.velocity)
    if len(walls.rows) > 0:
        speed = max(speed, norm(o.state.velocity))
    if w * w * distance > 3.0 * o.authority:
        w = math.sqrt(3.0 * o.authority / distance)
    if w * speed > 2.0 * o.authority:
        w = 2.0 * o.authority / speed
    return max(w, o.least_bandwidth)


@kernel
def look_ahead(
    tick: StepClock, o: Outlook, walls: Walls, leader: LeaderState, ref: Reference, state: State
) -> None:
    """Fly the leader's orbit and tumble over the horizon, and fill in the outlook."""
    position, velocity = state.position_hill, state.velocity_hill
    o.state.position, o.state.velocity = position, velocity
    o.error.position, o.error.velocity = position - ref.position_hill, velocity - ref.velocity_hill
    o.bandwidth = _paced(o, walls)
    horizon = max(min(SPAN / o.bandwidth, o.longest_horizon), o.least_horizon)

    mu, axes, count = o.gravity.mu, leader.inertial_to_hill, len(o.nodes) - 1
    r, r_dot = dot(axes.x, leader.position_inertial), dot(axes.x, leader.velocity_inertial)
    momentum = leader.hill_rate.z * r * r
    w, w_dot, tide = _coefficients(mu, momentum, r, r_dot)
    free = free_acceleration(o.gravity, leader, position, velocity)
    o.unmodelled = free - _linear(w, w_dot, tide, position, velocity)
    spin = leader.rate_body if o.tumbles != 0 else ZERO
    attitude = leader.attitude * from_rotation_vector(o.lead * spin)
    torque = o.inertia @ leader.rate_dot_body + cross(spin, o.inertia @ spin)

    for k in range(count + 1):
        w, w_dot, tide = _coefficients(mu, momentum, r, r_dot)
        for frame in range(LEADER + 1):
            turn, rate = frame_from_hill(frame, axes, Vec3(0.0, 0.0, w), attitude, spin)
            for axis in range(3):
                seen, first = turn @ IDENTITY[axis], 6 * (3 * k + frame) + axis
                o.views[first].position, o.views[first].velocity = seen, cross(seen, rate)
                o.views[first + 3].velocity = seen
        if k == count:
            break
        start = o.nodes[k].time
        o.nodes[k + 1].time = node_time(k + 1, count, start, tick.dt, o.bandwidth, horizon)
        for column in range(9):
            response = o.responses[9 * k + column]
            response.position = IDENTITY[column] if column < 3 else ZERO
            response.velocity = IDENTITY[column - 3] if 3 <= column < 6 else ZERO
        left = length = o.nodes[k + 1].time - start
        while left > 0.0:
            fastest = max(w, math.sqrt(tide), norm(spin))
            h = _TURN / fastest if fastest * left > _TURN else left
            h = min(left, max(h, length / _MOST_SUBSTEPS))
            r, r_dot = _climb(mu, momentum, r, r_dot, 0.5 * h)
            w, w_dot, tide = _coefficients(mu, momentum, r, r_dot)
            r, r_dot = _climb(mu, momentum, r, r_dot, 0.5 * h)
            for column in range(9):
                push = IDENTITY[column - 6] if column >= 6 else ZERO
                _advance(o.responses[9 * k + column], push, w, w_dot, tide, h)
            cos, sin = math.cos(w * h), math.sin(w * h)
            axes = Mat3(cos * axes.x + sin * axes.y, cos * axes.y - sin * axes.x, axes.z)
            if o.tumbles != 0:  # Euler's equation, by the midpoint rule
                mid = spin + 0.5 * h * (
                    o.inverse_inertia @ (torque - cross(spin, o.inertia @ spin))
                )
                spin += h * (o.inverse_inertia @ (torque - cross(mid, o.inertia @ mid)))
                attitude = attitude * from_rotation_vector(h * mid)
            left -= h
