"""A craft's own model of its motion: nominal mass and inertia, and zonal gravity."""

from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import Command, LeaderState, State, stamp
from formation_ros.kernels.struct import Struct, copy
from formation_ros.kernels.vector import jit
from formation_ros.vehicle.leader import Leader, broadcast, coast, follow
from formation_ros.vehicle.mission import Craft, Mission
from formation_ros.vehicle.propagation import propagate
from formation_ros.vehicle.rigid_body import Body, Load, body_to_state, new_body, state_to_body


class Model(Struct):
    leader: Leader
    body: Body
    load: Load


def leader_model(mission: Mission) -> Leader:
    return mission.new_leader(true=False)


def craft_model(craft: Craft) -> Model:
    body = new_body(craft.mass, craft.inertia)
    return Model(leader=leader_model(craft.mission), body=body)


@jit
def forecast(model: Model, leader: LeaderState, state: State, command: Command, dt: float) -> None:
    """Move `leader` and `state`, in place, by `dt` under `command`. It may be negative.

    The leader's attitude is left as it is.
    """
    follow(model.leader, leader)
    state_to_body(leader, state, model.body)
    model.load.force = command.force
    model.load.frame = command.frame
    model.load.torque_body = command.torque_body
    own, shared = model.load.disturbance_inertial, model.leader.unmodelled_inertial
    model.load.disturbance_inertial = own + model.body.mass * shared  # It acts on both alike
    propagate(model.leader.environment, model.leader.leader_body, model.body, model.load, 0.0, dt)
    model.load.disturbance_inertial = own
    model.leader.unmodelled_inertial = shared + dt * model.leader.unmodelled_jerk_inertial
    broadcast(model.leader, 0.0, leader)
    body_to_state(leader, model.body, state)


@jit
def forecast_steps(
    model: Model,
    tick: StepClock,
    leader: LeaderState,
    state: State,
    command: Command,
    start: float,
    stop: float,
) -> None:
    """As `forecast`, between two times in steps."""
    forecast(model, leader, state, command, (stop - start) * tick.dt)


@kernel
def track_leader(tick: StepClock, model: Leader, received: LeaderState, now: LeaderState) -> None:
    """The leader at this step, coasted from the newest broadcast or else from the start."""
    if received.step == tick.step:
        follow(model, received)
        copy(now, received)
        return
    since = now.step
    if received.step >= 0 and received.step + 64 > tick.step:  # An older one is in `model`
        follow(model, received)
        since = received.step
    coast(model, 0.0, (tick.step - since) * tick.dt)
    broadcast(model, tick.time, now)
    stamp(now, tick)
