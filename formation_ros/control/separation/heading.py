"""What the `gamma` and `sigma` laws share: feedback on a separation and a heading."""

import math
from typing import ClassVar

from formation_ros.astro.rotations import angle_between
from formation_ros.astro.separation import Jet
from formation_ros.control.gains import restoring
from formation_ros.control.separation.coordinate_pd import (
    CoordinatePd,
    CoordinatePdSettings,
    feedback,
    position_loop,
)
from formation_ros.control.stability.loop import LinearLoop
from formation_ros.kernels.messages import FALLING_BACK, Command, Reference, State
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import ZERO, Vec3, inline, jit, norm
from formation_ros.vehicle.mission import Craft

_NEAR_LEADER = 0.1  # Of the other separation, the craft's or the reference's
_NOISE_RADII = 10.0


class HeadingLaw(Struct):
    pd: CoordinatePd
    fastest_turn: float  # rad/s
    least_separation: float  # m
    highest: float  # m, radially: beyond it the thrust has little to spare for a detour
    choice: int  # The law's own option
    may_fall_back: int


class HeadingSignals(Struct):
    separation_error_m: float
    heading_error_rad: float
    hill_fallback: float


class HeadingSettings(CoordinatePdSettings):
    speeds: ClassVar[tuple[float, float, float]] = (1.0, 0.5, 0.5)

    @property
    def signal_names(self) -> tuple[str, ...]:
        return tuple(HeadingSignals.fields)

    def heading_law(self, craft: Craft, choice: int) -> HeadingLaw:
        bandwidth = max(kp for kp, _ in self.position_gains(craft)) ** 0.5
        gradient = 3.0 * craft.mission.mean_motion**2
        return HeadingLaw(
            pd=self.pd(craft),
            fastest_turn=min(10.0 * bandwidth, 0.5 / craft.mission.dt),
            least_separation=max(_NOISE_RADII * craft.position_noise, 1e-9),
            highest=0.3 * craft.max_force / craft.mass / gradient if gradient else math.inf,
            choice=choice,
            may_fall_back=self.fallback,
        )

    def loops(self, craft: Craft) -> list[LinearLoop]:
        """The separation may lie along any Hill axis. The fallback has its gains on all."""
        a, b, c = self.position_gains(craft)
        orders = [(c, a, b), (b, c, a), (a, a, a)] if self.fallback else [(c, a, b), (b, c, a)]
        return [*super().loops(craft), *(position_loop(*order) for order in orders)]


@inline
def cycled(v: Vec3, first: int) -> Vec3:
    """The components in the same cyclic order, from the one with this index."""
    if first % 3 == 0:
        return v
    return Vec3(v.y, v.z, v.x) if first % 3 == 1 else Vec3(v.z, v.x, v.y)


@jit
def jets(ref: Reference, state: State, first: int) -> tuple[Jet, Jet]:
    """The craft's motion and the reference's, on cycled Hill axes."""
    own = Jet(cycled(state.position_hill, first), cycled(state.velocity_hill, first), ZERO)
    position, velocity = cycled(ref.position_hill, first), cycled(ref.velocity_hill, first)
    return own, Jet(position, velocity, cycled(ref.acceleration_hill, first))


@jit
def can_steer(law: HeadingLaw, ref: Reference, state: State) -> bool:
    """Close to L = 0 a heading is noise, or turns too fast to follow.

    Far out, to keep pace with the reference's heading can take more thrust than there is.
    """
    own, wanted = norm(state.position_hill), norm(ref.position_hill)
    if (own - wanted) * norm(ref.velocity_hill) > 0.5 * law.pd.first.max_speed * wanted > 0.0:
        return False
    speed = max(norm(state.velocity_hill), norm(ref.velocity_hill))
    least = max(_NEAR_LEADER * max(own, wanted), speed / law.fastest_turn, law.least_separation)
    return min(own, wanted) > least and abs(state.position_hill.x) <= law.highest


@inline
def miss(own: Jet, wanted: Jet) -> Jet:
    """The error in the place of a rate, so that converting it gives the error on Hill axes."""
    return Jet(own.value, own.value - wanted.value, ZERO)


@jit
def steer(law: HeadingLaw, own: Jet, wanted: Jet, distance: float) -> Jet:
    """`own`, with the acceleration that gives each coordinate's error linear dynamics.

    `distance` is the length in m of the coordinates' error, as it looks from the craft.
    """
    correction = feedback(law.pd, own.value - wanted.value, own.rate - wanted.rate, distance)
    return Jet(own.value, own.rate, wanted.acceleration + correction)


@jit
def hill_fallback(law: HeadingLaw, ref: Reference, state: State) -> Vec3:
    """The Hill-like law's acceleration, with the separation's gains on every axis."""
    error, rate = state.position_hill - ref.position_hill, state.velocity_hill - ref.velocity_hill
    return ref.acceleration_hill + restoring(law.pd.first, error, rate)


@jit
def report(
    ref: Reference, state: State, regular: bool, command: Command, signals: HeadingSignals
) -> None:
    """Set the signals, and flag the command if it is the fallback's."""
    own, wanted = norm(state.position_hill), norm(ref.position_hill)
    signals.separation_error_m = own - wanted
    signals.heading_error_rad = angle_between(state.position_hill, ref.position_hill)
    signals.hill_fallback = 0.0 if regular else 1.0
    if not regular:
        command.status |= FALLING_BACK
