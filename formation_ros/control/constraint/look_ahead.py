"""A law's inputs, moved on by the craft's own model: to the middle of the hold, for one."""

from dataclasses import replace

from formation_ros.control.base import Ports
from formation_ros.guidance.extrapolate import extrapolate
from formation_ros.kernels.kernel import Call, StepClock, kernel
from formation_ros.kernels.messages import Command, LeaderState, Measurement, Reference
from formation_ros.kernels.struct import Struct, copy
from formation_ros.vehicle.mission import Craft
from formation_ros.vehicle.model import Model, craft_model, forecast


class Ahead(Struct):
    model: Model
    dt: float  # s
    leader: LeaderState
    reference: Reference
    state: Measurement


@kernel
def look_ahead(
    tick: StepClock,
    ahead: Ahead,
    leader: LeaderState,
    reference: Reference,
    state: Measurement,
    command: Command,
) -> None:
    copy(ahead.leader, leader)
    copy(ahead.reference, reference)
    copy(ahead.state, state)
    if ahead.dt > 0.0:
        forecast(ahead.model, ahead.leader, ahead.state, command, ahead.dt)
        extrapolate(ahead.reference, ahead.dt)


def at_mid_hold(craft: Craft, ports: Ports) -> tuple[Call, Ports]:
    """The call that predicts under the last command, and the ports that it fills."""
    ahead = Ahead(model=craft_model(craft), dt=0.5 * craft.mission.dt)
    call = look_ahead.bind(ahead, ports.leader, ports.reference, ports.state, ports.previous)
    return call, replace(
        ports,
        leader=ahead.leader,
        reference=ahead.reference,
        state=ahead.state,
        lead=ports.lead + ahead.dt,
    )


def mid_hold_step_limit(kp: float, kd: float) -> float:
    """The longest stable step for a double integrator under PD feedback at mid-hold.

    There a pole reaches -1: kd dt + 3/8 kp dt^2 = 1.
    """
    return float(2.0 / (kd + (kd * kd + 1.5 * kp) ** 0.5))
