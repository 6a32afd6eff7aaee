"""Pointing references: one body axis at a target, or the whole attitude."""

from __future__ import annotations

import math
from collections.abc import Container
from typing import Literal

from pydantic import model_validator

from formation_ros.astro.bodies import BODIES
from formation_ros.astro.hill import hill_to_inertial, hill_to_offset, transport_acceleration
from formation_ros.astro.rotations import (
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
    ZERO,
    Quat,
    Vec3,
    cross,
    inline,
    norm,
)
from formation_ros.vehicle.mission import Mission

_INERTIAL, _HILL, _LEADER = range(3)


class GroundSettings(Section):
    """A point that turns with the central body, and may travel along a great circle."""

    latitude: Angle
    longitude: Angle
    altitude: Length = 0.0
    speed: Speed = 0.0
    heading: Angle = 0.0


class Turning(Struct):
    attitude: Quat
    frame: int
    spin: Vec3
    coning: Vec3


class PointingSettings(Section):
    axis: Axis = (0.0, 0.0, 1.0)
    target: str | None = None  # leader, a body such as earth, or the name of a follower
    direction: Axis | None = None
    ground: GroundSettings | None = None
    attitude: Attitude | None = None
    frame: Literal["inertial", "hill", "leader"] = "inertial"
    spin: Rates = NOTHING
    coning: Rates = NOTHING
    _at_follower: bool = False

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

    def among(self, followers: Container[str]) -> None:
        """A follower may be called after the Sun, the Moon or Mars. The name is then its own."""
        self._at_follower = self.target in followers

    @property
    def _body(self) -> str | None:
        name = (self.target or "").lower()
        return name if name in BODIES and not self._at_follower else None

    @property
    def other_follower(self) -> str | None:
        return None if self.target == "leader" or self._body else self.target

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
        central, g = mission.environment.central, self.ground
        if self._body in (None, central.name) and mission.mean_motion == 0.0:
            name = central.name.capitalize()
            raise SettingError(f"without gravity there is no {name}. Point along a direction")
        if self._body == central.name:
            return [aim_at_centre.bind(leader, out)]
        from formation_ros.astro import targets

        if g is None:
            body = targets.far_body(str(self._body), central, mission.epoch, mission.duration)
            return [targets.aim_at_body.bind(body, leader, out)]
        place = g.latitude, g.longitude, g.altitude
        ground = targets.ground(central, mission.epoch, mission.duration, place, g.speed, g.heading)
        return [targets.aim_at_ground.bind(ground, leader, out)]


@kernel
def aim_at_centre(tick: StepClock, leader: LeaderState, out: Reference) -> None:
    """At the centre of the central body."""
    out.target_position_inertial = -leader.position_inertial
    out.target_velocity_inertial = -leader.velocity_inertial
    out.target_acceleration_inertial = -leader.acceleration_inertial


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
