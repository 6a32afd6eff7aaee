"""Gives a helix without a size the elements that its follower starts with."""

from formation_ros.astro.hill import hill_to_offset
from formation_ros.core.errors import SettingError
from formation_ros.guidance.helix import Settings as HelixSettings
from formation_ros.kernels.messages import Reference
from formation_ros.scenario.schema import Scenario


def fit_helices(scenario: Scenario) -> None:
    """In place, so that the resolved scenario states the elements. Start errors do not count."""
    leader = scenario.first_leader
    for index, follower in enumerate(scenario.followers):
        helix, start, key = follower.guidance, follower.start, ("followers", index, "guidance")
        if not (isinstance(helix, HelixSettings) and helix.from_start):
            continue
        if start.position is None or start.velocity is None:
            fix = "Give a_de and a_di, or a start with a position and a velocity"
            raise SettingError(f"nothing says which helix. {fix}", *key)
        offset, rate = hill_to_offset(leader, *start.stated(leader, Reference()))
        position, velocity = leader.position_inertial + offset, leader.velocity_inertial + rate
        try:
            follower.guidance = helix.through(scenario.mission, position, velocity)
        except SettingError as error:
            raise SettingError(str(error), *key) from None
