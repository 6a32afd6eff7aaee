"""Six-degree-of-freedom motion, as an offset from a leader that is carried along.

The offset keeps micrometres that an absolute position would lose to round-off.
"""

import math
from typing import NamedTuple

from formation_ros.astro.environment import Environment, Surface, surface_acceleration
from formation_ros.astro.gravity import (
    Gravity,
    extended_body_force,
    gradient_torque,
    higher_gravity,
    oblate_gravity,
)
from formation_ros.astro.hill import hill_axes, hill_to_inertial, hill_to_offset, offset_to_hill
from formation_ros.astro.rotations import (
    attitude_rate,
    body_to_inertial,
    inertial_to_body,
    normalise,
)
from formation_ros.kernels.messages import FRAME_BODY, FRAME_HILL, LeaderState, State
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import ZERO, Mat3, Quat, Vec3, cross, inline, jit, norm, transpose

MAX_SUBSTEP = 5.0  # s
MAX_SUBSTEP_TURN = 0.025  # rad
_MAX_TURN_SUBSTEPS = 1000.0  # A diverging spin must not stall the run
# For each stage: its weights at the end and half-way, and when the next stage is
_RUNGE_KUTTA = (
    (1 / 6, 5 / 24, 0.5),
    (1 / 3, 1 / 6, 0.5),
    (1 / 3, 1 / 6, 1.0),
    (1 / 6, -1 / 24, 0.0),
)
# For each stage: when it is, and its weights in position and in velocity
_NYSTROM = ((0.0, 1 / 6, 1 / 6), (0.5, 1 / 3, 2 / 3), (1.0, 0.0, 1 / 6))


class Body(Struct):
    mass: float  # kg
    inertia: Mat3  # kg m^2, body axes
    inverse_inertia: Mat3
    offset_inertial: Vec3  # m
    offset_rate_inertial: Vec3  # m/s
    attitude: Quat
    rate_body: Vec3  # rad/s
    wheel_momentum_body: Vec3  # N m s
    surface: Surface


class LeaderBody(Struct):
    """The leader, as the origin of the offset."""

    position_inertial: Vec3
    velocity_inertial: Vec3
    held_acceleration_inertial: Vec3  # Too small to be worth evaluating within a step
    mass: float  # kg
    surface: Surface


class Load(Struct):
    """What acts on a body, constant over a step."""

    force: Vec3  # N
    frame: int  # FRAME_*: the axes in which the force stays fixed
    torque_body: Vec3  # N m, the wheels' share included
    wheel_momentum_rate_body: Vec3  # N m: minus the wheels' share of the torque
    disturbance_inertial: Vec3  # N
    mass_rate: float  # kg/s, negative while propellant is used


class _Pair(NamedTuple):
    """A position, velocity or acceleration: the leader's, and the body's less the leader's."""

    leader: Vec3
    offset: Vec3


@inline
def _moved(a: _Pair, h: float, slope: _Pair) -> _Pair:
    return _Pair(a.leader + h * slope.leader, a.offset + h * slope.offset)


@inline
def _turned(q: Quat, h: float, slope: Quat) -> Quat:
    return Quat(q.w + h * slope.w, q.x + h * slope.x, q.y + h * slope.y, q.z + h * slope.z)


@inline
def _rotate(field: Gravity, leader_body: LeaderBody, body: Body, load: Load, h: float) -> Quat:
    """Turn the body by the classical Runge-Kutta rule. Returns its attitude half-way."""
    start, start_rate = body.attitude, body.rate_body
    position, velocity, pull = ZERO, ZERO, ZERO
    if field.extended_body != 0:
        position = leader_body.position_inertial + body.offset_inertial
        velocity = leader_body.velocity_inertial + body.offset_rate_inertial
        pull = oblate_gravity(field, position)
    attitude, rate, end, end_rate, middle, t = start, start_rate, start, start_rate, start, 0.0
    for stage in range(4):
        weight, middle_weight, ahead = _RUNGE_KUTTA[stage]
        wheels = body.wheel_momentum_body + t * load.wheel_momentum_rate_body
        torque = load.torque_body - cross(rate, body.inertia @ rate + wheels)
        if field.extended_body != 0:
            position_body = inertial_to_body(attitude, position + t * (velocity + 0.5 * t * pull))
            torque += gradient_torque(field, body.inertia, position_body)
        slope, rate_slope = attitude_rate(attitude, rate), body.inverse_inertia @ torque
        end, end_rate = _turned(end, weight * h, slope), end_rate + weight * h * rate_slope
        middle, t = _turned(middle, middle_weight * h, slope), ahead * h
        attitude, rate = _turned(start, t, slope), start_rate + t * rate_slope
    body.attitude = normalise(end)
    body.rate_body = end_rate
    body.wheel_momentum_body += h * load.wheel_momentum_rate_body
    return middle


