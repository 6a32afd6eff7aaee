"""A follower's navigation filter. It is on board, so it gets the commands as the actuators do."""

from formation_ros.kernels.messages import LEADER, LeaderState
from formation_ros.navigation.filter import advance, correct
from formation_ros.runtime.graph import Bus, Part
from formation_ros.vehicle.model import leader_model, track_leader


def build(bus: Bus, index: int) -> Part:
    follower, mission = bus.scenario.followers[index], bus.scenario.mission
    name, link = follower.name, follower.link
    assert follower.navigation is not None
    part = Part(f"/{name}/navigation", bus)
    leader = link.carry(mission, name, "leader", part.reads(LEADER.name), part.calls)
    if link.faulty or mission.realtime:
        received, leader = leader, LeaderState()
        part.calls.append(track_leader.bind(leader_model(mission), received, leader))
    measurement = part.reads(f"/{name}/measurement")
    sent = part.reads(f"/{name}/command", earlier=True)
    command = link.command_in_force(mission, name, sent, part.calls)
    craft = follower.craft(mission)
    navigator = follower.navigation.build(
        craft, follower.sensors, follower.actuators, follower.surface, follower.plant.is_hardware
    )
    if mission.environment.onboard:
        from formation_ros.navigation.onboard import foresee
        from formation_ros.vehicle.onboard import onboard_model

        sky, onboard, refills = onboard_model(craft, follower.surface, 0.0)
        part.calls += [*refills, foresee.bind(sky, onboard, navigator)]
    estimate = part.writes(f"/{name}/estimate")
    part.calls.append(advance.bind(navigator, leader, measurement, command))
    part.calls.append(correct.bind(navigator, measurement, estimate))
    return part
