"""The nominal system: the craft's model, flown by a law, for a compensator to follow.

The nominal craft gets what was sent less the compensation. So whatever the limits or
collision avoidance take from a command moves both craft alike, and nothing winds up.
"""

import math
from dataclasses import replace

from formation_ros.astro.hill import hill_to_inertial
from formation_ros.astro.rotations import conjugate, inertial_to_body, to_rotation_vector
from formation_ros.control.base import Ports
from formation_ros.control.constraint.look_ahead import Ahead, look_ahead
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import (
    FRAME_INERTIAL,
    NON_FINITE,
    TORQUE_LIMITED,
    Command,
    LeaderState,
    Measurement,
    State,
)
from formation_ros.kernels.struct import Struct, copy
from formation_ros.kernels.vector import ZERO, Vec3, inline
from formation_ros.vehicle.mission import Craft
from formation_ros.vehicle.model import craft_model
from formation_ros.vehicle.rigid_body import force_in_hill

_LONGEST_GAP = 10  # Steps without the law, after which the nominal craft starts afresh


class Nominal(Struct):
    now: Ahead
    started: int
    last_step: int
    # As they were at the last step
    leader: LeaderState
    state: Measurement
    command: Command
    added_force_inertial: Vec3
    added_torque_body: Vec3


def nominal_system(
    craft: Craft, ports: Ports, *, followed: bool = True
) -> tuple[Nominal, Calls, Ports]:
    """The nominal craft, the calls that move it, and the ports for the law that flies it.

    That law must give its force on inertial axes. Not `followed`, it leads an open loop.
    """
    nominal = Nominal(now=Ahead(model=craft_model(craft)))
    calls: Calls = [
        resume_nominal.bind(nominal, ports.leader, ports.state, ports.previous),
        look_ahead.bind(
            nominal.now, nominal.leader, ports.reference, nominal.state, nominal.command
        ),
    ]
    if followed and craft.max_torque < math.inf:
        calls.append(rejoin_attitude.bind(nominal, ports.state, ports.previous))
    return nominal, calls, replace(ports, state=nominal.now.state, previous=nominal.command)


@kernel
def resume_nominal(
    tick: StepClock, nominal: Nominal, leader: LeaderState, state: Measurement, sent: Command
) -> None:
    """Say from where, for how long and under which command `look_ahead` moves it."""
    steps, command = tick.step - nominal.last_step, nominal.command
    if nominal.started == 0 or not 0 < steps <= _LONGEST_GAP or sent.status & NON_FINITE:
        steps = 0
        copy(nominal.leader, leader)
        copy(nominal.state, state)
        nominal.added_force_inertial, nominal.added_torque_body = ZERO, ZERO
    else:
        copy(nominal.state, nominal.now.state)
    force = sent.force
    if sent.frame != FRAME_INERTIAL:
        force = hill_to_inertial(leader, force_in_hill(force, sent.frame, leader, state.attitude))
    command.force, command.frame = force - nominal.added_force_inertial, FRAME_INERTIAL
    command.torque_body = sent.torque_body - nominal.added_torque_body
    nominal.started, nominal.last_step, nominal.now.dt = 1, tick.step, steps * tick.dt


@kernel
def rejoin_attitude(tick: StepClock, nominal: Nominal, state: State, sent: Command) -> None:
    """At the torque limit, copying the nominal craft's tumble would take all the torque."""
    if sent.status & TORQUE_LIMITED:
        nominal.now.state.attitude, nominal.now.state.rate_body = state.attitude, state.rate_body


@inline
def position_miss(nominal: Nominal, state: State) -> tuple[Vec3, Vec3]:
    """Actual less nominal, and its rate, on Hill axes."""
    ideal = nominal.now.state
    return state.position_hill - ideal.position_hill, state.velocity_hill - ideal.velocity_hill


@inline
def attitude_miss(nominal: Nominal, state: State) -> tuple[Vec3, Vec3]:
    """The rotation from the nominal attitude to the actual one, and its rate, on body axes."""
    ideal = nominal.now.state
    turn = conjugate(ideal.attitude) * state.attitude
    return to_rotation_vector(turn), state.rate_body - inertial_to_body(turn, ideal.rate_body)


@inline
def add_compensation(
    nominal: Nominal, leader: LeaderState, command: Command, force_hill: Vec3, torque_body: Vec3
) -> None:
    """Every compensator ends with this."""
    copy(nominal.leader, leader)
    nominal.added_force_inertial = hill_to_inertial(leader, force_hill)
    nominal.added_torque_body = torque_body
    command.force += nominal.added_force_inertial
    command.torque_body += torque_body


@inline
def largest(v: Vec3) -> float:
    return max(abs(v.x), abs(v.y), abs(v.z))
