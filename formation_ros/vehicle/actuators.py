"""Turns a command into the load on the body: limits, then errors, wheels and thrusters."""

from __future__ import annotations

import math
from typing import Annotated, Literal

from pydantic import Field, model_validator

from formation_ros.astro.rotations import body_to_inertial, from_rotation_vector, inertial_to_body
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import NOTHING, Angles, Force, NotNegative, Number, Section, Torque
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import Command, LeaderState
from formation_ros.kernels.noise import stream
from formation_ros.kernels.struct import Rows, Struct, copy
from formation_ros.kernels.vector import Quat, Vec3, componentwise, inline
from formation_ros.vehicle.faults import ActuatorFault, Weakness, strength, weaknesses
from formation_ros.vehicle.limits import Limits, enforce
from formation_ros.vehicle.mid_step import mid_step_attitudes
from formation_ros.vehicle.mission import Mission
from formation_ros.vehicle.plant import Plant
from formation_ros.vehicle.rigid_body import Body, Load
from formation_ros.vehicle.thrusters import ThrusterSettings, fire
from formation_ros.vehicle.wheels import WheelSettings, spin

_Scale = Annotated[Number, Field(ge=0, le=10)]


class ActuatorSettings(Section):
    max_force: Annotated[Force, NotNegative] | None = None
    max_torque: Annotated[Torque, NotNegative] | None = None
    limit: Literal["norm", "axis"] = "norm"
    force_scale: _Scale = 1.0
    torque_scale: _Scale = 1.0
    misalignment: Angles = NOTHING
    thrusters: ThrusterSettings | None = None
    wheels: WheelSettings | None = None
    faults: list[ActuatorFault] = []

    @model_validator(mode="after")
    def _fit_together(self) -> ActuatorSettings:
        if self.wheels and self.thrusters and self.thrusters.steer:
            message = "the wheels give the torque. Remove them or this key"
            raise SettingError(message, "thrusters", "steer")
        for place, fault in enumerate(self.faults):
            count = 3
            if fault.actuator == "thruster":
                count = len(self.thrusters.mounts()) if self.thrusters else 0
            elif fault.actuator == "wheel":
                count = len(self.wheels.spin_axes()) if self.wheels else 0
            if count == 0:
                message = f"the craft has no {fault.actuator}s. Add them, or use force or torque"
                raise SettingError(message, "faults", place, "actuator")
            if fault.index is not None and fault.index >= count:
                message = f"there are {count}, counted from 0. Use 0 to {count - 1}"
                raise SettingError(message, "faults", place, "index")
        return self

    @property
    def thrusters_steer(self) -> bool:
        """Whether the thrusters give the torque too."""
        if self.thrusters is None or self.wheels:
            return False
        steer = self.thrusters.steer
        return bool(self.thrusters.reach()[1].all()) if steer is None else steer

    def limits(self) -> Limits:
        """What the controller may ask for."""
        force = math.inf if self.max_force is None else self.max_force
        torque = math.inf if self.max_torque is None else self.max_torque
        if self.thrusters:
            forces, torques = self.thrusters.reach()
            # Where no force comes without a torque, one thruster's is the best guide.
            single = max(math.hypot(*thrust) for _, thrust in self.thrusters.mounts())
            force = min(force, min(forces[forces > 0.0], default=single))
            if self.thrusters_steer:
                torque = min(torque, *torques[torques > 0.0])
        if self.wheels:
            torque = min(torque, self.wheels.reach())
        return Limits(max_force=force, max_torque=torque, per_axis=self.limit == "axis")

    def calls(
        self, mission: Mission, name: str, leader: LeaderState, command: Command, plant: Plant
    ) -> Calls:
        """Fill in `plant.load` for the step that ends now, at which `leader` is."""
        body, load = plant.body, plant.load
        calls: Calls = [actuate.bind(Ideal(limits=self.limits()), command, load)]
        scaled = self.force_scale != 1.0 or self.torque_scale != 1.0
        if scaled or any(self.misalignment) or self.faults:
            errors = Errors(
                force_scale=self.force_scale,
                torque_scale=self.torque_scale,
                turn=from_rotation_vector(Vec3(*self.misalignment)),
                force_faults=weaknesses(self.faults, "force"),
                torque_faults=weaknesses(self.faults, "torque"),
            )
            calls.append(distort.bind(errors, leader, body, load))
        if self.wheels:
            wheels = self.wheels.build(body, weaknesses(self.faults, "wheel"))
            calls.append(spin.bind(wheels, body, load))
        if self.thrusters:
            key, faults = (
                stream(mission.seed, name, "thrusters"),
                weaknesses(self.faults, "thruster"),
            )
            try:
                built = self.thrusters.build(
                    mission.dt, key, body.mass, self.thrusters_steer, faults
                )
            except SettingError as error:
                raise SettingError(str(error), "thrusters", *error.key) from None
            calls.append(fire.bind(built, leader, body, load))
        return calls


class Ideal(Struct):
    limits: Limits
    command: Command


class Errors(Struct):
    force_scale: float
    torque_scale: float
    turn: Quat
    force_faults: Rows[Weakness]
    torque_faults: Rows[Weakness]


@kernel
def actuate(tick: StepClock, actuators: Ideal, command: Command, load: Load) -> None:
    safe = actuators.command
    copy(safe, command)
    enforce(actuators.limits, safe)
    load.force = safe.force
    load.frame = safe.frame
    load.torque_body = safe.torque_body


@inline
def _weakened(faults: Rows[Weakness], time: float, v_body: Vec3) -> Vec3:
    left = Vec3(strength(faults, 0, time), strength(faults, 1, time), strength(faults, 2, time))
    return componentwise(left, v_body)


@kernel
def distort(tick: StepClock, errors: Errors, leader: LeaderState, body: Body, load: Load) -> None:
    time = tick.time - 0.5 * tick.dt
    to_body = mid_step_attitudes(leader, body, load.frame, tick.dt)[1]
    force = _weakened(errors.force_faults, time, body_to_inertial(to_body, load.force))
    torque = _weakened(errors.torque_faults, time, load.torque_body)
    load.force = errors.force_scale * inertial_to_body(
        to_body, body_to_inertial(errors.turn, force)
    )
    load.torque_body = errors.torque_scale * body_to_inertial(errors.turn, torque)
