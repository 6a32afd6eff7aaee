"""Thrusters and wheels against SciPy, closed forms and Basilisk."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation
from support import fly, scenario_of

from formation_ros.core.errors import SettingError
from formation_ros.kernels.messages import FRAME_BODY, FRAME_HILL, FRAME_INERTIAL
from formation_ros.kernels.program import Program
from formation_ros.runtime.assembly import Slot, build_part, build_parts
from formation_ros.runtime.graph import Bus
from formation_ros.vehicle.allocation import FIRST, allocate, allocation
from formation_ros.vehicle.faults import weaknesses

MASS, INERTIA = 20.0, [[4.0, 0.3, -0.2], [0.3, 5.0, 0.4], [-0.2, 0.4, 7.0]]
WHEELS = {"max_torque": 0.02, "max_momentum": 0.5}


def scenario(actuators, dt=0.5, rate=(0, 0, 0), attitude=(1, 0, 0, 0), orbit=False, **more):
    start = {"position": [0, 10, 0], "attitude": attitude, "rate": rate}
    follower = {"name": "a", "mass": MASS, "inertia": INERTIA, "start": start, **more}
    world = {"environment": {"gravity": "none"}}
    if orbit:
        world = {"leader": {"orbit": {"altitude": "500 km", "inclination": "51 deg"}}}
    followers = [{**follower, "actuators": actuators}]
    return scenario_of({"duration": 1000, "step": dt, **world, "followers": followers})


def drive(actuators, steps, force=(0, 0, 0), torque=(0, 0, 0), frame=FRAME_BODY, **settings):
    """The plant alone under one command: the truth after each step."""
    bus = Bus(scenario(actuators, **settings))
    parts = build_part(bus, Slot("leader")), build_part(bus, Slot("plant", "a"))
    program = Program([call for part in parts for call in part.calls], bus.scenario.step_ns)
    program.run(0)
    command, truth, found = bus.buffer("/a/command"), bus.buffer("/a/truth"), []
    command.force, command.torque_body, command.frame = force, torque, frame
    for step in range(steps):
        program.run(step + 1)
        found.append(type(truth)(truth.raw.copy()))
    return found


@given(st.integers(0, 2**32), st.integers(1, 16), st.sampled_from([0.01, 1.0, 30.0]), st.booleans())
def test_allocation_reaches_the_optimum_of_scipy(seed, count, size, degenerate):
    rng = np.random.default_rng(seed)
    forces, positions = rng.normal(size=(2, count, 3))
    wanted = size * rng.normal(size=6)
    if degenerate:
        forces, positions, wanted = np.sign(forces), np.round(positions), np.round(wanted)
    wrenches = np.hstack([forces, np.cross(positions, forces)])
    problem = allocation(wrenches, np.repeat([1e2, 1e4], 3))
    problem.wanted = wanted
    allocate(problem)
    duties, scale = problem.value[FIRST : FIRST + count], problem.row_scale
    assert ((duties > -1e-9) & (duties < 1 + 1e-9)).all()
    thrusts = np.linalg.norm(forces, axis=1) / np.linalg.norm(forces, axis=1).max()
    prices = np.repeat([1e2, 1e4], 3) * scale
    best = linprog(
        [*thrusts, *prices, *prices],
        A_eq=np.hstack([wrenches.T, np.eye(6), -np.eye(6)]),
        b_eq=wanted,
        bounds=[(0, 1)] * count + [(0, None)] * 12,
    )
    cost = thrusts @ duties + prices @ np.abs(duties @ wrenches - wanted)
    assert cost == pytest.approx(best.fun, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("frame", [FRAME_INERTIAL, FRAME_HILL, FRAME_BODY])
@pytest.mark.parametrize("layout", ["axes", "couples"])
def test_a_set_within_its_limits_acts_like_ideal_actuators(layout, frame):
    flight = {"force": (0.3, -0.2, 0.1), "torque": (0.002, 0.001, -0.003), "frame": frame}
    flight |= {"attitude": (0.5, -0.1, 0.7, 0.5), "rate": (0.02, -0.05, 0.03), "orbit": True}
    ideal = drive({}, 40, **flight)[-1]
    pulsed = drive({"thrusters": {"thrust": 1, "layout": layout}}, 40, **flight)[-1]
    assert pulsed.velocity_hill == pytest.approx(ideal.velocity_hill, abs=1e-4)  # Of 0.37 m/s
    assert pulsed.rate_body == pytest.approx(ideal.rate_body, abs=1e-12)


def test_limits_follow_from_the_hardware():
    def limits(**actuators):
        found = scenario(actuators).followers[0].actuators.limits()
        return found.max_force, found.max_torque

    couples = {"thrust": 2, "layout": "couples", "arm": 0.3}
    assert limits(thrusters={"thrust": 2}) == (2, np.inf)
    assert limits(thrusters=couples) == pytest.approx((4, 1.2))
    assert limits(thrusters=couples, max_force=1, wheels=WHEELS) == pytest.approx((1, 0.02))
    assert limits(wheels={**WHEELS, "layout": "pyramid"})[1] == pytest.approx(0.02 * 4 / 3)


def test_a_saturated_set_keeps_the_torque_first():
    thrusters = {"thrust": 1, "layout": "couples", "arm": 0.25}
    (truth,) = drive({"thrusters": thrusters}, 1, force=(2, 0, 0), torque=(0, 0, 0.1))
    # The pair along x gives the torque about z: 1 and 0.6 of full thrust, 0.25 m to each side.
    assert truth.torque_body == pytest.approx((0, 0, 0.1), abs=1e-12)
    assert np.linalg.norm(truth.force_hill) == pytest.approx(1.6)


def test_short_pulses_wait_until_they_add_up():
    flown = drive({"thrusters": {"thrust": 1, "min_on_time": 0.1}}, 12, force=(0.06, 0, 0))
    on_times = [0.5 * truth.force_hill.x for truth in flown]
    assert on_times == pytest.approx([0, 0, 0, 0.12] * 3)


def test_propellant_follows_the_rocket_equation_and_runs_out():
    thrusters = {"thrust": 20, "specific_impulse": 220, "propellant": 2}
    flown = drive({"thrusters": thrusters}, 500, force=(20, 0, 0))
    assert flown[99].mass == pytest.approx(MASS - 50 * 20 / (220 * 9.80665))
    assert flown[-1].mass == pytest.approx(MASS - 2) and not any(flown[-1].force_hill)
    ideal = 220 * 9.80665 * np.log(MASS / (MASS - 2))
    assert flown[-1].velocity_hill.x == pytest.approx(ideal, rel=1e-9)
    assert flown[-1].delta_v == pytest.approx(ideal, rel=1e-6)


def test_each_thruster_has_its_own_seeded_errors():
    actuators = {"thrusters": {"thrust": 1, "misalignment": "1 deg", "thrust_error": "2 %"}}
    flown = [drive(actuators, 1, (1, 0, 0), dt=1e-3)[0] for _ in range(2)]
    assert flown[0].raw.tobytes() == flown[1].raw.tobytes()
    force = np.array(flown[0].force_hill)
    assert flown[0].torque_body == pytest.approx(np.cross([-0.25, 0, 0], force), abs=1e-9)
    settings = scenario(actuators).followers[0].actuators.thrusters
    sets = [settings.build(1.0, key, MASS, False, weaknesses([], "thruster")) for key in range(300)]
    spread = np.std([built.units[0].true_force for built in sets], axis=0)
    assert spread == pytest.approx([0.02, np.radians(1), np.radians(1)], rel=0.15)


def test_scale_and_misalignment_act_on_body_axes():
    actuators = {"force_scale": 0.9, "torque_scale": 1.2, "misalignment": [0, 0, "10 deg"]}
    attitude, tilt = Rotation.from_rotvec([0.3, -1.0, 0.5]), Rotation.from_euler("z", 10, True)
    q = np.roll(attitude.as_quat(), 1).tolist()
    (truth,) = drive(actuators, 1, (1, 2, 3), (1e-9, 0, 0), FRAME_INERTIAL, attitude=q)
    assert truth.force_hill == pytest.approx(
        0.9 * (attitude * tilt * attitude.inv()).apply([1, 2, 3])
    )
    assert 1e9 * np.array(truth.torque_body) == pytest.approx(1.2 * tilt.apply([1, 0, 0]))


def test_wheels_keep_to_their_limits_and_conserve_momentum():
    wheels = {**WHEELS, "momentum": [0.1, -0.2, 0.0]}
    rate = (0.01, -0.02, 0.015)
    flown = drive({"wheels": wheels, "limit": "axis"}, 200, torque=(0.05, 0.01, 0), rate=rate)
    torques = np.array([truth.torque_body for truth in flown])
    stored = np.array([truth.wheel_momentum_body for truth in flown])
    assert np.abs(torques).max() == pytest.approx(0.02)
    assert np.abs(stored).max() == pytest.approx(0.5)
    last = flown[-1]
    total = Rotation.from_quat(np.roll(last.attitude, -1)).apply(
        np.dot(INERTIA, last.rate_body) + last.wheel_momentum_body
    )
    assert total == pytest.approx(np.dot(INERTIA, rate) + wheels["momentum"], abs=1e-6)


def test_decoupled_wheels_act_like_an_ideal_torque():
    flight = {"torque": (0.002, -0.001, 0.003), "rate": (0.01, -0.02, 0.015)}
    wheels = {**WHEELS, "layout": "pyramid", "momentum": [0.1, 0.1, 0.0, 0.1]}
    ideal = drive({}, 40, **flight)[-1].rate_body
    misses = [
        np.abs(np.subtract(ideal, drive({"wheels": given}, 40, **flight)[-1].rate_body)).max()
        for given in (wheels, {**wheels, "decouple": False})
    ]
    assert misses[0] < 1e-3 * misses[1]


@pytest.mark.parametrize(
    ("fault", "force", "torque"),
    [
        ({"actuator": "force", "strength": 0.5}, (0.1, 0.2, 0), (1, 2, 0)),
        ({"actuator": "force", "index": 1}, (0.2, 0, 0), (1, 2, 0)),
        ({"actuator": "thruster", "index": 0, "strength": 0.25}, (0.05, 0.4, 0), (1, 2, 0)),
        ({"actuator": "thruster", "index": 1}, (0.2, 0.4, 0), (1, 2, 0)),
        ({"actuator": "torque", "index": 0}, (0.2, 0.4, 0), (0, 2, 0)),
        ({"actuator": "wheel", "index": 1, "strength": 0.5}, (0.2, 0.4, 0), (1, 1, 0)),
    ],
)
def test_a_fault_acts_on_its_actuator_within_its_window(fault, force, torque):
    faults = [{**fault, "start": 1, "end": 2}]
    actuators = {"thrusters": {"thrust": 1}, "wheels": WHEELS, "faults": faults}
    flown = drive(actuators, 6, (0.2, 0.4, 0), (1e-9, 2e-9, 0))
    found = [(*truth.force_hill, *(1e9 * truth.torque_body)) for truth in flown]
    healthy, faulty = (0.2, 0.4, 0, 1, 2, 0), (*force, *torque)
    assert np.array(found) == pytest.approx(np.repeat([healthy, faulty, healthy], 2, 0), abs=1e-6)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e200])
@pytest.mark.parametrize("actuators", [{}, {"thrusters": {"thrust": 1}, "wheels": WHEELS}])
def test_a_command_that_is_not_finite_never_reaches_the_plant(actuators, bad):
    coasting = drive(actuators, 3)[-1].raw.tobytes()
    assert drive(actuators, 3, (1, bad, 0), (0.01, 0, 0))[-1].raw.tobytes() == coasting
    assert drive(actuators, 3, (1, 0, 0), (0, 0, bad))[-1].raw.tobytes() == coasting


@pytest.mark.parametrize(
    ("actuators", "words"),
    [
        ({"thrusters": {}}, "Add thrust"),
        ({"thrusters": {"thrust": 1, "propellant": 1}}, "Add specific_impulse"),
        ({"thrusters": {"thrust": 1, "propellant": 30, "specific_impulse": 60}}, "less than"),
        ({"thrusters": {"thrust": 1, "min_on_time": 2}}, "must fit in the step"),
        ({"thrusters": {"thrust": 1, "steer": True}}, "cannot give a torque"),
        ({"wheels": {**WHEELS, "momentum": [0, 1, 0]}}, "past max_momentum"),
        ({"wheels": {**WHEELS, "momentum": [0]}}, "one for each wheel"),
        ({"faults": [{"actuator": "wheel"}]}, "has no wheels"),
        ({"faults": [{"actuator": "force", "index": 3}]}, "Use 0 to 2"),
        ({"faults": [{"actuator": "force", "start": 5, "end": 4}]}, "after the start"),
    ],
)
def test_what_cannot_work_is_refused(actuators, words):
    with pytest.raises(ValueError, match=words):
        build_parts(scenario(actuators))


@pytest.mark.parametrize(
    "actuators", [{"wheels": WHEELS}, {"thrusters": {"thrust": 1, "specific_impulse": 60}}]
)
def test_the_basilisk_plant_refuses_stores(actuators):
    with pytest.raises(SettingError, match="use the simulated plant"):
        build_parts(scenario(actuators, plant="basilisk"))


def test_the_basilisk_plant_takes_thrusters_and_errors():
    pytest.importorskip("Basilisk")
    actuators = {"thrusters": {"thrust": 1, "layout": "couples", "misalignment": "1 deg"}}
    actuators["force_scale"] = 0.9
    flight = {"force": (0.3, -0.2, 0.1), "frame": FRAME_HILL, "orbit": True}
    ours, theirs = (drive(actuators, 20, plant=p, **flight)[-1] for p in ("simulated", "basilisk"))
    assert theirs.velocity_hill == pytest.approx(ours.velocity_hill, abs=1e-7)
    assert theirs.rate_body == pytest.approx(ours.rate_body, abs=1e-9)


def test_demo_flies_on_thrusters_alone():
    thrusters = {"thrust": "20 mN", "layout": "couples", "min_on_time": "2 ms", "arm": 0.1}
    thrusters |= {"misalignment": "0.5 deg", "specific_impulse": 60}
    summary = fly("demo", {"defaults.actuators.thrusters": thrusters})
    assert summary["requirements_met"]
    scout = summary["followers"]["scout"]
    # Steering and the forces across each other cost more than the net force alone.
    assert 12 - scout["final_mass_kg"] > 12 * scout["delta_v_mps"] / (60 * 9.80665)


def basilisk(attach, seconds, rate):
    """Basilisk's craft after a flight with the effectors that `attach` gives it."""
    pytest.importorskip("Basilisk")
    from Basilisk.simulation import spacecraft
    from Basilisk.utilities import SimulationBaseClass

    simulation, craft = SimulationBaseClass.SimBaseClass(), spacecraft.Spacecraft()
    simulation.CreateNewProcess("process").addTask(simulation.CreateNewTask("task", 10_000_000))
    craft.hub.mHub, craft.hub.IHubPntBc_B, craft.hub.omega_BN_BInit = MASS, INERTIA, list(rate)
    modules, keep = attach(craft)
    for module in (*modules, craft):
        simulation.AddModelToTask("task", module)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(round(seconds * 1e9))
    simulation.ExecuteSimulation()
    return craft.scStateOutMsg.read(), modules, (simulation, craft, keep)


