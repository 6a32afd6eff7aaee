"""Reaction wheels with torque and momentum limits."""

from __future__ import annotations

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from formation_ros.core.errors import SettingError
from formation_ros.core.settings import Axis, Positive, Section, Torque, quantity
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.struct import Array, Rows, Struct
from formation_ros.kernels.vector import ZERO, Vec3, cross, dot, norm, vec3
from formation_ros.vehicle.faults import Weakness, strength
from formation_ros.vehicle.rigid_body import Body, Load

MAX_WHEELS = 8
_Momentum = Annotated[float, quantity("N*m*s")]
_PYRAMID = [(1.0, 1.0, 1.0), (-1.0, 1.0, 1.0), (-1.0, -1.0, 1.0), (1.0, -1.0, 1.0)]


class Wheel(Struct):
    axis: Vec3
    share: Vec3  # Its row of the pseudo-inverse of the axes
    momentum: float  # N m s


class Wheels(Struct):
    units: Rows[Wheel]
    faults: Rows[Weakness]
    max_torque: float
    max_momentum: float
    decouple: int
    last_step: int  # -1 before the first


class WheelSettings(Section):
    max_torque: Annotated[Torque, Positive]
    max_momentum: Annotated[_Momentum, Positive]
    layout: Literal["axes", "pyramid"] = "axes"
    axes: Annotated[list[Axis], Field(min_length=1, max_length=MAX_WHEELS)] | None = None
    momentum: list[_Momentum] | None = None
    decouple: bool = True

    @model_validator(mode="after")
    def _possible_start(self) -> WheelSettings:
        count = len(self.spin_axes())
        if self.momentum is not None and len(self.momentum) != count:
            raise SettingError(f"expected {count} values, one for each wheel", "momentum")
        for index, momentum in enumerate(self.momentum or ()):
            if abs(momentum) > self.max_momentum:
                message = f"it is past max_momentum, {self.max_momentum:g} N*m*s. Lower it"
                raise SettingError(message, "momentum", index)
        return self

    def spin_axes(self) -> Array:
        if self.axes:
            return np.array(self.axes)
        return np.eye(3) if self.layout == "axes" else np.array(_PYRAMID) / math.sqrt(3.0)

    def _shares(self) -> list[Vec3]:
        return [vec3(row) for row in np.linalg.pinv(self.spin_axes().T, 1e-6)]

    def reach(self) -> float:
        """The torque that the set gives about every axis that it spans."""
        return self.max_torque / max(map(norm, self._shares()))

    def build(self, body: Body, faults: Rows[Weakness]) -> Wheels:
        """Also gives `body` the momentum with which the wheels start."""
        axes = self.spin_axes()
        units = Rows(Wheel, len(axes))
        for index, (unit, share) in enumerate(zip(units, self._shares(), strict=True)):
            unit.axis, unit.share = vec3(axes[index]), share
            unit.momentum = self.momentum[index] if self.momentum else 0.0
            body.wheel_momentum_body += unit.momentum * unit.axis
        return Wheels(
            units=units,
            faults=faults,
            max_torque=self.max_torque,
            max_momentum=self.max_momentum,
            decouple=self.decouple,
            last_step=-1,
        )


@kernel
def spin(tick: StepClock, wheels: Wheels, body: Body, load: Load) -> None:
    """Replace the wanted torque by what the wheels' motors give."""
    elapsed = (tick.step - wheels.last_step) * tick.dt if wheels.last_step >= 0 else 0.0
    wheels.last_step = tick.step
    if elapsed <= 0.0:
        return
    wanted, units, most = load.torque_body, wheels.units, wheels.max_momentum
    if wheels.decouple != 0:  # Cancel the wheels' gyroscopic torque, as it is at mid-step
        turning = wanted - cross(body.rate_body, body.inertia @ body.rate_body)
        rate = body.rate_body + 0.5 * elapsed * (body.inverse_inertia @ turning)
        stored = body.wheel_momentum_body - 0.5 * elapsed * wanted
        wanted += cross(rate, stored - 0.5 * elapsed * cross(rate, stored))
    largest = wheels.max_torque
    for i in range(len(units)):
        largest = max(largest, abs(dot(units[i].share, wanted)))
    wanted *= wheels.max_torque / largest  # Shortening it keeps its direction
    torque = ZERO
    for i in range(len(units)):
        unit = units[i]
        given = dot(unit.share, wanted) * strength(wheels.faults, i, tick.time - 0.5 * tick.dt)
        momentum = max(-most, min(unit.momentum - given * elapsed, most))
        torque += (unit.momentum - momentum) / elapsed * unit.axis
        unit.momentum = momentum
    load.torque_body = torque
    load.wheel_momentum_rate_body = -torque
