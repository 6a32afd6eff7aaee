"""What a user's law is given: worked out by a kernel, and then put into a `LawInput`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

import numpy as np

from formation_ros.astro.hill import free_acceleration
from formation_ros.astro.rotations import inertial_to_body
from formation_ros.control.attitude import AttitudeLaw, attitude_error, attitude_law, free_torque
from formation_ros.control.base import Ports
from formation_ros.control.gains import attitude_bandwidth, position_bandwidth
from formation_ros.control.user.api import LawInput, LawSetup, Neighbour
from formation_ros.kernels.kernel import Calls, StepClock, kernel, wide
from formation_ros.kernels.messages import (
    FORCE_LIMITED,
    TORQUE_LIMITED,
    Broadcast,
    Command,
    LeaderState,
    Reference,
    State,
)
from formation_ros.kernels.struct import QUAT_WORDS, Array, Struct
from formation_ros.kernels.vector import Mat3, Quat, Vec3, inline, inverse
from formation_ros.vehicle.mission import Craft
from formation_ros.vehicle.rigid_body import force_in_hill


class Gathered(Struct):
    """The fields of `LawInput` that have a fixed size. `law_input` follows their order."""

    time: float
    force_limited: float
    torque_limited: float
    position_hill: Vec3
    velocity_hill: Vec3
    attitude: Annotated[Array, 4]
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
    leader_attitude: Annotated[Array, 4]
    leader_rate_body: Vec3


class Gathering(Struct):
    model: AttitudeLaw
    inverse_inertia: Mat3
    lead: float  # s from the tick to the moment of the inputs
    has_rates: int
    has_turning: int  # Whether the fields of `TURNING` are wanted, which take most of the time
    switches: ClassVar[tuple[str, ...]] = ("has_rates", "has_turning")


def _place(kind: type[Struct], name: str) -> slice:
    field = kind.fields[name]
    return slice(field.offset, field.offset + field.words)


TURNING = {
    "body_to_hill",
    "attitude_error_body",
    "rate_error_body",
    "free_angular_acceleration_body",
}
_ARRAYS = [_place(Gathered, name) for name, f in Gathered.fields.items() if f.words > 1]
_MATRICES = [index for index, place in enumerate(_ARRAYS) if place.stop - place.start == 9]
_HEARD = {name: _place(Broadcast, name) for name in Broadcast.fields}
_HEARD_ATTITUDE = [_HEARD["attitude"].start + word for word in QUAT_WORDS]


@inline
def scalar_first(out: Array, q: Quat) -> None:
    out[0], out[1], out[2], out[3] = q.w, q.x, q.y, q.z


@wide
@kernel
def gather(
    tick: StepClock,
    given: Gathering,
    leader: LeaderState,
    reference: Reference,
    state: State,
    previous: Command,
    out: Gathered,
) -> None:
    """Work out what a user's class is given, which would be slow in Python."""
    position, velocity, q = state.position_hill, state.velocity_hill, state.attitude
    axes, model = leader.inertial_to_hill, given.model
    out.time = tick.time + given.lead
    out.force_limited = 1.0 if previous.status & FORCE_LIMITED else 0.0
    out.torque_limited = 1.0 if previous.status & TORQUE_LIMITED else 0.0
    out.position_hill, out.velocity_hill, out.rate_body = position, velocity, state.rate_body
    scalar_first(out.attitude, q)
    out.reference_position_hill = reference.position_hill
    out.reference_velocity_hill = reference.velocity_hill
    out.reference_acceleration_hill = reference.acceleration_hill
    out.free_acceleration_hill = free_acceleration(model.gravity, leader, position, velocity)
    out.leader_position_inertial = leader.position_inertial
    out.leader_velocity_inertial = leader.velocity_inertial
    out.inertial_to_hill, out.hill_rate = axes, leader.hill_rate
    out.last_force_hill = force_in_hill(previous.force, previous.frame, leader, q)
    out.last_torque_body = previous.torque_body
    scalar_first(out.leader_attitude, leader.attitude)
    out.leader_rate_body = leader.rate_body
    if given.has_turning != 0:
        error, rate, _ = attitude_error(leader, reference, state)
        out.attitude_error_body, out.rate_error_body = error, state.rate_body - rate
        out.body_to_hill = Mat3(
            inertial_to_body(q, axes.x), inertial_to_body(q, axes.y), inertial_to_body(q, axes.z)
        )
        torque = free_torque(model, leader, state)
        out.free_angular_acceleration_body = given.inverse_inertia @ torque
    if given.has_rates == 0:
        unknown = Vec3(math.nan, math.nan, math.nan)
        out.velocity_hill = out.rate_body = out.rate_error_body = unknown
        out.free_acceleration_hill = out.free_angular_acceleration_body = unknown


