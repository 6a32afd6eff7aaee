"""A follower's simulated sensors."""

from formation_ros.runtime.graph import Bus, Part, in_section


def build(bus: Bus, index: int) -> Part:
    follower = bus.scenario.followers[index]
    name = follower.name
    part = Part(f"/{name}/sensors", bus)
    truth, measurement = part.reads(f"/{name}/truth"), part.writes(f"/{name}/measurement")
    with in_section("followers", index, "sensors"):
        mission = bus.scenario.mission
        part.calls += follower.sensors.calls(mission, name, follower.fitted, truth, measurement)
    return part
