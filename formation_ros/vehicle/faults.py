"""When a fault acts, and how much of an actuator it leaves."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, TypeVar

from pydantic import model_validator

from formation_ros.core.errors import SettingError
from formation_ros.core.settings import Fraction, NotNegative, Section, Time, Whole
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import inline

_W = TypeVar("_W", bound="Window")


class Window(Section):
    start: Annotated[Time, NotNegative] = 0.0
    end: Annotated[Time, NotNegative] | None = None

    @model_validator(mode="after")
    def _ordered(self: _W) -> _W:
        if self.end is not None and self.end <= self.start:
            raise SettingError(f"it must come after the start, {self.start:g} s", "end")
        return self

    @property
    def until(self) -> float:
        return math.inf if self.end is None else self.end


class ActuatorFault(Window):
    actuator: Literal["force", "torque", "thruster", "wheel"]
    index: Annotated[Whole, NotNegative] | None = None
    strength: Fraction = 0.0


class Weakness(Struct):
    start: float
    end: float
    index: int  # -1 for all
    strength: float


def weaknesses(faults: Sequence[ActuatorFault], actuator: str) -> Rows[Weakness]:
    own = [fault for fault in faults if fault.actuator == actuator]
    rows = Rows(Weakness, len(own))
    for row, fault in zip(rows, own, strict=True):
        row.start, row.end, row.strength = fault.start, fault.until, fault.strength
        row.index = -1 if fault.index is None else fault.index
    return rows


@inline
def strength(faults: Rows[Weakness], index: int, time: float) -> float:
    left = 1.0
    for i in range(len(faults)):
        fault = faults[i]
        if fault.start <= time < fault.end and (fault.index < 0 or fault.index == index):
            left *= fault.strength
    return left


@inline
def next_change(faults: Rows[Weakness], after: float) -> float:
    """When a fault next begins or ends; infinite if none does."""
    soonest = math.inf
    for i in range(len(faults)):
        edge = faults[i].start if faults[i].start > after else faults[i].end
        if edge > after:
            soonest = min(soonest, edge)
    return soonest
