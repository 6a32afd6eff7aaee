"""What a user's law returns: checked, put into a struct, and handed on by a kernel."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from formation_ros.control.attitude import attitude_law, control_attitude
from formation_ros.control.base import Ports
from formation_ros.control.radio import Outgoing
from formation_ros.control.user.api import LawOutput
from formation_ros.core.text import printable
from formation_ros.kernels.kernel import Calls, StepClock, kernel, wide
from formation_ros.kernels.messages import (
    FRAME_BODY,
    FRAME_HILL,
    FRAME_INERTIAL,
    MAX_SIGNALS,
    MAX_VALUES,
    Command,
    Signals,
)
from formation_ros.kernels.struct import Array, Struct
from formation_ros.kernels.vector import Vec3
from formation_ros.vehicle.mission import Craft

FORCES = {"force_hill": FRAME_HILL, "force_inertial": FRAME_INERTIAL, "force_body": FRAME_BODY}
NO_FORCE = -1  # In place of a frame
NO_CROSSLINK = "returned a broadcast, but there is no crosslink. Add one to the scenario"
_ARRAY, _FLOAT = np.ndarray, np.dtype(float)
_NOTHING = [0.0, 0.0, 0.0]
_pack_command = struct.Struct("3dq3dq").pack_into
_IN_HILL_WITHOUT_TORQUE = struct.pack("q3dq", FRAME_HILL, 0.0, 0.0, 0.0, 0)
_REST = len(_IN_HILL_WITHOUT_TORQUE)


class BadOutput(Exception):
    """Its text goes on from the law's name, as in "returned two forces. Return one"."""


class Wanted(Struct):
    """A `LawOutput`."""

    force: Vec3
    frame: int
    torque_body: Vec3
    has_torque: int
    signals: Annotated[Array, MAX_SIGNALS]
    broadcast: Annotated[Array, MAX_VALUES]


@wide
@kernel
def hand_on(tick: StepClock, wanted: Wanted, command: Command) -> None:
    """Put the law's force and torque into the command, as far as it gave them."""
    if wanted.frame != NO_FORCE:
        command.force, command.frame = wanted.force, wanted.frame
    if wanted.has_torque != 0:
        command.torque_body = wanted.torque_body


@kernel
def hand_on_numbers(tick: StepClock, wanted: Wanted, signals: Signals, outgoing: Outgoing) -> None:
    """Pass on the law's signals, and what it broadcasts."""
    for index in range(MAX_SIGNALS):
        signals.values[index] = wanted.signals[index]
    for index in range(MAX_VALUES):
        outgoing.values[index] = wanted.broadcast[index]


class Outputs:
    """Its `calls` turn `wanted` into the command. That keeps its values until the next `write`."""

    def __init__(
        self,
        craft: Craft,
        ports: Ports,
        attitude_bandwidth: float | None = None,
        has_rates: bool = True,
        signals: Sequence[str] = (),
        source: Wanted | None = None,
    ) -> None:
        self.wanted = source or Wanted(frame=NO_FORCE, broadcast=[math.nan] * MAX_VALUES)
        self.signals, self.has_radio = tuple(signals), ports.radio is not None
        self._memory, self._has_numbers = self.wanted.raw.data, bool(signals) or self.has_radio
        self._force, self._rest = self._memory[:3], self._memory[3:].cast("B")[:_REST]
        self.calls: Calls = [hand_on.bind(self.wanted, ports.command)]
        if has_rates:
            read = ports.leader, ports.reference, ports.state
            attitude = attitude_law(craft, attitude_bandwidth)
            self.calls.insert(0, control_attitude.bind(attitude, *read, ports.command))
        if self._has_numbers:
            outgoing = ports.radio.outgoing if ports.radio else Outgoing()
            self.calls.append(hand_on_numbers.bind(self.wanted, ports.signals, outgoing))

    def write(self, output: Any) -> None:
        """Raises `BadOutput`, and then changes nothing."""
        if type(output) is LawOutput and not self._has_numbers:  # The usual result, quickly
            force = output.force_hill
            if (
                output.force_inertial is output.force_body is output.torque_body is None
                and output.broadcast is None
                and type(force) is _ARRAY
            ):
                try:  # It takes three doubles and nothing else
                    self._force[:] = force  # type: ignore[call-overload]
                    self._rest[:] = _IN_HILL_WITHOUT_TORQUE
                    return
                except ValueError:
                    pass
        self._write_any(output)

    def _write_any(self, output: Any) -> None:
        if not isinstance(output, LawOutput):
            fix = "Return a formation_ros.LawOutput, as in LawOutput(force_hill=force)"
            raise BadOutput(f"returned {type(output).__name__}. {fix}")
        name, force, torque = "force_hill", output.force_hill, output.torque_body
        if output.force_inertial is not None or output.force_body is not None:
            name, *others = (name for name in FORCES if getattr(output, name) is not None)
            if others:
                raise BadOutput(f"returned {' and '.join([name, *others])}. Return one force")
            force = getattr(output, name)
        fx, fy, fz = _NOTHING if force is None else _three(force, name)
        tx, ty, tz = _NOTHING if torque is None else _three(torque, "torque_body")
        if self._has_numbers or output.broadcast is not None:
            self._write_numbers(output)
        frame = NO_FORCE if force is None else FORCES[name]
        _pack_command(self._memory, 0, fx, fy, fz, frame, tx, ty, tz, torque is not None)

    def _write_numbers(self, output: LawOutput) -> None:
        signals, values = [], []
        for name in self.signals:
            try:
                signals.append(float(output.signals[name]))
            except (LookupError, TypeError, ValueError):
                raise BadOutput(no_signal(name)) from None
        if output.broadcast is not None:
            if not self.has_radio:
                raise BadOutput(NO_CROSSLINK)
            array = real_numbers(output.broadcast, "broadcast")
            if array.ndim > 1 or array.size > MAX_VALUES:
                fix = f"Return up to {MAX_VALUES} numbers in a row"
                raise BadOutput(f"returned broadcast with shape {array.shape}. {fix}")
            values = array.ravel().tolist()
        signals += [0.0] * (MAX_SIGNALS - len(signals))
        values += [math.nan] * (MAX_VALUES - len(values))
        _pack_numbers(self._memory, _NUMBERS_AT, *signals, *values)


_pack_numbers = struct.Struct(f"{MAX_SIGNALS + MAX_VALUES}d").pack_into
_NUMBERS_AT = 8 * Wanted.fields["signals"].offset


def no_signal(name: str) -> str:
    fix = "Add it to LawOutput.signals, or take it out of the scenario"
    return f"returned no number for the signal {name}. {fix}"


def _three(value: Any, name: str) -> list[float]:
    if type(value) is not _ARRAY or value.dtype is not _FLOAT:
        value = real_numbers(value, name)
    if value.shape != (3,):
        raise BadOutput(f"returned {name} with shape {value.shape}. Return three numbers")
    numbers: list[float] = value.tolist()
    return numbers


def real_numbers(value: Any, name: str) -> Array:
    """Something that a user's method returned, as an array."""
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        raise BadOutput(f"returned {name} as {printable(value)}. Return real numbers")
    return array.astype(float, copy=False)
