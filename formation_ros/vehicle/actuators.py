"""A follower's `actuators`: the limits on its command, and the equipment that carries it out."""

from __future__ import annotations

import math
from typing import Annotated, Literal

from pydantic import Field, model_validator

from formation_ros.astro.rotations import from_rotation_vector
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import NOTHING, Angles, Force, NotNegative, Number, Section, Torque
from formation_ros.kernels.kernel import StepClock, kernel, wide
from formation_ros.kernels.messages import Command
from formation_ros.kernels.noise import stream
from formation_ros.kernels.vector import ZERO, Vec3, cross, norm
from formation_ros.vehicle.equipment import Equipment, Errors
from formation_ros.vehicle.faults import ActuatorFault, weaknesses
from formation_ros.vehicle.limits import Limits, limited, usable
from formation_ros.vehicle.mission import Mission
from formation_ros.vehicle.rigid_body import Body, Load
from formation_ros.vehicle.thrusters import ThrusterSettings
from formation_ros.vehicle.wheels import WheelSettings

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
        if self.wheels and self.wheels.unload:
            self._can_unload()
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

    def _can_unload(self) -> None:
        fix = "Use thrusters with layout: couples, or units that act off the centre of mass"
        if self.thrusters is None:
            raise SettingError(f"thrusters do that, and there are none. {fix}", "wheels", "unload")
        if not any(norm(cross(*m)) > 1e-9 * norm(m[1]) for m in self.thrusters.mounts()):
            message = "every thruster pushes through the centre of mass, so none gives a torque"
            raise SettingError(f"{message}. {fix}", "wheels", "unload")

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

    @property
    def _has_errors(self) -> bool:
        scaled = self.force_scale != 1.0 or self.torque_scale != 1.0
        return scaled or any(self.misalignment) or bool(self.faults)

    @property
    def are_ideal(self) -> bool:
        """Whether the body gets exactly the command, within its limits."""
        return not (self._has_errors or self.wheels or self.thrusters)

    def equipment(self, mission: Mission, name: str, body: Body) -> Equipment:
        """Also gives `body` the momentum with which the wheels start."""
        equipment = Equipment(has_errors=self._has_errors)
        if self._has_errors:
            equipment.errors = Errors(
                force_scale=self.force_scale,
                torque_scale=self.torque_scale,
                turn=from_rotation_vector(Vec3(*self.misalignment)),
                force_faults=weaknesses(self.faults, "force"),
                torque_faults=weaknesses(self.faults, "torque"),
            )
        if self.wheels:
            equipment.wheels = self.wheels.build(body, weaknesses(self.faults, "wheel"))
        if self.thrusters:
            key, faults = (
                stream(mission.seed, name, "thrusters"),
                weaknesses(self.faults, "thruster"),
            )
            try:
                equipment.thrusters = self.thrusters.build(
                    mission.dt, key, body.mass, self.thrusters_steer, faults
                )
            except SettingError as error:
                raise SettingError(str(error), "thrusters", *error.key) from None
        return equipment


@wide
@kernel
def actuate(tick: StepClock, limits: Limits, command: Command, load: Load) -> None:
    """Take the command within the limits, or zero if it is not finite."""
    if usable(command):
        load.frame = command.frame
        load.force = limited(command.force, limits.max_force, limits.per_axis)
        load.torque_body = limited(command.torque_body, limits.max_torque, limits.per_axis)
    else:
        load.force, load.frame, load.torque_body = ZERO, 0, ZERO
