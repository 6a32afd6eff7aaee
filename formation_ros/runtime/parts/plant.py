"""A follower's simulated plant."""

from formation_ros.core.errors import SettingError
from formation_ros.drivers.basilisk import BasiliskVehicle
from formation_ros.kernels.kernel import PythonCall
from formation_ros.kernels.messages import LEADER, Reference
from formation_ros.kernels.vector import mat3
from formation_ros.runtime.graph import Bus, Part, in_section
from formation_ros.runtime.parts.burns import burn_calls
from formation_ros.runtime.parts.leader import true_leader, true_sky
from formation_ros.runtime.start import first_state
from formation_ros.vehicle.actuators import ActuatorSettings, actuate
from formation_ros.vehicle.equipment import Equipment
from formation_ros.vehicle.flight import Flight, fly_equipped, publish_flight
from formation_ros.vehicle.plant import Plant, fly_plant
from formation_ros.vehicle.rigid_body import Body, new_body, state_to_body


def true_body(bus: Bus, index: int, reference: Reference | None = None) -> Body:
    scenario = bus.scenario
    follower = scenario.followers[index]
    inertia = mat3(follower.true_inertia or follower.nominal_inertia)
    body = new_body(follower.true_mass or follower.mass, inertia, surface=follower.surface.build())
    state_to_body(scenario.first_leader, first_state(scenario, index, reference), body)
    return body


def _refuse_stores(actuators: ActuatorSettings) -> None:
    fix = "Remove this key, or use the simulated plant"
    if actuators.wheels:
        raise SettingError(f"the Basilisk plant is set up without wheels. {fix}", "wheels")
    if actuators.thrusters and actuators.thrusters.specific_impulse:
        message = f"the Basilisk plant is set up with a constant mass. {fix}"
        raise SettingError(message, "thrusters", "specific_impulse")


def _flight(part: Part, actuators: ActuatorSettings, equipment: Equipment, plant: Plant) -> Flight:
    flight = Flight(equipment=equipment)
    if actuators.wheels and actuators.wheels.unload:
        from formation_ros.vehicle.unloading import unloading_call

        part.calls.append(unloading_call(actuators.wheels, flight.equipment, plant.body))
    return flight


def build(bus: Bus, index: int) -> Part:
    scenario = bus.scenario
    follower, mission = scenario.followers[index], scenario.mission
    name = follower.name
    part = Part(f"/{name}/plant", bus)
    plant = Plant(body=true_body(bus, index), leader=true_leader(bus))
    plant.leader_is_external = scenario.leader.plant.is_hardware
    if follower.disturbance:
        plant.disturbed = 1
        part.calls += follower.disturbance.calls(mission, name, plant.disturbance)
    leader, sent = part.reads(LEADER.name), part.reads(f"/{name}/command", earlier=True)
    command = follower.link.command_in_force(mission, name, sent, part.calls)
    actuators = follower.actuators
    part.calls.append(actuate.bind(actuators.limits(), command, plant.load))
    with in_section("followers", index, "actuators"):
        equipment = None if actuators.are_ideal else actuators.equipment(mission, name, plant.body)
    truth = part.writes(f"/{name}/truth")
    if burns := burn_calls(scenario, index):
        part.calls += burns.before_flight(plant, equipment, command, truth, bool(true_sky(bus)))
    if follower.plant.type == "basilisk":
        with in_section("followers", index, "actuators"):
            _refuse_stores(actuators)
        with in_section("followers", index, "plant"):
            vehicle = BasiliskVehicle(mission, plant, equipment, leader, truth)
        part.on_open.append(vehicle.open)
        part.calls.append(PythonCall(vehicle.step))
    elif sky := true_sky(bus):
        from formation_ros.vehicle.in_sky import Exposure

        flight = _flight(part, actuators, equipment, plant) if equipment else Flight()
        part.calls += sky.flying(flight, plant, Exposure(shape=follower.surface.shape()), truth)
        part.calls.append(publish_flight.bind(flight, plant, leader, truth))
    elif equipment or (burns and burns.jolts):
        flight = _flight(part, actuators, equipment, plant) if equipment else Flight()
        part.calls.append(fly_equipped.bind(flight, plant, truth))
        part.calls.append(publish_flight.bind(flight, plant, leader, truth))
    else:
        part.calls.append(fly_plant.bind(plant, leader, truth))
    return part
