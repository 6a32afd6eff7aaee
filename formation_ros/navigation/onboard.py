"""Lets the filter use the forces of `environment.onboard`."""

from formation_ros.astro.sky import Sky
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.navigation.filter import Navigator
from formation_ros.vehicle.onboard import Onboard, known_difference


@kernel
def foresee(tick: StepClock, sky: Sky, onboard: Onboard, n: Navigator) -> None:
    """Work out their push over the step that the filter's state is about to take."""
    if n.translation.samples > 0:
        time, h = n.time * tick.dt, 0.5 * tick.dt
        n.known_inertial = known_difference(sky, onboard, n.leader, n.state, time, h)
