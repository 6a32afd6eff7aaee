"""Six-degree-of-freedom motion, as an offset from a leader that is carried along.

The offset keeps micrometres that an absolute position would lose to round-off.
"""

import math
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, TypeVar

from formation_ros.astro.coasting import NYSTROM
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
from formation_ros.kernels.vector import (
    ZERO,
    Mat3,
    Quat,
    Vec3,
    cross,
    dot,
    inline,
    inverse,
    jit,
    transpose,
)

# For each stage: its weights at the end and half-way, and when the next stage is
RUNGE_KUTTA = (
    (1 / 6, 5 / 24, 0.5),
    (1 / 3, 1 / 6, 0.5),
    (1 / 3, 1 / 6, 1.0),
    (1 / 6, -1 / 24, 0.0),
)
_Source = TypeVar("_Source")
Stages = tuple[Vec3, Vec3, Vec3]  # At the start, the middle and the end of a substep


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
    principal_axes: int  # 1 only if the inertia is diagonal, which saves time
    switches: ClassVar[tuple[str, ...]] = ("wheel_momentum_body", "principal_axes")


def new_body(mass: float, inertia: Mat3, **state: Any) -> Body:
    diagonal = not any(inertia[i][j] for i in range(3) for j in range(3) if i != j)
    inertias = {"inertia": inertia, "inverse_inertia": inverse(inertia)}
    return Body(mass=mass, principal_axes=diagonal, **inertias, **state)


@inline
def inertia_times(body: Body, m: Mat3, v: Vec3) -> Vec3:
    """`m @ v`, where `m` is the body's inertia or its inverse."""
    return Vec3(m.x.x * v.x, m.y.y * v.y, m.z.z * v.z) if body.principal_axes != 0 else m @ v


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
    # A further force on inertial axes: sine sin(frequency t) + cosine cos(frequency t)
    frequency: float  # rad/s; 0 without one
    sine_inertial: Vec3  # N
    cosine_inertial: Vec3
    switches: ClassVar[tuple[str, ...]] = ("wheel_momentum_rate_body", "mass_rate", "frequency")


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
def rotate(
    field: Gravity,
    leader_body: LeaderBody,
    body: Body,
    h: float,
    torques: Callable[[_Source, int, Vec3, Vec3], tuple[Vec3, Vec3]],
    source: _Source,
) -> Quat:
    """Turn the body by the classical Runge-Kutta rule. Returns its attitude half-way.

    For each stage, `torques` gets the body's rate and the wheels' momentum. It returns the torque
    on the body and the rate of that momentum.
    """
    start, start_rate = body.attitude, body.rate_body
    position, velocity, pull = ZERO, ZERO, ZERO
    if field.extended_body != 0:
        position = leader_body.position_inertial + body.offset_inertial
        velocity = leader_body.velocity_inertial + body.offset_rate_inertial
        pull = oblate_gravity(field, position)
    attitude, rate, end, end_rate, middle, t = start, start_rate, start, start_rate, start, 0.0
    stored = end_stored = body.wheel_momentum_body
    for stage in range(4):
        weight, middle_weight, ahead = RUNGE_KUTTA[stage]
        torque, storing = torques(source, stage, rate, stored)
        torque -= cross(rate, inertia_times(body, body.inertia, rate) + stored)
        if field.extended_body != 0:
            position_body = inertial_to_body(attitude, position + t * (velocity + 0.5 * t * pull))
            torque += gradient_torque(field, body.inertia, position_body)
        slope = attitude_rate(attitude, rate)
        rate_slope = inertia_times(body, body.inverse_inertia, torque)
        end, end_rate = _turned(end, weight * h, slope), end_rate + weight * h * rate_slope
        middle, t = _turned(middle, middle_weight * h, slope), ahead * h
        attitude, rate = _turned(start, t, slope), start_rate + t * rate_slope
        stored = body.wheel_momentum_body
        if dot(storing, storing) != 0.0:
            stored, end_stored = stored + t * storing, end_stored + weight * h * storing
    body.attitude = normalise(end)
    body.rate_body = end_rate
    body.wheel_momentum_body = end_stored
    return middle


@jit
def _small_terms(
    environment: Environment,
    leader_body: LeaderBody,
    body: Body,
    load: Load,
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
    if load.frequency != 0.0:
        sine, cosine = math.sin(load.frequency * time), math.cos(load.frequency * time)
        on_body += (sine * load.sine_inertial + cosine * load.cosine_inertial) / mass
    return on_leader, on_body


@inline
def _acceleration(
    environment: Environment,
    leader_body: LeaderBody,
    body: Body,
    load: Load,
    other_inertial: Vec3,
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
    on_body = (force + other_inertial) / mass
    beyond_j2 = field.degree > 2 or field.extended_body != 0
    if beyond_j2 or environment.acts_on_surfaces != 0 or load.frequency != 0.0:
        small = _small_terms(environment, leader_body, body, load, r, v, attitude, mass, time)
        on_leader, on_body = on_leader + small[0], on_body + small[1]
    pull = oblate_gravity(field, r.leader)
    return _Pair(pull + on_leader, (oblate_gravity(field, position) - pull) + (on_body - on_leader))


@inline
def translated(
    environment: Environment,
    leader_body: LeaderBody,
    body: Body,
    load: Load,
    others_inertial: Stages,
    attitudes: tuple[Quat, Quat, Quat],
    time: float,
    h: float,
) -> tuple[_Pair, _Pair]:
    """The positions and velocities after `h`, by Nystrom's fourth-order rule.

    It needs three evaluations of gravity where the classical rule needs four.
    """
    r = _Pair(leader_body.position_inertial, body.offset_inertial)
    v = _Pair(leader_body.velocity_inertial, body.offset_rate_inertial)
    a = mean_gain = mean_a = _Pair(ZERO, ZERO)
    (first, middle, last), (first_other, middle_other, last_other) = attitudes, others_inertial
    for stage in range(3):
        ahead, position_weight, velocity_weight = NYSTROM[stage]
        t = ahead * h
        a = _acceleration(
            environment,
            leader_body,
            body,
            load,
            first_other if stage == 0 else middle_other if stage == 1 else last_other,
            _moved(r, t, _moved(v, 0.5 * t, a)),
            _moved(v, t, a),
            first if stage == 0 else middle if stage == 1 else last,
            body.mass + t * load.mass_rate if load.mass_rate != 0.0 else body.mass,
            time + t,
        )
        mean_gain = _moved(mean_gain, position_weight * h, a)
        mean_a = _moved(mean_a, velocity_weight, a)
    return _moved(r, h, _moved(v, 1.0, mean_gain)), _moved(v, h, mean_a)


@inline
def translate(
    environment: Environment,
    leader_body: LeaderBody,
    body: Body,
    load: Load,
    others_inertial: Stages,
    attitudes: tuple[Quat, Quat, Quat],
    time: float,
    h: float,
) -> None:
    """Move both under `load.force` and the other forces."""
    r, v = translated(environment, leader_body, body, load, others_inertial, attitudes, time, h)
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
