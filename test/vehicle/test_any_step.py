"""The plant under a constant command gives one result, whatever the control step."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from support import History, fly, scenario_of

from formation_ros.kernels.messages import FRAME_BODY, FRAME_HILL, FRAME_INERTIAL
from formation_ros.kernels.program import Program
from formation_ros.runtime.assembly import Slot, build_part
from formation_ros.runtime.graph import Bus
from formation_ros.scenario.loading import source_from_text
from formation_ros.scenario.saving import to_yaml

MU = 3.986004418e14
DEEP = {"environment": {"gravity": "none"}}
LOW = {
    "environment": {"gravity": "j2"},
    "leader": {"orbit": {"altitude": 5e5, "inclination": "51 deg"}},
}
WHEELS = {"max_torque": 0.02, "max_momentum": 0.3, "momentum": [0.1, -0.2, 0.05]}
TUMBLE = (0.1, -0.2, 0.15)


def held(
    step, duration, world=DEEP, force=(0, 0, 0), torque=(0, 0, 0), frame=FRAME_INERTIAL, **own
):
    """The truth at the end."""
    start = {"position": [0, 10, 0], "attitude": [1, 0, 0, 0], "rate": own.pop("rate", (0, 0, 0))}
    craft = {"name": "a", "mass": 20, "inertia": [0.4, 0.5, 0.7], "start": start, **own}
    bus = Bus(scenario_of({"duration": duration, "step": step, **world, "followers": [craft]}))
    parts = build_part(bus, Slot("leader")), build_part(bus, Slot("plant", "a"))
    program = Program([call for part in parts for call in part.calls], bus.scenario.step_ns)
    program.run(0)
    command = bus.buffer("/a/command")
    command.force, command.torque_body, command.frame = force, torque, frame
    program.run(1, bus.scenario.steps)
    return bus.buffer("/a/truth")


def turn_between(a, b):
    a, b = (Rotation.from_quat(np.roll(truth.attitude, -1)) for truth in (a, b))
    return (a.inv() * b).magnitude()


TANK = {"thrust": 2, "specific_impulse": 5, "propellant": 1.5}
FAULT = {"actuator": "force", "index": 0, "start": 13.3, "end": 77.7}
CASES = {
    "fast tumble": {"rate": (2, -1, 3), "frame": FRAME_BODY},
    "spin-up from rest": {"torque": (2e-3, 1e-3, 0), "frame": FRAME_BODY},
    "sinusoid": {"disturbance": {"sine": [1, 0, 0], "cosine": [0, 2, 0], "frequency": 0.9}},
    "misaligned": {"rate": TUMBLE, "actuators": {"misalignment": ["9 deg", 0, 0]}},
    "dead axis": {"rate": TUMBLE, "actuators": {"faults": [FAULT]}},
    "thrusters": {"rate": TUMBLE, "actuators": {"thrusters": {"thrust": 1}}},
    "in orbit": {"world": LOW, "frame": FRAME_HILL, "actuators": {"thrusters": {"thrust": 1}}},
    "tank runs dry": {"rate": TUMBLE, "actuators": {"thrusters": TANK}},
    "wheels fill": {"torque": (4e-3, 0, 0), "actuators": {"wheels": WHEELS}},
    "wheels nutate": {"rate": TUMBLE, "actuators": {"wheels": {**WHEELS, "decouple": False}}},
    "wheels at their limit": {"rate": TUMBLE, "actuators": {"wheels": WHEELS}},
}


@pytest.mark.parametrize("case", CASES)
def test_the_step_does_not_change_the_result(case):
    fine, *coarse = (held(s, 120, force=(0.3, -0.4, 0.2), **CASES[case]) for s in (0.05, 7.5, 120))
    reach = 0.5 * 0.54 / 20 * 120**2  # How far the force would push it
    for truth in coarse:
        assert truth.position_hill == pytest.approx(fine.position_hill, abs=2e-5 * reach)
        assert truth.delta_v == pytest.approx(fine.delta_v, rel=2e-5)
        assert truth.mass == pytest.approx(fine.mass, rel=1e-6)
        assert truth.wheel_momentum_body == pytest.approx(fine.wheel_momentum_body, abs=2e-5)
        assert turn_between(truth, fine) < 2e-4


def test_a_sinusoid_gives_its_closed_form():
    truth = held(100, 100, disturbance={"sine": [2, 0, 0], "cosine": [0, 0, 2], "frequency": 0.7})
    expected = 0.1 / 0.7**2 * np.array([70 - math.sin(70), 0, 1 - math.cos(70)]) + [0, 10, 0]
    assert truth.position_hill == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("step", [0.5, 2, 600])
def test_free_nutation_is_scipys(step):
    inertia, stored = np.array([0.035, 0.035, 0.007]), np.array([0, 0.03, 0])
    wheels = {"max_torque": 1e-3, "max_momentum": 0.05, "momentum": list(stored), "decouple": False}
    truth = held(step, 600, inertia=list(inertia), rate=(2e-3, 0, 0), actuators={"wheels": wheels})
    assert truth.rate_body == pytest.approx([1.97582e-3, 4.5e-8, -6.9331e-4], abs=3e-8)


@pytest.mark.parametrize("step", [1, 5])
def test_a_small_craft_with_a_full_wheel_stays_on_target(step):
    wheels = {"max_torque": "1 mNm", "max_momentum": "0.02 Nms", "momentum": [0, 0.01, 0]}
    craft = {
        "name": "cube",
        "mass": 1.3,
        "inertia": [0.002, 0.0022, 0.0018],
        "guidance": {"type": "hold", "position": [0, 100, 0]},
        "pointing": {"target": "earth"},
        "actuators": {"wheels": wheels},
    }
    leader = {"orbit": {"altitude": "500 km"}}
    summary = fly({"duration": 600, "step": step, "leader": leader, "followers": [craft]})
    assert summary["followers"]["cube"]["final_pointing_error_deg"] < 0.01


@pytest.mark.parametrize("step", [5, 3600])
def test_a_pass_through_a_low_perigee_is_scipys(step):
    orbit = {"semi_major_axis": 1.3e8, "eccentricity": 0.949, "true_anomaly": "-150 deg"}
    craft = {"name": "a", "controller": "none", "start": {"position": [300, 1000, 200]}}
    run = History(
        {"duration": 36000, "step": step, "leader": {"orbit": orbit}, "followers": [craft]}
    )
    r, v = (run.array("/leader/state", f"{name}_inertial") for name in ("position", "velocity"))

    def slope(_, y):
        return np.concatenate([y[3:], -MU * y[:3] / np.linalg.norm(y[:3]) ** 3])

    end = solve_ivp(slope, (0, 36000), [*r[0], *v[0]], "DOP853", rtol=1e-13, atol=1e-9).y[:3, -1]
    assert np.linalg.norm(r, axis=1).min() < 2e7
    assert r[-1] == pytest.approx(end, abs=2e-3)


@pytest.mark.parametrize("third_bodies", [[], ["moon"]])
def test_a_light_craft_that_falls_into_thick_air_comes_down(third_bodies):
    craft = {"name": "f", "controller": "none", "start": {"position": [0, 100, 0]}}
    world = {"environment": {"drag": True, "third_bodies": third_bodies}}
    world["leader"] = {"orbit": {"altitude": "250 km"}}
    followers = [{**craft, "surface": {"area": 50}}]
    history = History({"duration": "1 day", "step": 10, **world, "followers": followers})
    assert "hit the Earth" in history.summary["failure"]
    leader, own = history["/leader/state"], history["/f/truth"]
    radii = [
        np.linalg.norm(lead.inertial_to_hill @ lead.position_inertial + truth.position_hill)
        for lead, truth in ((leader[k], own[k]) for k in (len(own) - 3, len(own) - 2))
    ]
    terminal = math.sqrt(2 * 9.76 * 10 / (1.225 * 2.2 * 50))  # Weight equals drag
    assert (radii[0] - radii[1]) / 10 == pytest.approx(terminal, rel=0.01)


VIRTUAL = """
duration: 1 day
step: 10
environment: {drag: true}
leader: {virtual: true, orbit: {altitude: 400 km}}
followers: [{name: f, guidance: {type: hold, position: [0, 0, 0]}}]
"""


def test_a_virtual_leader_feels_drag_only_with_a_surface():
    def delta_v(text, **overrides):
        scenario = source_from_text(text, "s.yaml", overrides).validate()
        return fly(scenario.model_dump(mode="json"))["followers"]["f"]["delta_v_mps"]

    radius = 6378136.3 + 400e3
    wind = math.sqrt(MU / radius) - math.tau / 86164.1 * radius
    drag = 0.5 * 3.725e-12 * wind**2 * 2.2 * 0.01 * 86400
    stored = to_yaml(source_from_text(VIRTUAL, "s.yaml").validate())  # Spells out every default
    assert delta_v(VIRTUAL) == delta_v(stored) == pytest.approx(drag, rel=5e-3)
    assert delta_v(VIRTUAL, **{"leader.surface.area": 1}) < 1e-6
