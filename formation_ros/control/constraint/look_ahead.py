"""A law's inputs, moved on by the craft's own model: to the middle of the hold, for one."""

import math
from dataclasses import replace

from formation_ros.control.base import Ports
from formation_ros.guidance.extrapolate import extrapolate
from formation_ros.kernels.kernel import Call, StepClock, kernel
from formation_ros.kernels.messages import Command, LeaderState, Measurement, Reference
from formation_ros.kernels.struct import Struct, copy
from formation_ros.kernels.vector import jit, norm
from formation_ros.vehicle.mission import Craft
from formation_ros.vehicle.model import Model, craft_model, forecast

_LONG_STEP = 0.05  # rad of the orbit. Below it, the reference's own series is enough


class Ahead(Struct):
    model: Model
    dt: float  # s
    long_step: int
    leader: LeaderState
    reference: Reference
    state: Measurement


@jit
def _swing(ahead: Reference, start: Reference, rate: float, dt: float) -> None:
    """In place of the short series of `extrapolate`, motion that swings at the orbit's rate.

    Free relative motion does, and so does the Earth as the leader sees it.
    """
    cosine, sine = math.cos(rate * dt), math.sin(rate * dt) / rate
    second, third = (1.0 - cosine) / rate**2, (dt - sine) / rate**2  # Near dt^2 / 2 and dt^3 / 6
    v, a, jerk = start.velocity_hill, start.acceleration_hill, start.jerk_hill
    ahead.position_hill = start.position_hill + dt * v + second * a + third * jerk
    ahead.velocity_hill = v + sine * a + second * jerk
    ahead.acceleration_hill = cosine * a + sine * jerk
    v, a = start.target_velocity_inertial, start.target_acceleration_inertial
    ahead.target_position_inertial = start.target_position_inertial + sine * v + second * a
    ahead.target_velocity_inertial = cosine * v + sine * a
    ahead.target_acceleration_inertial = cosine * a - rate**2 * sine * v


@kernel
def look_ahead(
    tick: StepClock,
    ahead: Ahead,
    leader: LeaderState,
    reference: Reference,
    state: Measurement,
    command: Command,
) -> None:
    """Copy the inputs, and move the copies on by `ahead.dt` under `command`."""
    copy(ahead.leader, leader)
    copy(ahead.reference, reference)
    copy(ahead.state, state)
    if ahead.dt > 0.0:
        forecast(ahead.model, ahead.leader, ahead.state, command, ahead.dt)
        extrapolate(ahead.reference, ahead.dt)
    if ahead.long_step != 0:
        rate = math.sqrt(norm(leader.acceleration_inertial) / norm(leader.position_inertial))
        _swing(ahead.reference, reference, rate, ahead.dt)


def at_mid_hold(craft: Craft, ports: Ports) -> tuple[Call, Ports]:
    """The call that predicts under the last command, and the ports that it fills."""
    ahead = Ahead(model=craft_model(craft), dt=0.5 * craft.mission.dt)
    ahead.long_step = craft.mission.mean_motion * craft.mission.dt > _LONG_STEP
    call = look_ahead.bind(ahead, ports.leader, ports.reference, ports.state, ports.previous)
    return call, replace(
        ports,
        leader=ahead.leader,
        reference=ahead.reference,
        state=ahead.state,
        lead=ports.lead + ahead.dt,
    )
