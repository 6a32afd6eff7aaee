"""Feedback on the separation and on the stereographic heading σ, in its own or its shadow set.

Hogan and Schaub's σ law, section IV.B.
"""

from typing import Literal

from formation_ros.astro.separation import hill_to_sigma, sigma_to_hill
from formation_ros.control.approach import approach_calls
from formation_ros.control.base import Ports
from formation_ros.control.separation import heading
from formation_ros.control.separation.coordinate_pd import accelerate
from formation_ros.control.separation.heading import HeadingLaw, HeadingSignals
from formation_ros.control.signals import named
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import Command, LeaderState, Reference, State
from formation_ros.kernels.vector import Vec3, inline, norm, unit
from formation_ros.vehicle.mission import Craft

_BISECTOR, _UNIT_NORM = range(2)
_NEAR_POLE = -0.95  # e1, at which |σ| is 6.2


class SigmaSignals(HeadingSignals):
    shadow_set: float
    along_track_pole: float


class Settings(heading.HeadingSettings):
    type: Literal["sigma"]
    switching: Literal["bisector", "unit_norm"] = "bisector"

    @property
    def signal_names(self) -> tuple[str, ...]:
        return tuple(SigmaSignals.fields)

    def calls(self, craft: Craft, ports: Ports) -> Calls:
        law = self.heading_law(craft, _BISECTOR if self.switching == "bisector" else _UNIT_NORM)
        inputs = ports.leader, ports.reference, ports.state
        call = control_sigma.bind(law, *inputs, ports.command, named(SigmaSignals, ports.signals))
        return [call, *approach_calls(self, craft, ports)]


@inline
def choose_set(rule: int, own: Vec3, wanted: Vec3) -> tuple[int, float]:
    """The axis of the pole and the sign of L that keep both unit vectors clear of infinite σ."""
    sign = 1.0 if own.x >= 0.0 else -1.0
    if rule == _BISECTOR or sign * wanted.x < _NEAR_POLE:
        sign = 1.0 if own.x + wanted.x >= 0.0 else -1.0
    if min(sign * own.x, sign * wanted.x) >= _NEAR_POLE:
        return 0, sign
    # They are on opposite ends of the radial axis, so both are far from the along-track one.
    return 1, 1.0 if own.y + wanted.y >= 0.0 else -1.0


@kernel
def control_sigma(
    tick: StepClock,
    law: HeadingLaw,
    leader: LeaderState,
    ref: Reference,
    state: State,
    command: Command,
    signals: SigmaSignals,
) -> None:
    """Section IV.B: PD feedback on (L, σ), converted to a Hill acceleration."""
    regular = law.may_fall_back == 0 or heading.can_steer(law, ref, state)
    heading.report(ref, state, regular, command, signals)
    pole, sign = choose_set(law.choice, unit(state.position_hill), unit(ref.position_hill))
    if regular:
        own, wanted = heading.jets(ref, state, pole)
        sigma = hill_to_sigma(own, sign * norm(own.value))
        goal = hill_to_sigma(wanted, sign * norm(wanted.value))
        distance = norm(sigma_to_hill(heading.miss(sigma, goal)).rate)
        steered = sigma_to_hill(heading.steer(law, sigma, goal, distance))
        acceleration = heading.cycled(steered.acceleration, 3 - pole)
    else:
        acceleration = heading.hill_fallback(law, ref, state)
    accelerate(law.pd, leader, state, acceleration, command)
    signals.shadow_set, signals.along_track_pole = 0.5 - 0.5 * sign, pole
