"""The leader node."""

from formation_ros.kernels.messages import LEADER
from formation_ros.runtime.graph import Bus, Part
from formation_ros.vehicle.leader import Leader, fly_leader


def true_leader(bus: Bus) -> Leader:
    return bus.scenario.mission.new_leader(true=True)


def build(bus: Bus) -> Part:
    part = Part("/leader", bus)
    part.calls.append(fly_leader.bind(true_leader(bus), part.writes(LEADER.name)))
    return part
