"""The add-on of Cho and Udwadia for unmodelled forces (eq. 89): PD towards the nominal craft."""

import math
from typing import Annotated

from formation_ros.control.attitude import attitude_law
from formation_ros.control.base import Ports
from formation_ros.control.constraint.nominal import (
    Nominal,
    add_compensation,
    attitude_miss,
    largest,
    position_miss,
)
from formation_ros.control.gains import Feedback, position_bandwidth
from formation_ros.control.stability.loop import LinearLoop, on_each_axis
from formation_ros.core.settings import Positive, Section, quantity
from formation_ros.kernels.kernel import Call, StepClock, kernel
from formation_ros.kernels.messages import Command, LeaderState, State
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import Mat3, norm
from formation_ros.vehicle.mission import Craft


class AddOnSignals(Struct):
    error_m: float
    compensation_force_n: float


class AddOn(Struct):
    orbit: Feedback
    attitude: Feedback
    mass: float
    inertia: Mat3


class PdSettings(Section):
    kp: Annotated[float, quantity("N/m"), Positive] | None = None
    kd: Annotated[float, quantity("N*s/m"), Positive] | None = None

    def _orbit(self, craft: Craft, predict: bool) -> Feedback:
        kd = self.kd / craft.mass if self.kd else None
        kp = self.kp / craft.mass if self.kp else 0.25 * kd**2 if kd else _bandwidth(craft) ** 2
        # Taking the error at mid-hold gives back the damping that the hold takes away.
        lead = 0.5 * craft.mission.dt * predict
        return Feedback(kp=kp, kd=(kd or 2.0 * math.sqrt(kp)) + lead * kp)

    def loop(self, craft: Craft, predict: bool) -> LinearLoop:
        gains = self._orbit(craft, predict)
        kp, kd = on_each_axis(gains.kp), on_each_axis(gains.kd)
        return LinearLoop("pd", kp, kd, cancels=False, inertial=True)

    def faster(self, craft: Craft, factor: float) -> "PdSettings":
        gains = self._orbit(craft, predict=False)
        kp, kd = craft.mass * gains.kp * factor**2, craft.mass * gains.kd * factor
        return self.model_copy(update={"kp": kp, "kd": kd})

    def call(
        self,
        craft: Craft,
        ports: Ports,
        nominal: Nominal,
        *,
        attitude_bandwidth: float | None,
        predict: bool,
        signals: AddOnSignals,
    ) -> Call:
        add_on = AddOn(
            orbit=self._orbit(craft, predict),
            attitude=attitude_law(craft, attitude_bandwidth).gains,
            mass=craft.mass,
            inertia=craft.inertia,
        )
        return add_pd.bind(add_on, nominal, ports.leader, ports.state, ports.command, signals)


def _bandwidth(craft: Craft) -> float:
    """Stiffer than the nominal law, or it would add nothing, unless noise would fill the limit."""
    usual = position_bandwidth(craft)
    if craft.velocity_noise or craft.position_noise:
        return usual
    return min(10.0 * usual, 0.2 / (craft.mission.dt + craft.delay))


@kernel
def add_pd(
    tick: StepClock,
    add_on: AddOn,
    nominal: Nominal,
    leader: LeaderState,
    state: State,
    command: Command,
    signals: AddOnSignals,
) -> None:
    """Equation 89, and the like of it for the attitude."""
    error, error_rate = position_miss(nominal, state)
    force = -add_on.mass * (add_on.orbit.kp * error + add_on.orbit.kd * error_rate)
    turn, turn_rate = attitude_miss(nominal, state)
    torque = -(add_on.inertia @ (add_on.attitude.kp * turn + add_on.attitude.kd * turn_rate))
    add_compensation(nominal, leader, command, force, torque)
    signals.error_m = largest(error)
    signals.compensation_force_n = norm(force)
