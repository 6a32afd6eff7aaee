"""Feedback on the separation and on two components of the unit vector to the craft.

Hogan and Schaub's γ law, equation 49.
"""

from typing import Literal

from formation_ros.astro.separation import gamma_to_hill, hill_to_gamma
from formation_ros.control.approach import approach_calls
from formation_ros.control.base import Ports
from formation_ros.control.separation import heading
from formation_ros.control.separation.coordinate_pd import accelerate
from formation_ros.control.separation.heading import HeadingLaw, HeadingSignals
from formation_ros.control.signals import named
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import Command, LeaderState, Reference, State
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import norm
from formation_ros.vehicle.mission import Craft

_NEAR_PLANE = 0.1  # The law divides by the component that it leaves out


class Dwell(Struct):
    """Each approach to the plane magnifies the error, so the fallback is left time to settle."""

    length: float  # s
    until: float
    steering: int


class Settings(heading.HeadingSettings):
    type: Literal["gamma"]
    omit: Literal["x", "y", "z"] = "z"

    def calls(self, craft: Craft, ports: Ports) -> Calls:
        law = self.heading_law(craft, "xyz".index(self.omit))
        inputs = ports.leader, ports.reference, ports.state
        kp, kd = self.position_gains(craft)[0]
        dwell = Dwell(length=4.0 * max(2.0 / kd, kd / kp), steering=1)
        signals = named(HeadingSignals, ports.signals)
        call = control_gamma.bind(law, dwell, *inputs, ports.command, signals)
        return [call, *approach_calls(self, craft, ports)]


@kernel
def control_gamma(
    tick: StepClock,
    law: HeadingLaw,
    dwell: Dwell,
    leader: LeaderState,
    ref: Reference,
    state: State,
    command: Command,
    signals: HeadingSignals,
) -> None:
    """Equation 49: PD feedback on γ, converted to a Hill acceleration."""
    own, wanted = heading.jets(ref, state, law.choice)
    length, wanted_length = norm(own.value), norm(wanted.value)
    regular = law.may_fall_back == 0 or heading.can_steer(law, ref, state)
    omitted = own.value.x / length if regular else 0.0
    if regular and law.may_fall_back != 0:
        # From the other side of the plane, the law would converge to the mirror image.
        other = wanted.value.x / wanted_length
        regular = min(omitted, other) > _NEAR_PLANE or max(omitted, other) < -_NEAR_PLANE
    if dwell.steering != 0 and not regular:
        dwell.until = tick.time + dwell.length
    regular = regular and tick.time >= dwell.until
    dwell.steering = regular
    heading.report(ref, state, regular, command, signals)
    if regular:
        gamma, goal = hill_to_gamma(own, length), hill_to_gamma(wanted, wanted_length)
        distance = norm(gamma_to_hill(heading.miss(gamma, goal), omitted).rate)
        steered = gamma_to_hill(heading.steer(law, gamma, goal, distance), omitted)
        acceleration = heading.cycled(steered.acceleration, 3 - law.choice)
    else:
        acceleration = heading.hill_fallback(law, ref, state)
    accelerate(law.pd, leader, state, acceleration, command)
