"""A helix whose centre coasts in a gravity field or among third bodies."""

from formation_ros.astro.sky import Sky, build_sky, coast_in_sky
from formation_ros.guidance.helix_path import Helix, Track, follow_helix
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import LeaderState, Reference
from formation_ros.vehicle.mission import Mission


def sky_for(mission: Mission, forces: list[str], track: Track) -> Sky:
    """Without air, so nothing needs to refill it."""
    settings, ahead = mission.environment, abs(track.lead)
    return build_sky(settings, mission.epoch, mission.duration, ahead=ahead, forces=forces)[0]


@kernel
def helix_path_in_sky(
    tick: StepClock, helix: Helix, sky: Sky, leader: LeaderState, reference: Reference
) -> None:
    """As `helix_path`, with the gravity of `sky`."""
    follow_helix(coast_in_sky, sky, helix, tick.time, leader, reference)
