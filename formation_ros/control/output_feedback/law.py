"""Tracks position and attitude with no measurement of velocity or rate.

Wong, Pan and Kapila, "Output Feedback Control for Spacecraft Formation Flying with Coupled
Translation and Attitude Dynamics", equation 58. `velocity_filter` has the linear core.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from formation_ros.astro.gravity import extended_body_force, gravity
from formation_ros.astro.hill import hill_to_inertial, transport_acceleration
from formation_ros.astro.rotations import (
    body_to_inertial,
    inertial_to_body,
)
from formation_ros.control.approach import approach_calls
from formation_ros.control.base import FeedbackLaw, Ports
from formation_ros.control.gains import (
    Feedback,
    attitude_bandwidth,
    max_angular_acceleration,
    position_bandwidth,
    position_feedback,
)
from formation_ros.control.output_feedback import velocity_filter
from formation_ros.control.output_feedback.attitude import OutputAttitude, turn_without_rates
from formation_ros.control.output_feedback.velocity_filter import (
    Loop,
    advance,
    approach_share,
    error_rate,
    is_usable,
)
from formation_ros.control.signals import named
from formation_ros.control.stability.loop import LinearLoop, VelocityFilter, on_each_axis
from formation_ros.core.settings import Mass, Number, Rate, quantity
from formation_ros.guidance.extrapolate import extrapolate
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import (
    FRAME_BODY,
    FRAME_HILL,
    Command,
    LeaderState,
    Measurement,
    Reference,
)
from formation_ros.kernels.struct import Struct, copy
from formation_ros.kernels.vector import ZERO, Vec3, cross, jit, norm
from formation_ros.vehicle.mission import Craft
from formation_ros.vehicle.rigid_body import force_in_body

_Gain = Annotated[Number, Field(ge=1.0, le=1e6)]
_LARGE_ANGLES = 1.1  # The attitude loop stiffens with the angle, so it is judged with this margin


class OutputPosition(Struct):
    loop: Loop
    mass: float
    body_axes: int
    started: int
    sample_time: float
    feedback: Vec3  # N
    reference: Reference  # At the time of the sample
    inferred: Measurement  # With the velocity that the filter implies


class FilterSignals(Struct):
    filtered_position_error_m: float
    filtered_attitude_error: float


class Settings(FeedbackLaw):
    type: Literal["output_feedback"]
    bandwidth: Annotated[Rate, Field(ge=1e-12)] | None = None
    k: Annotated[_Gain, Field(gt=1.0)] = 10.0
    k0: _Gain = 1.0
    k1: _Gain = 1.0
    unit_mass: Annotated[Mass, Field(ge=1e-12)] | None = None
    unit_inertia: Annotated[float, quantity("kg*m^2"), Field(ge=1e-20)] | None = None
    axes: Literal["hill", "body"] = "hill"

    needs_rates: ClassVar[bool] = False

    @property
    def controls_attitude(self) -> bool:
        return True

    @property
    def signal_names(self) -> tuple[str, ...]:
        return tuple(FilterSignals.fields)

    def filters(self, craft: Craft) -> tuple[Loop, Loop]:
        """By default each is about twice as fast as its bandwidth, whatever the craft's size."""
        k, least = self.k, float(np.linalg.eigvalsh(craft.inertia)[0])
        unit_mass = self.unit_mass or craft.mass / k
        unit_inertia = self.unit_inertia or 4.0 * least / k
        push, turn = craft.max_force / craft.mass, max_angular_acceleration(craft)
        # At large angles the attitude loop is stiffer, and a delay could then keep up a spin.
        late = craft.attitude_period + 3.0 * craft.delay
        speed = self.bandwidth or min(
            0.5 * position_bandwidth(craft),
            _fastest(k, push, craft.position_noise, craft.position_period + craft.delay),
        )
        turn_speed = self.attitude_bandwidth or min(
            0.5 * attitude_bandwidth(craft),
            _fastest(k, turn, craft.attitude_noise, late),
        )
        position = Loop(bandwidth=speed, k=k, gain=self.k0, unit=unit_mass)
        attitude = Loop(bandwidth=turn_speed, k=k, gain=self.k1, unit=unit_inertia)
        position.ratio, attitude.ratio = unit_mass / craft.mass, 0.25 * unit_inertia / least
        position.settled = position_feedback(craft, *velocity_filter.equivalent_gains(position))
        kp, kd = velocity_filter.equivalent_gains(attitude)
        attitude.settled = Feedback(kp=kp, kd=kd, max_acceleration=turn)
        return position, attitude

    def calls(self, craft: Craft, ports: Ports) -> Calls:
        position, attitude = self.filters(craft)
        turning = OutputAttitude(
            loop=attitude,
            inertia=craft.inertia,
            gravity=craft.mission.environment.gravity_field(),
            link_delay=0.5 * craft.delay,
            repeats_after=math.inf if craft.attitude_noise else craft.attitude_period,
        )
        law = OutputPosition(loop=position, mass=craft.mass, body_axes=self.axes == "body")
        shared = ports.leader, ports.reference, ports.state, ports.command
        inferred = replace(ports, state=law.inferred)
        return [
            turn_without_rates.bind(turning, *shared),
            move_without_rates.bind(law, turning, *shared, named(FilterSignals, ports.signals)),
            *([] if law.body_axes else approach_calls(self, craft, inferred)),
        ]

    def position_gains(self, craft: Craft) -> list[tuple[float, float]]:
        return [velocity_filter.equivalent_gains(self.filters(craft)[0])]

    def attitude_gains(self, craft: Craft) -> tuple[float, float]:
        return velocity_filter.equivalent_gains(self.filters(craft)[1])

    def at_bandwidth(self, craft: Craft, bandwidth: float) -> dict[str, Any]:
        return self.retuned(craft, "position", bandwidth / self.position_gains(craft)[0][0] ** 0.5)

    def at_attitude_bandwidth(self, craft: Craft, bandwidth: float) -> dict[str, Any]:
        return self.retuned(craft, "attitude", bandwidth / self.attitude_gains(craft)[0] ** 0.5)

    def loops(self, craft: Craft) -> list[LinearLoop]:
        """On body axes too, the position loop is judged as if it were on Hill axes."""
        position, attitude = self.filters(craft)
        turning = _linear("attitude", attitude)._replace(turns=True, scale=_LARGE_ANGLES)
        return [_linear("position", position), turning]

    def retuned(self, craft: Craft, loop: str, factor: float) -> dict[str, Any]:
        position, attitude = self.filters(craft)
        if loop == "position":
            return {"bandwidth": factor * position.bandwidth}
        return {"attitude_bandwidth": factor * attitude.bandwidth}