@jit
def _small_terms(
    environment: Environment,
    leader_body: LeaderBody,
    body: Body,
    r: _Pair,
    v: _Pair,
    attitude: Quat,
    mass: float,
    time: float,
) -> tuple[Vec3, Vec3]:
    """The leader's and the body's accelerations beyond J2, kept out of the plain path's way."""
    field, position, on_leader, on_body = environment.gravity, r.leader + r.offset, ZERO, ZERO
    if field.degree > 2:
        on_leader, on_body = higher_gravity(field, r.leader), higher_gravity(field, position)
    if field.extended_body != 0:
        extra = extended_body_force(field, body.inertia, inertial_to_body(attitude, position))
        on_body += body_to_inertial(attitude, extra) / mass
    if environment.acts_on_surfaces != 0:
        on_leader += surface_acceleration(
            environment, leader_body.surface, leader_body.mass, r.leader, v.leader, time
        )
        on_body += surface_acceleration(
            environment, body.surface, mass, position, v.leader + v.offset, time
        )
    return on_leader, on_body


@inline
def _acceleration(
    environment: Environment,
    leader_body: LeaderBody,
    body: Body,
    load: Load,
    r: _Pair,
    v: _Pair,
    attitude: Quat,
    mass: float,
    time: float,
) -> _Pair:
    field, position, force = environment.gravity, r.leader + r.offset, load.force
    if load.frame == FRAME_BODY:
        force = body_to_inertial(attitude, force)
    elif load.frame == FRAME_HILL and field.mu != 0.0:
        force = transpose(hill_axes(r.leader, v.leader)) @ force
    on_leader = leader_body.held_acceleration_inertial
    on_body = (force + load.disturbance_inertial) / mass
    if field.degree > 2 or field.extended_body != 0 or environment.acts_on_surfaces != 0:
        small = _small_terms(environment, leader_body, body, r, v, attitude, mass, time)
        on_leader, on_body = on_leader + small[0], on_body + small[1]
    pull = oblate_gravity(field, r.leader)
    return _Pair(pull + on_leader, (oblate_gravity(field, position) - pull) + (on_body - on_leader))


@jit
def propagate(
    environment: Environment,
    leader_body: LeaderBody,
    body: Body,
    load: Load,
    time: float,
    dt: float,
) -> None:
    """Move the leader and the body from `time` by `dt`.

    Each substep turns the body, then moves both by Nystrom's fourth-order rule, which
    needs three evaluations of gravity where the classical rule needs four.
    """
    turns = norm(body.rate_body) * abs(dt) * (1.0 / MAX_SUBSTEP_TURN)
    turns = turns if turns < _MAX_TURN_SUBSTEPS else _MAX_TURN_SUBSTEPS
    substeps, h = 1, dt
    if abs(dt) > MAX_SUBSTEP or turns > 1.0:
        substeps = math.ceil(max(abs(dt) / MAX_SUBSTEP, turns))
        h = dt / substeps
    for substep in range(substeps):
        first = body.attitude
        middle = _rotate(environment.gravity, leader_body, body, load, h)
        r = _Pair(leader_body.position_inertial, body.offset_inertial)
        v = _Pair(leader_body.velocity_inertial, body.offset_rate_inertial)
        a = mean_gain = mean_a = _Pair(ZERO, ZERO)
        for stage in range(3):
            ahead, position_weight, velocity_weight = _NYSTROM[stage]
            t = ahead * h
            a = _acceleration(
                environment,
                leader_body,
                body,
                load,
                _moved(r, t, _moved(v, 0.5 * t, a)),
                _moved(v, t, a),
                first if stage == 0 else middle if stage == 1 else body.attitude,
                body.mass + t * load.mass_rate,
                time + substep * h + t,
            )
            mean_gain = _moved(mean_gain, position_weight * h, a)
            mean_a = _moved(mean_a, velocity_weight, a)
        r, v = _moved(r, h, _moved(v, 1.0, mean_gain)), _moved(v, h, mean_a)
        leader_body.position_inertial, body.offset_inertial = r.leader, r.offset
        leader_body.velocity_inertial, body.offset_rate_inertial = v.leader, v.offset
        body.mass += h * load.mass_rate


@inline
def force_in_hill(force: Vec3, frame: int, leader: LeaderState, attitude: Quat) -> Vec3:
    if frame == FRAME_HILL:
        return force
    if frame == FRAME_BODY:
        force = body_to_inertial(attitude, force)
    return leader.inertial_to_hill @ force


@inline
def force_in_body(force: Vec3, frame: int, leader: LeaderState, attitude: Quat) -> Vec3:
    if frame == FRAME_BODY:
        return force
    if frame == FRAME_HILL:
        force = hill_to_inertial(leader, force)
    return inertial_to_body(attitude, force)


@inline
def state_to_body(leader: LeaderState, state: State, body: Body) -> None:
    offset, offset_rate = hill_to_offset(leader, state.position_hill, state.velocity_hill)
    body.offset_inertial = offset
    body.offset_rate_inertial = offset_rate
    body.attitude = state.attitude
    body.rate_body = state.rate_body


@inline
def body_to_state(leader: LeaderState, body: Body, state: State) -> None:
    position, velocity = offset_to_hill(leader, body.offset_inertial, body.offset_rate_inertial)
    state.position_hill = position
    state.velocity_hill = velocity
    state.attitude = body.attitude
    state.rate_body = body.rate_body