def test_an_offset_thruster_agrees_with_basilisk():
    position, direction, rate = [0.02, -0.01, 0.3], [0.0, 0.0, -1.0], (0.01, -0.02, 0.015)

    def attach(craft):
        from Basilisk.architecture import messaging
        from Basilisk.simulation import fuelTank, thrusterDynamicEffector
        from Basilisk.utilities import simIncludeThruster

        effector, factory = (
            thrusterDynamicEffector.ThrusterDynamicEffector(),
            simIncludeThruster.thrusterFactory(),
        )
        factory.create(
            "Blank_Thruster", position, direction, MaxThrust=1.0, steadyIsp=220.0, areaNozzle=1e-12
        )
        factory.addToSpacecraft("thrusters", effector, craft)
        tank, model = fuelTank.FuelTank(), fuelTank.FuelTankModelConstantVolume()
        model.propMassInit, model.radiusTankInit = 2.0, 1e-6
        tank.setTankModel(model)
        tank.addThrusterSet(effector)
        craft.hub.mHub = MASS - 2.0
        craft.addStateEffector(tank)
        command = messaging.THRArrayOnTimeCmdMsgPayload()
        command.OnTimeRequest = [1000.0]
        message = messaging.THRArrayOnTimeCmdMsg().write(command)
        effector.cmdsInMsg.subscribeTo(message)
        return [effector, tank], (factory, model, message)

    theirs, (_, tank), _kept = basilisk(attach, 60, rate)
    thrusters = {"units": [{"position": position, "direction": direction, "thrust": 1}]}
    ours = drive(
        {"thrusters": {**thrusters, "specific_impulse": 220}}, 600, direction, dt=0.1, rate=rate
    )[-1]
    used = 2.0 - tank.fuelTankOutMsg.read().fuelMass
    assert ours.velocity_hill == pytest.approx(theirs.v_BN_N, abs=1e-6)
    assert ours.rate_body == pytest.approx(theirs.omega_BN_B, abs=1e-6)
    assert MASS - ours.mass == pytest.approx(used, rel=1e-3)


