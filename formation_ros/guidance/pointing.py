"""Pointing references: one body axis at a target, or the whole attitude."""

from __future__ import annotations

import math
from typing import Literal

from pydantic import model_validator

from formation_ros.astro import earth
from formation_ros.astro.hill import hill_to_inertial, hill_to_offset, transport_acceleration
from formation_ros.astro.rotations import (
    body_to_inertial,
    conjugate,
    from_axes,
    from_rotation_vector,
    inertial_to_body,
)
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import (
    NOTHING,
    Angle,
    Attitude,
    Axis,
    Length,
    Rates,
    Section,
    Speed,
)
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import (
    POINT_ALONG,
    POINT_AT_TARGET,
    POINT_ATTITUDE,
    LeaderState,
    Reference,
)
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import (
    NO_ROTATION,
    Z_AXIS,
    ZERO,
    Quat,
    Vec3,
    cross,
    dot,
    inline,
    norm,
    unit,
)
from formation_ros.vehicle.mission import Mission

_INERTIAL, _HILL, _LEADER = range(3)


class GroundSettings(Section):
    """A point that turns with the Earth, and may travel along a great circle."""

    latitude: Angle
    longitude: Angle
    altitude: Length = 0.0
    speed: Speed = 0.0
    heading: Angle = 0.0


class Ground(Struct):
    position_fixed: Vec3  # At time 0, on Earth-fixed axes
    travel_rate_fixed: Vec3
    earth_angle: float


class Turning(Struct):
    attitude: Quat
    frame: int
    spin: Vec3
    coning: Vec3


class PointingSettings(Section):
    axis: Axis = (0.0, 0.0, 1.0)
    target: str | None = None  # leader, earth or the name of a follower
    direction: Axis | None = None
    ground: GroundSettings | None = None
    attitude: Attitude | None = None
    frame: Literal["inertial", "hill", "leader"] = "inertial"
    spin: Rates = NOTHING
    coning: Rates = NOTHING

    @model_validator(mode="after")
    def _one_aim(self) -> PointingSettings:
        if [self.target, self.direction, self.ground, self.attitude].count(None) != 3:
            raise SettingError("give exactly one of target, direction, ground and attitude")
        if self.attitude is None and (self.frame != "inertial" or any(self.spin + self.coning)):
            raise SettingError("frame, spin and coning go with attitude only. Remove them")
        if self.ground and abs(self.ground.latitude) > math.pi / 2:
            raise SettingError("must be between -90 deg and 90 deg", "ground", "latitude")
        if self.target and self.target.lower() in ("leader", "earth"):
            self.target = self.target.lower()
        return self

    @property
    def other_follower(self) -> str | None:
        return None if self.target in ("leader", "earth") else self.target

    def calls(
        self, mission: Mission, leader: LeaderState, out: Reference, other: Reference | None
    ) -> Calls:
        """`other` is the reference of the follower that is the target."""
        out.pointing, out.axis_body = POINT_AT_TARGET, Vec3(*self.axis)
        if self.attitude:
            out.pointing = POINT_ATTITUDE
            frame = {"inertial": _INERTIAL, "hill": _HILL, "leader": _LEADER}[self.frame]
            turning = Turning(
                attitude=self.attitude, frame=frame, spin=self.spin, coning=self.coning
            )
            return [aim_attitude.bind(turning, leader, out)]
        if self.direction:
            out.pointing, out.target_position_inertial = POINT_ALONG, Vec3(*self.direction)
            return []
        if other is not None:
            return [aim_at_follower.bind(leader, other, out)]
        if self.target == "leader":
            return []
        if mission.mean_motion == 0.0:
            raise SettingError("without gravity there is no Earth. Point along a direction")
        return [aim_at_ground.bind(self._ground(mission), leader, out)]

    def _ground(self, mission: Mission) -> Ground:
        if self.ground is None:
            return Ground()  # The Earth's centre
        g = self.ground
        position = earth.geodetic_to_fixed(g.latitude, g.longitude, g.altitude)
        east = Vec3(-math.sin(g.longitude), math.cos(g.longitude), 0.0)
        course = math.sin(g.heading) * east + math.cos(g.heading) * cross(unit(position), east)
        return Ground(
            position_fixed=position,
            travel_rate_fixed=cross(position, g.speed * course) / max(dot(position, position), 1.0),
            earth_angle=earth.rotation_angle(mission.epoch),
        )


@kernel
def aim_at_ground(tick: StepClock, ground: Ground, leader: LeaderState, out: Reference) -> None:
    travel, spin = ground.travel_rate_fixed, earth.ROTATION_RATE * Z_AXIS
    position = body_to_inertial(from_rotation_vector(tick.time * travel), ground.position_fixed)
    over_ground = cross(travel, position)
    velocity = over_ground + cross(spin, position)
    acceleration = cross(travel + spin, over_ground) + cross(spin, velocity)
    fixed = from_rotation_vector(ground.earth_angle * Z_AXIS + tick.time * spin)
    out.target_position_inertial = body_to_inertial(fixed, position) - leader.position_inertial
    out.target_velocity_inertial = body_to_inertial(fixed, velocity) - leader.velocity_inertial
    out.target_acceleration_inertial = (
        body_to_inertial(fixed, acceleration) - leader.acceleration_inertial
    )


@kernel
def aim_at_follower(tick: StepClock, leader: LeaderState, other: Reference, out: Reference) -> None:
    """At the other's reference. The controller corrects this with the other's own broadcast."""
    position, velocity = other.position_hill, other.velocity_hill
    offset, offset_rate = hill_to_offset(leader, position, velocity)
    acceleration = other.acceleration_hill + transport_acceleration(leader, position, velocity)
    out.target_position_inertial = offset
    out.target_velocity_inertial = offset_rate
    out.target_acceleration_inertial = hill_to_inertial(leader, acceleration)


@kernel
def aim_attitude(tick: StepClock, turning: Turning, leader: LeaderState, out: Reference) -> None:
    """frame * cone(t) * attitude * cone(t)^-1 * spin(t), with its rate and acceleration."""
    frame, rate, rate_dot = NO_ROTATION, ZERO, ZERO
    if turning.frame == _HILL:
        frame = from_axes(leader.inertial_to_hill)
        rate, rate_dot = leader.hill_rate, leader.hill_rate_dot
    elif turning.frame == _LEADER:
        frame, rate, rate_dot = leader.attitude, leader.rate_body, leader.rate_dot_body
    if norm(turning.coning) + norm(turning.spin) == 0.0:
        attitude, rate, rate_dot = _then(frame, rate, rate_dot, turning.attitude, ZERO)
    else:
        cone = from_rotation_vector(tick.time * turning.coning)
        spin = from_rotation_vector(tick.time * turning.spin)
        attitude, rate, rate_dot = _then(frame, rate, rate_dot, cone, turning.coning)
        back = turning.attitude * conjugate(cone)
        attitude, rate, rate_dot = _then(attitude, rate, rate_dot, back, -turning.coning)
        attitude, rate, rate_dot = _then(attitude, rate, rate_dot, spin, turning.spin)
    out.attitude = attitude
    out.rate_body = rate
    out.rate_dot_body = rate_dot


@inline
def _then(
    attitude: Quat, rate: Vec3, rate_dot: Vec3, turn: Quat, turn_rate: Vec3
) -> tuple[Quat, Vec3, Vec3]:
    """Follow an attitude by a turn that goes on at a constant body rate."""
    carried = inertial_to_body(turn, rate)
    carried_dot = inertial_to_body(turn, rate_dot) + cross(carried, turn_rate)
    return attitude * turn, carried + turn_rate, carried_dot