def _linear(name: str, loop: Loop) -> LinearLoop:
    kp, kd = map(on_each_axis, velocity_filter.equivalent_gains(loop))
    gains = VelocityFilter(loop.bandwidth, loop.k, loop.gain, loop.ratio)
    return LinearLoop(name, kp, kd, filter=gains)


def _fastest(k: float, authority: float, noise: float, lag: float) -> float:
    """The bandwidth that the sensor allows, at which its noise uses a third of the actuators."""
    quiet = math.sqrt(0.06 * authority / (k * noise)) if noise and authority else math.inf
    return min(quiet, 0.1 / lag) if lag else quiet


@jit
def _push(law: OutputPosition, error: Vec3, axes_rate: Vec3, elapsed: float) -> None:
    """Sets the feedback force, from the error on axes that turn at `axes_rate`."""
    loop = law.loop
    k, k0, distance = loop.k, loop.gain, norm(error)
    pull = approach_share(loop, k0, distance, distance) * error
    turning = cross(axes_rate, error) / loop.bandwidth  # The paper's Ω2
    advance(loop, error, (k0 - k) * pull - k * turning, elapsed)
    force = loop.unit * (k0 * pull - k * loop.filtered)
    force += law.mass * ((k0 - 1.0) * pull - 2.0 * loop.filtered - turning)
    law.feedback = loop.bandwidth**2 * force


@kernel
def move_without_rates(
    tick: StepClock,
    law: OutputPosition,
    turning: OutputAttitude,
    leader: LeaderState,
    ref: Reference,
    state: Measurement,
    command: Command,
    signals: FilterSignals,
) -> None:
    """The force of equation 58, from the newest position sample."""
    attitude, taken, field = state.attitude, tick.time - state.age, turning.gravity
    copy(law.reference, ref)
    extrapolate(law.reference, -state.age)
    error = law.reference.position_hill - state.position_hill
    elapsed = taken - law.sample_time if law.started != 0 else 0.0
    if law.started == 0 or elapsed > 1e-3 * tick.dt:
        seen, axes_rate = error, ZERO
        if law.body_axes != 0:
            seen = force_in_body(error, FRAME_HILL, leader, attitude)
            # The paper does not know the leader's rate, and so leaves it out here.
            carried = body_to_inertial(leader.attitude, leader.rate_body)
            axes_rate = turning.rate_body - inertial_to_body(attitude, carried)
        _push(law, seen, axes_rate, elapsed)
        law.started, law.sample_time = 1, taken

    # On Hill axes the frame's terms act on the error too. On body axes, Ω2 stands for them.
    position, velocity = ref.position_hill, ref.velocity_hill
    if law.body_axes == 0:
        position, velocity = position - error, velocity - error_rate(law.loop)
        law.inferred.position_hill, law.inferred.velocity_hill = position, velocity
    wanted = ref.acceleration_hill + transport_acceleration(leader, position, velocity)
    place = leader.position_inertial + hill_to_inertial(leader, ref.position_hill - error)
    pull = gravity(field, place) - gravity(field, leader.position_inertial)
    if field.extended_body != 0:
        extent = extended_body_force(field, turning.inertia, inertial_to_body(attitude, place))
        pull += body_to_inertial(attitude, extent) / law.mass
    force, frame = law.mass * (wanted - leader.inertial_to_hill @ pull), FRAME_HILL
    if law.body_axes != 0:
        force, frame = force_in_body(force, FRAME_HILL, leader, attitude), FRAME_BODY
    command.force = force + law.feedback if is_usable(law.loop, state.age) else force
    command.frame = frame
    signals.filtered_position_error_m = norm(law.loop.filtered)
    signals.filtered_attitude_error = norm(turning.loop.filtered)