def test_wheels_agree_with_basilisk():
    rate, momentum, rotor = (0.01, -0.02, 0.015), [0.1, -0.2, 0.05], 1e-6
    torque = [0.005, -0.002, 0.003]

    def attach(craft):
        from Basilisk.architecture import messaging
        from Basilisk.simulation import reactionWheelStateEffector
        from Basilisk.utilities import simIncludeRW

        effector, factory = (
            reactionWheelStateEffector.ReactionWheelStateEffector(),
            simIncludeRW.rwFactory(),
        )
        for axis, stored in zip(np.eye(3).tolist(), momentum, strict=True):
            rpm = stored / rotor * 60 / (2 * np.pi)
            factory.create("custom", axis, Js=rotor, u_max=0.02, Omega=rpm, Omega_max=1e9)
        factory.addToSpacecraft("wheels", effector, craft)
        command = messaging.ArrayMotorTorqueMsgPayload()
        command.motorTorque = [-value for value in torque]
        message = messaging.ArrayMotorTorqueMsg().write(command)
        effector.rwMotorCmdInMsg.subscribeTo(message)
        return [effector], (factory, message)

    theirs, (effector,), _kept = basilisk(attach, 60, rate)
    wheels = {**WHEELS, "momentum": momentum, "decouple": False}
    ours = drive({"wheels": wheels}, 120, torque=torque, rate=rate)[-1]
    speeds = np.array(effector.rwSpeedOutMsg.read().wheelSpeeds[:3])
    assert ours.rate_body == pytest.approx(theirs.omega_BN_B, abs=1e-6)
    assert ours.wheel_momentum_body == pytest.approx(rotor * speeds, abs=1e-4)
