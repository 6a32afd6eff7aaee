"""Flies a rigid body through a step under a constant load, in as many substeps as it needs."""

from formation_ros.astro.environment import Environment
from formation_ros.kernels.vector import ZERO, Vec3, dot, inline, jit
from formation_ros.vehicle.rigid_body import (
    Body,
    LeaderBody,
    Load,
    inertia_times,
    rotate,
    translate,
    translated,
)
from formation_ros.vehicle.substeps import (
    MAX_SUBSTEP,
    MAX_TURN,
    air_pace,
    is_brief,
    nutation_rate,
    orbit_pace,
    substep,
    turn_pace,
)


@inline
def _steady(load: Load, stage: int, rate: Vec3, stored: Vec3) -> tuple[Vec3, Vec3]:
    return load.torque_body, load.wheel_momentum_rate_body


@inline
def pace(
    environment: Environment, leader_body: LeaderBody, body: Body, load: Load, torque: Vec3
) -> float:
    """The substeps a second that every motion but the wheels' nutation needs."""
    r, v = leader_body.position_inertial, leader_body.velocity_inertial
    own_r, own_v = r + body.offset_inertial, v + body.offset_rate_inertial
    field, air = environment.gravity, environment.density_scale
    orbits = max(orbit_pace(field, r, v), orbit_pace(field, own_r, own_v))
    if air != 0.0:
        orbits = max(orbits, air_pace(air, leader_body.surface, leader_body.mass, r, v))
        orbits = max(orbits, air_pace(air, body.surface, body.mass, own_r, own_v))
    turning = turn_pace(body.rate_body, body.inverse_inertia @ torque)
    loading = max(abs(load.frequency), -load.mass_rate / body.mass) * (1.0 / MAX_TURN)
    return max(max(1.0 / MAX_SUBSTEP, orbits), max(turning, loading))


@inline
def _next_substep(
    environment: Environment, leader_body: LeaderBody, body: Body, load: Load, left: float
) -> float:
    stored, storing = body.wheel_momentum_body, load.wheel_momentum_rate_body
    has_wheels = dot(stored, stored) + dot(storing, storing) > 0.0
    plain = environment.density_scale == 0.0 and load.frequency == 0.0 and load.mass_rate == 0.0
    rate_dot = inertia_times(body, body.inverse_inertia, load.torque_body)
    if plain and not has_wheels and is_brief(environment.gravity, body.rate_body, rate_dot, left):
        return left
    needed = pace(environment, leader_body, body, load, load.torque_body)
    if has_wheels:
        stored_next = stored + substep(left, needed) * storing
        nutation = max(
            nutation_rate(body.inertia, stored), nutation_rate(body.inertia, stored_next)
        )
        needed = max(needed, nutation / MAX_TURN)
    return substep(left, needed)


@jit
def propagate_leader(
    environment: Environment,
    leader_body: LeaderBody,
    body: Body,
    load: Load,
    time: float,
    dt: float,
) -> None:
    """As `propagate`, when `body` is the leader's own, so that there is no offset to work out."""
    left, none = dt, (ZERO, ZERO, ZERO)
    while abs(left) > 0.0:
        h, now = _next_substep(environment, leader_body, body, load, left), time + (dt - left)
        rotate(environment.gravity, leader_body, body, h, _steady, load)
        attitudes = body.attitude, body.attitude, body.attitude  # They act on the offset alone
        r, v = translated(environment, leader_body, body, load, none, attitudes, now, h)
        leader_body.position_inertial, leader_body.velocity_inertial = r.leader, v.leader
        left -= h


@jit
def propagate(
    environment: Environment,
    leader_body: LeaderBody,
    body: Body,
    load: Load,
    time: float,
    dt: float,
) -> None:
    """Move the leader and the body from `time` by `dt`. Each substep is chosen anew."""
    field, left, other = environment.gravity, dt, load.disturbance_inertial
    while abs(left) > 0.0:
        h, first = _next_substep(environment, leader_body, body, load, left), body.attitude
        middle = rotate(field, leader_body, body, h, _steady, load)
        others, attitudes = (other, other, other), (first, middle, body.attitude)
        translate(environment, leader_body, body, load, others, attitudes, time + (dt - left), h)
        left -= h