def arrays_over(values: Array) -> list[Array]:
    """Views of a copy of `Gathered.raw`, one for each of its vectors and matrices."""
    arrays = [values[place] for place in _ARRAYS]
    for index in _MATRICES:
        arrays[index] = arrays[index].reshape(3, 3)
    return arrays


def law_input(numbers: Any, arrays: Sequence[Array], neighbours: dict[str, Neighbour]) -> LawInput:
    """`numbers` start as `Gathered` does. The constructor's keywords would take thrice as long."""
    now = object.__new__(LawInput)
    now.time = numbers[0]
    now.force_limited = numbers[1] != 0.0
    now.torque_limited = numbers[2] != 0.0
    (
        now.position_hill,
        now.velocity_hill,
        now.attitude,
        now.rate_body,
        now.body_to_hill,
        now.reference_position_hill,
        now.reference_velocity_hill,
        now.reference_acceleration_hill,
        now.attitude_error_body,
        now.rate_error_body,
        now.free_acceleration_hill,
        now.free_angular_acceleration_body,
        now.leader_position_inertial,
        now.leader_velocity_inertial,
        now.inertial_to_hill,
        now.hill_rate,
        now.last_force_hill,
        now.last_torque_body,
        now.leader_attitude,
        now.leader_rate_body,
    ) = arrays
    now.neighbours = neighbours
    return now


class Inputs:
    """Once its `calls` have run, `gathered` holds this step's inputs."""

    def __init__(
        self,
        craft: Craft,
        ports: Ports,
        has_rates: bool = True,
        into: Gathered | None = None,
        turning: bool = True,
    ) -> None:
        self.gathered, self.radio = into or Gathered(), ports.radio
        self._numbers = self.gathered.raw.data  # Gives Python's floats, and faster than an array
        model = attitude_law(craft, None)
        given = Gathering(
            model=model,
            inverse_inertia=inverse(model.inertia),
            lead=ports.lead,
            has_rates=has_rates,
            has_turning=turning,
        )
        read = ports.leader, ports.reference, ports.state, ports.previous
        self.calls: Calls = [gather.bind(given, *read, self.gathered)]

    def read(self) -> LawInput:
        """With arrays of its own."""
        return self.filled(arrays_over(self.gathered.raw.copy()))

    def filled(self, arrays: Sequence[Array]) -> LawInput:
        """With these, from `arrays_over`."""
        return law_input(self._numbers, arrays, {} if self.radio is None else self._neighbours())

    def _neighbours(self) -> dict[str, Neighbour]:
        assert self.radio is not None
        heard, names = self.radio.heard, self.radio.names
        rows = heard.rows.raw[: heard.count].copy()
        senders = rows.view(np.int64)[:, _HEARD["sender"].start].tolist()
        return {
            names[sender]: Neighbour(
                age=row.item(_HEARD["age"].start),
                position_hill=row[_HEARD["position_hill"]],
                velocity_hill=row[_HEARD["velocity_hill"]],
                attitude=attitude,
                rate_body=row[_HEARD["rate_body"]],
                values=row[_HEARD["values"]],
            )
            for sender, row, attitude in zip(senders, rows, rows.take(_HEARD_ATTITUDE, axis=1))
        }


def law_setup(craft: Craft) -> LawSetup:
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
