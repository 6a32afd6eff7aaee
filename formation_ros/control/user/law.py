"""A law that is the user's own Python class, with a method `step`."""

from __future__ import annotations

from functools import cache
from typing import Any

from pydantic import JsonValue, ValidationInfo, field_validator

from formation_ros.control.attitude import attitude_law, control_attitude
from formation_ros.control.base import LAWS, LawSettings, Ports
from formation_ros.control.user.api import LawOutput
from formation_ros.control.user.bridge import Bridge
from formation_ros.core.errors import SettingError
from formation_ros.core.plugins import locate
from formation_ros.core.settings import suggestion, surroundings
from formation_ros.core.text import printable
from formation_ros.kernels.kernel import Calls, PythonCall, StepClock
from formation_ros.kernels.messages import FRAME_BODY, FRAME_HILL, FRAME_INERTIAL, MAX_SIGNALS
from formation_ros.vehicle.mission import Craft

ENTRY_POINTS = "formation_ros.laws"
_FORCES = {"force_hill": FRAME_HILL, "force_inertial": FRAME_INERTIAL, "force_body": FRAME_BODY}


@cache
def registered_laws() -> dict[str, str]:
    """`module:Class` by lower-case name, for every law that an installed package offers."""
    from importlib.metadata import entry_points

    points = entry_points(group=ENTRY_POINTS)
    return {point.name.lower(): point.value.partition("[")[0].replace(" ", "") for point in points}


class Settings(LawSettings):
    """Reading these runs none of the user's code: only `calls` does."""

    parameters: dict[str, JsonValue] = {}
    signals: list[str] = []
    measure_rates: bool = True

    @field_validator("type", mode="before")
    @classmethod
    def _a_class(cls, given: Any, info: ValidationInfo) -> str:
        name = str(given).strip()
        if ":" not in name and name.lower() in registered_laws():
            return name.lower()
        if name.endswith(".py"):
            raise SettingError(f"name the class too, as in {printable(name + ':MyLaw', 200)}")
        located = locate(name, surroundings(info).folder)
        if located is None:
            fix = suggestion(given, [*LAWS, *registered_laws()])
            raise SettingError(
                f"{printable(given)} is not known. {fix} (or name a class, as in my_law.py:MyLaw)"
            )
        return located

    @field_validator("signals")
    @classmethod
    def _signal_names(cls, names: list[str]) -> list[str]:
        if len(names) > MAX_SIGNALS:
            raise SettingError(f"a law has at most {MAX_SIGNALS} signals. Remove some")
        for index, name in enumerate(names):
            if not (name.isascii() and name.isidentifier()) or name in names[:index]:
                fix = "Use letters, digits and underscores, and each name once"
                raise SettingError(f"{printable(name)} cannot name a signal. {fix}", index)
        return names

    @property
    def needs_rates(self) -> bool:  # type: ignore[override]
        return self.measure_rates

    @property
    def controls_attitude(self) -> bool:
        """Whether it does is known only from what `step` returns, so `calls` sees to it."""
        return True

    @property
    def signal_names(self) -> tuple[str, ...]:
        return tuple(self.signals)

    def calls(self, craft: Craft, ports: Ports) -> Calls:
        located = self.type if ":" in self.type else registered_laws()[self.type]
        if ":" not in located:
            fix = "Its package must register it as module:Class"
            raise SettingError(f"the entry point {located} names no class. {fix}", "type")
        bridge = Bridge(
            located, "step", self.parameters, craft, ports, key="type", has_rates=self.needs_rates
        )

        def step(tick: StepClock) -> None:
            _apply(bridge, bridge.ask(tick), ports, self.signals)

        calls: Calls = [bridge.gathering, PythonCall(step)]
        if self.needs_rates:
            attitude = attitude_law(craft, self.attitude_bandwidth)
            inputs = ports.leader, ports.reference, ports.state
            calls.insert(0, control_attitude.bind(attitude, *inputs, ports.command))
        return calls


def _apply(bridge: Bridge, output: Any, ports: Ports, signals: list[str]) -> None:
    def vector(name: str) -> Any:
        array = bridge.numbers(getattr(output, name), name)
        if array.shape != (3,):
            raise bridge.fault(f"returned {name} with shape {array.shape}. Return three numbers")
        return array

    if not isinstance(output, LawOutput):
        fix = "Return a formation_ros.LawOutput, as in LawOutput(force_hill=force)"
        raise bridge.fault(f"returned {type(output).__name__}. {fix}")
    forces = [name for name in _FORCES if getattr(output, name) is not None]
    if len(forces) > 1:
        raise bridge.fault(f"returned {' and '.join(forces)}. Return one force")
    if forces:
        ports.command.force, ports.command.frame = vector(forces[0]), _FORCES[forces[0]]
    if output.torque_body is not None:
        ports.command.torque_body = vector("torque_body")
    for slot, name in enumerate(signals):
        try:
            ports.signals.values[slot] = float(output.signals[name])
        except (LookupError, TypeError, ValueError):
            fix = "Add it to LawOutput.signals, or take it out of the scenario"
            raise bridge.fault(f"returned no number for the signal {name}. {fix}") from None
