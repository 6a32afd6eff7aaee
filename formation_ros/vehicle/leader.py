"""The leader: a rigid body whose orbit defines the Hill frame."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, model_validator

from formation_ros.astro.environment import (
    Environment,
    EnvironmentSettings,
    surface_acceleration,
)
from formation_ros.astro.gravity import extended_body_force, gradient_torque, gravity
from formation_ros.astro.hill import add_jerk, set_hill_frame
from formation_ros.astro.rotations import body_to_inertial, from_axes, inertial_to_body
from formation_ros.astro.surface import Shape, Surface, SurfaceSettings
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import Attitude, Mass, Positive, Rates, Section
from formation_ros.kernels.kernel import StepClock, kernel, wide
from formation_ros.kernels.messages import LeaderState, stamp
from formation_ros.kernels.program import tick_at
from formation_ros.kernels.struct import Struct, copy
from formation_ros.kernels.vector import (
    NO_ROTATION,
    ZERO,
    Mat3,
    Quat,
    Vec3,
    cross,
    dot,
    jit,
    mat3,
    transpose,
)
from formation_ros.vehicle.burns import EngineSettings
from formation_ros.vehicle.inertia import Inertia, default_inertia
from formation_ros.vehicle.orbit import OrbitSettings
from formation_ros.vehicle.propagation import propagate_leader
from formation_ros.vehicle.rigid_body import Body, LeaderBody, Load, new_body

if TYPE_CHECKING:
    from formation_ros.vehicle.leader_hold import Hold


class Leader(Struct):
    environment: Environment
    leader_body: LeaderBody
    body: Body
    load: Load
    # What `environment` lacks of the leader's acceleration, and of that acceleration's rate
    unmodelled_inertial: Vec3
    unmodelled_jerk_inertial: Vec3
    learns: int  # 1: it takes them from each broadcast that it follows
    scratch: LeaderState


class LeaderSettings(Section):
    orbit: OrbitSettings | None = None
    mass: Annotated[Mass, Positive] = 100.0
    inertia: Inertia | None = None
    attitude: Attitude | None = None
    rate: Rates | None = None
    surface: SurfaceSettings = Field(default_factory=SurfaceSettings)
    virtual: bool = False
    hold: Literal["hill", "nadir", "velocity", "inertial", "sun"] | None = None
    actuators: EngineSettings | None = None

    @model_validator(mode="after")
    def _fit_together(self) -> LeaderSettings:
        if self.hold and self.rate is not None:
            raise SettingError(
                "a leader that holds its attitude has no rate of its own. Remove it", "rate"
            )
        if self.actuators and (self.actuators.propellant or 0.0) >= self.mass:
            message = (
                f"it is part of the leader's mass, {self.mass:g} kg, and must be less than that"
            )
            raise SettingError(message, "actuators", "propellant")
        return self

    def shape(self) -> Shape:
        """A virtual leader has none, unless one is stated."""
        unstated = self.virtual and self.surface == SurfaceSettings()
        return Shape() if unstated else self.surface.shape()

    def exposed_surface(self) -> Surface:
        return self.shape().sphere

    def needs_sky(self, settings: EnvironmentSettings) -> bool:
        exposed = settings.drag or settings.solar_pressure
        return settings.needs_sky or (exposed and self.surface.is_flat)

    def holding(self, settings: EnvironmentSettings, epoch: datetime, duration: float) -> Hold:
        from formation_ros.vehicle.leader_hold import new_hold

        attitude = Quat(*self.attitude) if self.attitude else NO_ROTATION
        return new_hold(str(self.hold), attitude, settings.body, epoch, duration)

    def build(
        self, settings: EnvironmentSettings, environment: Environment, epoch: datetime
    ) -> Leader:
        """At time 0. Unless told otherwise, its body axes are the Hill axes and turn with them."""
        position, velocity = self.orbit.inertial_state(settings.mu) if self.orbit else (ZERO, ZERO)
        frame = LeaderState(position_inertial=position, velocity_inertial=velocity)
        set_hill_frame(environment.gravity, frame)
        attitude = Quat(*self.attitude) if self.attitude else from_axes(frame.inertial_to_hill)
        turning = inertial_to_body(attitude, transpose(frame.inertial_to_hill) @ frame.hill_rate)
        inertia = mat3(self.inertia or default_inertia(self.mass))
        leader = Leader(
            environment=environment,
            leader_body=LeaderBody(
                position_inertial=position,
                velocity_inertial=velocity,
                mass=self.mass,
                surface=self.exposed_surface(),
            ),
            body=new_body(
                self.mass,
                inertia,
                attitude=attitude,
                rate_body=Vec3(*self.rate) if self.rate else turning,
            ),
        )
        if self.hold:
            broadcast(leader, 0.0, frame)
            self._hold_at_first(settings, epoch, frame)
            leader.body.attitude, leader.body.rate_body = frame.attitude, frame.rate_body
            leader.body.inverse_inertia = Mat3(ZERO, ZERO, ZERO)  # No torque turns it
        return leader

    def first_state(self, settings: EnvironmentSettings, epoch: datetime) -> LeaderState:
        state = LeaderState()
        broadcast(self.build(settings, settings.true(epoch), epoch), 0.0, state)
        self._hold_at_first(settings, epoch, state)
        return state

    def _hold_at_first(
        self, settings: EnvironmentSettings, epoch: datetime, state: LeaderState
    ) -> None:
        if self.hold:
            from formation_ros.vehicle.leader_hold import hold_attitude

            hold_attitude.bind(self.holding(settings, epoch, 0.0), state).interpret(tick_at(0, 1))


@jit
def follow(leader: Leader, state: LeaderState) -> None:
    """Put the model where a broadcast says that the leader is."""
    leader.leader_body.position_inertial = state.position_inertial
    leader.leader_body.velocity_inertial = state.velocity_inertial
    leader.body.attitude = state.attitude
    leader.body.rate_body = state.rate_body
    if leader.learns != 0:
        _learn(leader, state)
    _hold(leader)


@jit
def _learn(leader: Leader, state: LeaderState) -> None:
    """The Hill frame rolls with every force on the leader, whether the model has it or not."""
    field, modelled = leader.environment.gravity, leader.scratch
    leader.unmodelled_inertial = ZERO
    _hold(leader)
    known = gravity(field, state.position_inertial) + leader.leader_body.held_acceleration_inertial
    leader.unmodelled_inertial = state.acceleration_inertial - known
    copy(modelled, state)
    set_hill_frame(field, modelled)
    axes, roll = state.inertial_to_hill, state.hill_rate_dot.x - modelled.hill_rate_dot.x
    leader.unmodelled_jerk_inertial = roll * dot(axes.y, state.velocity_inertial) * axes.z


@jit
def _hold(leader: Leader) -> None:
    field, body, held = leader.environment.gravity, leader.body, leader.unmodelled_inertial
    if field.extended_body != 0:
        position_body = inertial_to_body(body.attitude, leader.leader_body.position_inertial)
        force = extended_body_force(field, body.inertia, position_body)
        held += body_to_inertial(body.attitude, force / body.mass)
    leader.leader_body.held_acceleration_inertial = held


@jit
def coast(leader: Leader, time: float, dt: float) -> None:
    leader.body.offset_inertial = ZERO
    leader.body.offset_rate_inertial = ZERO
    propagate_leader(leader.environment, leader.leader_body, leader.body, leader.load, time, dt)


@jit
def broadcast(leader: Leader, time: float, state: LeaderState) -> None:
    """Describe the model's present state, all but the stamp."""
    field, leader_body, body = leader.environment.gravity, leader.leader_body, leader.body
    _hold(leader)
    torque = -cross(body.rate_body, body.inertia @ body.rate_body)
    if field.extended_body != 0:
        position_body = inertial_to_body(body.attitude, leader_body.position_inertial)
        torque += gradient_torque(field, body.inertia, position_body)
    position, velocity = leader_body.position_inertial, leader_body.velocity_inertial
    other = leader_body.held_acceleration_inertial
    if leader.environment.acts_on_surfaces != 0:
        other += surface_acceleration(
            leader.environment, leader_body.surface, leader_body.mass, position, velocity, time
        )
    state.position_inertial = position
    state.velocity_inertial = velocity
    state.acceleration_inertial = gravity(field, position) + other
    state.attitude = body.attitude
    state.rate_body = body.rate_body
    state.rate_dot_body = body.inverse_inertia @ torque
    set_hill_frame(field, state)
    if leader.learns != 0:
        add_jerk(state, leader.unmodelled_jerk_inertial)


@wide
@kernel
def fly_leader(tick: StepClock, leader: Leader, state: LeaderState) -> None:
    """Coast up to this step, and broadcast the state and the Hill frame."""
    elapsed = (tick.step - state.step) * tick.dt  # In real time, steps can be missed
    if elapsed > 0.0:
        coast(leader, tick.time - elapsed, elapsed)
    broadcast(leader, tick.time, state)
    stamp(state, tick)
