"""The `plant` and `hardware` sections, and the interface to a vehicle."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Protocol

from numpy.typing import ArrayLike
from pydantic import SerializeAsAny, model_validator

from formation_ros.core.errors import SettingError
from formation_ros.core.settings import (
    NOTHING,
    NotNegative,
    Position,
    Positive,
    Section,
    Speed,
    Time,
    one_of,
)
from formation_ros.kernels.struct import Array
from formation_ros.kernels.vector import Vec3

KINDS = {
    "simulated": "formation_ros.drivers.simulated",
    "odometry": "formation_ros.drivers.odometry",
    "px4": "formation_ros.drivers.px4.settings",
    "basilisk": "formation_ros.drivers.basilisk",
}


@dataclass(frozen=True)
class VehicleState:
    """One sample from a vehicle, in the lab's axes (ENU or NED, as the driver's `frame` says)."""

    position: ArrayLike  # m
    attitude: ArrayLike  # Quaternion w, x, y, z, from body to lab axes
    velocity: ArrayLike | None = None  # m/s, lab axes; left out, it is taken from the positions
    rate: ArrayLike | None = None  # rad/s, body axes; left out, it is taken from the attitudes
    age: float = 0.0  # s since the sample was taken


class Device(Protocol):
    """No method may block."""

    def open(self) -> None: ...

    def read(self) -> VehicleState | None:
        """The newest sample, or None if none has come since the last call."""

    def write(self, force_body: Array, torque_body: Array) -> None: ...

    def close(self) -> None: ...


class PlantSettings(Section):
    type: str

    is_hardware: ClassVar[bool] = False  # Hardware runs on the wall clock


class Boundary(Section):
    """A box on the fleet's axes (east, north, up), measured from the origin."""

    min: Position
    max: Position

    @model_validator(mode="after")
    def _ordered(self) -> Boundary:
        if any(low > high for low, high in zip(self.min, self.max, strict=True)):
            raise SettingError("each value of min must be at most that of max. Swap them", "min")
        return self


class HardwareSettings(PlantSettings):
    frame: Literal["enu", "ned"] = "enu"
    planar: bool = False
    origin: Position = NOTHING
    boundary: Boundary | None = None
    max_speed: Annotated[Speed, Positive] | None = None
    state_timeout: Annotated[Time, Positive] = 0.5
    command_timeout: Annotated[Time, Positive] | None = None
    smoothing: Annotated[Time, NotNegative] = 0.1

    is_hardware: ClassVar[bool] = True

    def device(self) -> Device | None:
        """A new device, not yet open. None if it needs a ROS node, which then makes it."""
        raise NotImplementedError

    def within_reach(self, force: Vec3, torque: Vec3) -> tuple[Vec3, Vec3]:
        """As much of a body wrench as the vehicle can be asked for."""
        return force, torque


AnyPlant = Annotated[SerializeAsAny[PlantSettings], one_of(KINDS, "formation_ros.drivers.user")]
