"""The `constraint` law: the Udwadia-Kalaba force, evaluated at the middle of each hold."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, JsonValue, ValidationInfo, field_validator, model_validator

from formation_ros.control.approach import approach_calls
from formation_ros.control.attitude import attitude_law
from formation_ros.control.base import FeedbackLaw, Ports
from formation_ros.control.constraint import pd_add_on
from formation_ros.control.constraint.look_ahead import at_mid_hold
from formation_ros.control.constraint.nominal import nominal_system
from formation_ros.control.constraint.udwadia_kalaba import (
    Constraints,
    ConstraintSignals,
    SeparationSignals,
    control_constraint,
)
from formation_ros.control.gains import Feedback, position_bandwidth, position_feedback
from formation_ros.control.signals import named
from formation_ros.control.stability.loop import LinearLoop, on_each_axis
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


class ConstraintKeys(FeedbackLaw):
    """The law without add-ons. It is also the nominal law of `sliding`."""

    bandwidth: Annotated[Rate, Positive] | None = None
    alpha: Annotated[PerSecond, Positive] | None = None
    beta: Annotated[PerSecondSquared, Positive] | None = None
    spin_damping: Annotated[PerSecond, NotNegative] | None = None
    predict: bool = True
    constraints: str | None = None
    parameters: dict[str, JsonValue] = {}

    position_keys: ClassVar[tuple[str, ...]] = ("bandwidth", "alpha", "beta")
    attitude_keys: ClassVar[tuple[str, ...]] = ("attitude_bandwidth", "alpha", "beta")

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

    def _stated(self, kp: float) -> tuple[float, float]:
        """Beta and alpha. `kp` is the stiffness if neither is stated."""
        beta = self.beta or (0.25 * self.alpha**2 if self.alpha else kp)
        return beta, self.alpha or 2.0 * beta**0.5

    def _stated_feedback(self, default: Feedback) -> Feedback:
        beta, alpha = self._stated(default.kp)
        return Feedback(kp=beta, kd=alpha, max_acceleration=default.max_acceleration)

    def position_gains(self, craft: Craft) -> list[tuple[float, float]]:
        bandwidth = self.bandwidth or position_bandwidth(craft)
        return [] if self.constraints else [self._stated(bandwidth**2)]

    def attitude_gains(self, craft: Craft) -> tuple[float, float]:
        return self._stated(super().attitude_gains(craft)[0])

    def _built_in(self, craft: Craft) -> Constraints:
        bandwidth = self.bandwidth or position_bandwidth(craft)
        orbit = position_feedback(craft, kp=bandwidth**2, kd=2.0 * bandwidth)
        attitude = attitude_law(craft, self.attitude_bandwidth)
        spin_damping = 0.5 * attitude.gains.kd if self.spin_damping is None else self.spin_damping
        return Constraints(
            orbit=self._stated_feedback(orbit),
            pointing=self._stated_feedback(attitude.gains),
            spin_damping=spin_damping,
            acquire_orbit=orbit,
            acquire_attitude=attitude,
            mass=craft.mass,
            inverse_inertia=inverse(craft.inertia),
            may_acquire=self.fallback,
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
        signals = named(ConstraintSignals, ports.signals)
        calls.append(control_constraint.bind(*inputs, ports.command, signals))
        return calls + approach_calls(self, craft, ports)

    def loops(self, craft: Craft) -> list[LinearLoop]:
        def loop(name: str, kp: float, kd: float, turns: bool) -> LinearLoop:
            gains = on_each_axis(kp), on_each_axis(kd)
            return LinearLoop(name, *gains, turns, inertial=True, mid_hold=self.predict)

        kp, kd = super().attitude_gains(craft)
        loops = [loop("attitude", kp, kd, turns=True)]
        if self.constraints:
            return loops
        stated = self.alpha or self.beta
        if self.fallback or not stated:
            bandwidth = self.bandwidth or position_bandwidth(craft)
            position = loop("position", bandwidth**2, 2.0 * bandwidth, turns=False)
            loops.insert(0, position._replace(when="during acquisition" if stated else ""))
        if stated:
            loops += [loop("constraint", *self._stated(0.0), turns) for turns in (False, True)]
        if self.spin_damping:  # The default is slower than the attitude loop
            loops.append(loop("spin", 0.0, self.spin_damping, turns=True))
        return loops

    def retuned(self, craft: Craft, loop: str, factor: float) -> dict[str, Any]:
        beta, alpha = self._stated(0.0)
        keys: dict[str, dict[str, Any]] = {
            "position": {"bandwidth": factor * (self.bandwidth or position_bandwidth(craft))},
            "attitude": {"attitude_bandwidth": factor * super().attitude_gains(craft)[0] ** 0.5},
            "constraint": {"alpha": factor * alpha, "beta": factor**2 * beta},
            "spin": {"spin_damping": factor * (self.spin_damping or 0.0)},
        }
        return keys[loop]


class Settings(ConstraintKeys):
    type: Literal["constraint"]
    pd: Annotated[pd_add_on.PdSettings | None, BeforeValidator(switch)] = None

    @property
    def _own_signals(self) -> tuple[str, ...]:
        return tuple((SeparationSignals if self.constraints else ConstraintSignals).fields)

    @property
    def signal_names(self) -> tuple[str, ...]:
        return self._own_signals + (tuple(pd_add_on.AddOnSignals.fields) if self.pd else ())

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
            signals=named(pd_add_on.AddOnSignals, ports.signals, after=len(self._own_signals)),
        )
        return [*calls, *self.constraint_calls(craft, nominal_ports), add_on]

    def loops(self, craft: Craft) -> list[LinearLoop]:
        if self.pd is None:
            return super().loops(craft)
        kp, kd = map(on_each_axis, FeedbackLaw.attitude_gains(self, craft))
        following = [self.pd.loop(craft, self.predict), LinearLoop("attitude", kp, kd, turns=True)]
        return [loop._replace(modelled=True) for loop in super().loops(craft)] + following

    def retuned(self, craft: Craft, loop: str, factor: float) -> dict[str, Any]:
        if self.pd and loop == "pd":
            return {"pd": self.pd.faster(craft, factor)}
        return super().retuned(craft, loop, factor)
