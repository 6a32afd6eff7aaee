"""The `constraint` law: the Udwadia-Kalaba force, evaluated at the middle of each hold."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, JsonValue, ValidationInfo, field_validator, model_validator

from formation_ros.control.approach import approach_calls
from formation_ros.control.attitude import attitude_law
from formation_ros.control.base import LawSettings, Ports
from formation_ros.control.constraint import pd_add_on
from formation_ros.control.constraint.look_ahead import at_mid_hold, mid_hold_step_limit
from formation_ros.control.constraint.nominal import nominal_system
from formation_ros.control.constraint.udwadia_kalaba import Constraints, control_constraint
from formation_ros.control.gains import (
    Feedback,
    held_step_limit,
    position_bandwidth,
    position_feedback,
)
from formation_ros.core.errors import SettingError
from formation_ros.core.plugins import locate
from formation_ros.core.settings import (
    NotNegative,
    PerSecond,
    PerSecondSquared,
    Positive,
    Rate,
    surroundings,
    switch,
)
from formation_ros.core.text import printable
from formation_ros.kernels.kernel import Calls
from formation_ros.kernels.vector import inverse
from formation_ros.vehicle.mission import Craft

_SEPARATION = tuple(f"separation_term_hill_{axis}_mps2" for axis in "xyz")


class ConstraintKeys(LawSettings):
    """The law without add-ons. It is also the nominal law of `sliding`."""

    bandwidth: Annotated[Rate, Positive] | None = None
    alpha: Annotated[PerSecond, Positive] | None = None
    beta: Annotated[PerSecondSquared, Positive] | None = None
    spin_damping: Annotated[PerSecond, NotNegative] | None = None
    predict: bool = True
    constraints: str | None = None
    parameters: dict[str, JsonValue] = {}

    @field_validator("constraints", mode="before")
    @classmethod
    def _a_class(cls, given: Any, info: ValidationInfo) -> str | None:
        if given is None:
            return None
        named = isinstance(given, str) and not given.endswith(".py")
        located = locate(given, surroundings(info).folder) if named else None
        if located is None:
            fix = "Write it as my_constraints.py:MyConstraints"
            raise SettingError(f"{printable(given)} names no Python class. {fix}")
        return located

    @model_validator(mode="after")
    def _nothing_ignored(self) -> ConstraintKeys:
        if self.parameters and not self.constraints:
            fix = "Name your class under constraints, or remove them"
            raise SettingError(f"these are for your own constraints. {fix}", "parameters")
        for key in ("alpha", "beta", "spin_damping"):
            if self.constraints and getattr(self, key) is not None:
                fix = "Remove it, or pass it under parameters"
                raise SettingError(f"your own constraints bring their own gains. {fix}", key)
        return self

    @property
    def controls_attitude(self) -> bool:
        return True

    def _stated(self, default: Feedback) -> Feedback:
        beta = self.beta or (0.25 * self.alpha**2 if self.alpha else default.kp)
        alpha = self.alpha or 2.0 * beta**0.5
        return Feedback(kp=beta, kd=alpha, max_acceleration=default.max_acceleration)

    def _built_in(self, craft: Craft) -> Constraints:
        bandwidth = self.bandwidth or position_bandwidth(craft)
        orbit = position_feedback(craft, kp=bandwidth**2, kd=2.0 * bandwidth)
        attitude = attitude_law(craft, self.attitude_bandwidth)
        spin_damping = 0.5 * attitude.gains.kd if self.spin_damping is None else self.spin_damping
        return Constraints(
            orbit=self._stated(orbit),
            pointing=self._stated(attitude.gains),
            spin_damping=spin_damping,
            acquire_orbit=orbit,
            acquire_attitude=attitude,
            mass=craft.mass,
            inverse_inertia=inverse(craft.inertia),
        )

    def constraint_calls(self, craft: Craft, ports: Ports) -> Calls:
        """They give the force on inertial axes."""
        calls: Calls = []
        if self.predict:
            call, ports = at_mid_hold(craft, ports)
            calls.append(call)
        if self.constraints:
            from formation_ros.control.constraint.user_constraints import user_constraint_calls

            return calls + user_constraint_calls(
                self.constraints, self.parameters, craft, ports, self.attitude_bandwidth
            )
        inputs = self._built_in(craft), ports.leader, ports.reference, ports.state
        calls.append(control_constraint.bind(*inputs, ports.command, ports.signals))
        return calls + approach_calls(craft, ports)

    def step_limit(self, craft: Craft) -> float:
        law = self._built_in(craft)
        loops = [law.acquire_attitude.gains]
        if not self.constraints:
            loops += [law.orbit, law.pointing, law.acquire_orbit]
        limit = mid_hold_step_limit if self.predict else held_step_limit
        spin = limit(0.0, law.spin_damping) if law.spin_damping else math.inf
        return min(spin, *(limit(gains.kp, gains.kd) for gains in loops))


class Settings(ConstraintKeys):
    type: Literal["constraint"]
    pd: Annotated[pd_add_on.PdSettings | None, BeforeValidator(switch)] = None

    @property
    def _own_signals(self) -> tuple[str, ...]:
        modes = () if self.constraints else ("acquiring_orbit", "acquiring_attitude")
        return (*_SEPARATION, *modes)

    @property
    def signal_names(self) -> tuple[str, ...]:
        return self._own_signals + (pd_add_on.SIGNALS if self.pd else ())

    def calls(self, craft: Craft, ports: Ports) -> Calls:
        if self.pd is None:
            return self.constraint_calls(craft, ports)
        nominal, calls, nominal_ports = nominal_system(craft, ports)
        add_on = self.pd.call(
            craft,
            ports,
            nominal,
            attitude_bandwidth=self.attitude_bandwidth,
            predict=self.predict,
            first_signal=len(self._own_signals),
        )
        return [*calls, *self.constraint_calls(craft, nominal_ports), add_on]

    def step_limit(self, craft: Craft) -> float:
        add_on = self.pd.step_limit(craft, self.predict) if self.pd else math.inf
        return min(super().step_limit(craft), add_on)
