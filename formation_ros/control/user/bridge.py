"""Between a controller's structs and a user's Python class."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np

from formation_ros.astro.hill import free_acceleration
from formation_ros.astro.rotations import inertial_to_body
from formation_ros.control.attitude import AttitudeLaw, attitude_error, attitude_law, free_torque
from formation_ros.control.base import Ports
from formation_ros.control.gains import attitude_bandwidth, position_bandwidth
from formation_ros.control.user.api import LawInput, LawSetup
from formation_ros.core.errors import RunError, SettingError
from formation_ros.core.plugins import describe, load_class
from formation_ros.core.text import printable
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import (
    FORCE_LIMITED,
    TORQUE_LIMITED,
    Command,
    LeaderState,
    Reference,
    State,
)
from formation_ros.kernels.struct import Array, Struct
from formation_ros.kernels.vector import Mat3, Vec3, inverse
from formation_ros.vehicle.mission import Craft
from formation_ros.vehicle.rigid_body import force_in_hill

_NEED_RATES = (
    "velocity_hill",
    "rate_body",
    "rate_error_body",
    "free_acceleration_hill",
    "free_angular_acceleration_body",
)


class Gathered(Struct):
    """The vectors and matrices of `LawInput`."""

    position_hill: Vec3
    velocity_hill: Vec3
    rate_body: Vec3
    body_to_hill: Mat3
    reference_position_hill: Vec3
    reference_velocity_hill: Vec3
    reference_acceleration_hill: Vec3
    attitude_error_body: Vec3
    rate_error_body: Vec3
    free_acceleration_hill: Vec3
    free_angular_acceleration_body: Vec3
    leader_position_inertial: Vec3
    leader_velocity_inertial: Vec3
    inertial_to_hill: Mat3
    hill_rate: Vec3
    last_force_hill: Vec3
    last_torque_body: Vec3


def _place(name: str) -> slice:
    field = Gathered.fields[name]
    return slice(field.offset, field.offset + field.words)


_VECTORS = {name: _place(name) for name, f in Gathered.fields.items() if f.kind is Vec3}
_MATRICES = {name: _place(name) for name, f in Gathered.fields.items() if f.kind is Mat3}


@kernel
def gather(
    tick: StepClock,
    model: AttitudeLaw,
    leader: LeaderState,
    reference: Reference,
    state: State,
    previous: Command,
    out: Gathered,
) -> None:
    """Work out what a user's class is given, which would be slow in Python."""
    position, velocity, q = state.position_hill, state.velocity_hill, state.attitude
    axes = leader.inertial_to_hill
    error, rate, _ = attitude_error(leader, reference, state)
    out.position_hill, out.velocity_hill, out.rate_body = position, velocity, state.rate_body
    out.body_to_hill = Mat3(
        inertial_to_body(q, axes.x), inertial_to_body(q, axes.y), inertial_to_body(q, axes.z)
    )
    out.reference_position_hill = reference.position_hill
    out.reference_velocity_hill = reference.velocity_hill
    out.reference_acceleration_hill = reference.acceleration_hill
    out.attitude_error_body, out.rate_error_body = error, state.rate_body - rate
    out.free_acceleration_hill = free_acceleration(model.gravity, leader, position, velocity)
    out.free_angular_acceleration_body = inverse(model.inertia) @ free_torque(model, leader, state)
    out.leader_position_inertial = leader.position_inertial
    out.leader_velocity_inertial = leader.velocity_inertial
    out.inertial_to_hill, out.hill_rate = axes, leader.hill_rate
    out.last_force_hill = force_in_hill(previous.force, previous.frame, leader, q)
    out.last_torque_body = previous.torque_body


class Bridge:
    """One instance of a user's class, and the calls of one of its methods.

    Put `gathering` before the Python call that uses `ask`.
    """

    def __init__(
        self,
        located: str,
        method: str,
        parameters: dict[str, Any],
        craft: Craft,
        ports: Ports,
        *,
        key: str,
        has_rates: bool = True,
    ) -> None:
        name = located.rpartition(":")[2]
        # A new limit or noise builds the calls again during a run, and the object outlasts that.
        if ports.kept.get("law", ())[:2] != (located, parameters):
            instance = _construct(located, method, parameters, craft, key)
            ports.kept["law"] = located, deepcopy(parameters), instance
        instance = ports.kept["law"][2]
        self._method: Callable[[LawInput], Any] = getattr(instance, method)
        self._who, self._ports = f"{craft.name}: {name}.{method}", ports
        self._has_rates, self._time = has_rates, 0.0
        self.gathered = Gathered()
        inputs = ports.leader, ports.reference, ports.state, ports.previous
        self.gathering = gather.bind(attitude_law(craft, None), *inputs, self.gathered)

    def ask(self, tick: StepClock) -> Any:
        """What the method returns for the inputs of this step."""
        values, status = self.gathered.raw.copy(), self._ports.previous.status
        if not self._has_rates:
            for name in _NEED_RATES:
                values[_VECTORS[name]] = np.nan
        self._time = tick.time
        now = LawInput(
            time=self._time + self._ports.lead,
            attitude=np.array(self._ports.state.attitude),
            force_limited=bool(status & FORCE_LIMITED),
            torque_limited=bool(status & TORQUE_LIMITED),
            **{name: values[place] for name, place in _VECTORS.items()},
            **{name: values[place].reshape(3, 3) for name, place in _MATRICES.items()},
        )
        try:
            return self._method(now)
        except (Exception, SystemExit) as error:
            raise self.fault(f"raised {_one_line(error)}") from None

    def fault(self, what: str) -> RunError:
        return RunError(f"{self._who}, at {self._time:g} s, {what}")

    def numbers(self, value: Any, name: str) -> Array:
        """Something that the method returned, as real numbers."""
        try:
            array = np.asarray(value)
        except (ValueError, TypeError):
            array = np.asarray(None)
        if array.dtype.kind not in "fiub":
            raise self.fault(f"returned {name} as {printable(value)}. Return real numbers")
        return array.astype(float, copy=False)


def _construct(
    located: str, method: str, parameters: dict[str, Any], craft: Craft, key: str
) -> Any:
    name = located.rpartition(":")[2]
    try:
        kind = load_class(located)
    except SettingError as error:
        raise SettingError(str(error), key) from None
    if not callable(getattr(kind, method, None)):
        raise SettingError(f"{name} has no method {method}(self, now). Add it", key)
    try:
        return kind(_setup(craft), **deepcopy(parameters))
    except (Exception, SystemExit) as error:
        message = f"{name}(setup, **parameters) raised {_one_line(error)}"
        raise SettingError(message, "parameters" if parameters else key) from None


def _one_line(error: BaseException) -> str:
    return " ".join(describe(error).split())[:600]


def _setup(craft: Craft) -> LawSetup:
    return LawSetup(
        name=craft.name,
        mass=craft.mass,
        inertia_body=np.array(craft.inertia),
        max_force=craft.max_force,
        max_torque=craft.max_torque,
        dt=craft.mission.dt,
        mean_motion=craft.mission.mean_motion,
        position_bandwidth=position_bandwidth(craft),
        attitude_bandwidth=attitude_bandwidth(craft),
    )
