"""Sensors, links and the observer that bridges their faults."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import History, fly, scenario_of

from formation_ros.control.base import Ports
from formation_ros.control.observer import observed
from formation_ros.kernels.messages import (
    HAS_ALL,
    HAS_ATTITUDE,
    HAS_POSITION,
    Command,
    LeaderState,
    Measurement,
    Reference,
    Signals,
)
from formation_ros.kernels.program import Program
from formation_ros.kernels.struct import copy
from formation_ros.scenario.loading import validate
from formation_ros.scenario.saving import to_data
from formation_ros.vehicle.links import LinkSettings

LOSSY = {"loss": "20 %", "delay_steps": 1}
EVERYTHING = {
    "duration": 400,
    "defaults.link": {**LOSSY, "leader_outages": [[100, 200]]},
    "defaults.sensors.faults": [{"dropout": 0.1, "outliers": 0.02}],
    "defaults.sensors.rate_bias_drift": "5 deg/h",
    "defaults.sensors.position_period": 10,
    "defaults.disturbance": {"force_noise": 1e-5, "torque_noise": 1e-7},
    "defaults.actuators.thrusters": {"thrust": 1, "misalignment": "0.2 deg"},
    "defaults.actuators.wheels": {"max_torque": 2e-3, "max_momentum": 0.05},
    "defaults.actuators.faults": [{"actuator": "thruster", "index": 2, "strength": 0.5}],
}


def raw_demo(**overrides):
    dotted = {key.replace("__", "."): value for key, value in overrides.items()}
    return History("demo", {"defaults.navigation": False, **dotted})


def noise(history, name, field):
    return history.array(f"/{name}/measurement", field) - history.array(f"/{name}/truth", field)


def test_noise_is_normal_white_and_independent():
    history = raw_demo(defaults__sensors__position_bias=[0.5, 0, -1])
    columns = []
    for name in ("scout", "relay"):
        columns.append((noise(history, name, "position_hill") - [0.5, 0, -1]) / 0.03)
        columns.append(noise(history, name, "velocity_hill") / 2.5e-3)
        columns.append(noise(history, name, "rate_body") / np.radians(0.002))
    draws = np.hstack(columns)
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.001
    correlation = np.corrcoef(np.hstack([draws[1:], draws[:-1]]).T)
    assert np.abs(correlation - np.eye(36)).max() < 4.5 / np.sqrt(len(draws))


def test_adding_a_follower_changes_no_other():
    data = to_data(scenario_of("demo", EVERYTHING))
    alone = History(data)
    guidance = {"type": "hold", "position": [0, 400, 0]}
    data["followers"].insert(0, {**data["followers"][1], "name": "extra", "guidance": guidance})
    joined = History(data)
    for topic in ("/scout/measurement", "/relay/truth", "/trailer/command"):
        assert joined[topic].raw.tobytes() == alone[topic].raw.tobytes()


def test_faults_repeat_with_the_seed_and_from_the_resolved_scenario():
    first = fly("demo", EVERYTHING)
    assert first["completed"]
    assert fly(to_data(scenario_of("demo", EVERYTHING)))["digest"] == first["digest"]
    assert fly("demo", {**EVERYTHING, "seed": 8})["digest"] != first["digest"]


def test_the_graph_flies_and_replays_faults_as_the_direct_engine_does(graph):
    settings = {**EVERYTHING, "duration": 220, "requirements": {}}
    words = {key: json.dumps(value) for key, value in settings.items()}
    graph.run("demo", "--processes=1", **words).succeeds()
    assert graph.summary()["digest"] == fly("demo", settings)["digest"]
    graph.formation("replay", graph.out, "--processes=1").succeeds()


def test_periods_dropouts_and_outliers():
    faults = [{"sensor": "attitude", "dropout": 0.3}]
    faults.append({"sensor": "velocity", "outliers": 0.1, "outlier_size": 40, "start": 2000})
    history = raw_demo(defaults__sensors__faults=faults, defaults__sensors__position_period=5)
    valid = history.array("/scout/measurement", "valid")
    # The first steps at or after 0, 5, 10, 15 and 20 s
    assert np.flatnonzero(valid & HAS_POSITION)[:5].tolist() == [0, 3, 5, 8, 10]
    for flag, field in (HAS_POSITION, "position_hill"), (HAS_ATTITUDE, "attitude"):
        absent = np.isnan(history.array("/scout/measurement", field))
        assert (absent == (valid & flag == 0)[:, None]).all()
    assert stats.binomtest(np.sum(valid & HAS_ATTITUDE == 0), len(valid), 0.3).pvalue > 0.001
    sizes = np.linalg.norm(noise(history, "scout", "velocity_hill"), axis=1) / 2.5e-3
    assert sizes[:1000].max() < 6 and np.abs(sizes[sizes > 6] - 40).max() < 5
    assert stats.binomtest(np.sum(sizes > 6), len(sizes) - 1000, 0.1).pvalue > 0.001


def test_the_gyro_bias_drifts_by_the_stated_amount_in_an_hour():
    history = raw_demo(defaults__sensors={"rate_bias_drift": 1e-5, "rate_noise": 0})
    changes = np.diff(noise(history, "scout", "rate_body"), axis=0)
    assert changes.std() * np.sqrt(3600 / 2) == pytest.approx(1e-5, rel=0.05)


def test_an_outlier_needs_a_noise_to_size_it():
    data = to_data(scenario_of("testbed"))
    data["followers"][0]["sensors"]["faults"] = [{"outliers": 0.1}]
    with pytest.raises(ValueError, match="Give position_noise"):
        validate(data)


def test_an_outage_cannot_end_before_it_starts():
    with pytest.raises(ValueError, match="Make the end later"):
        LinkSettings(leader_outages=[[5, 2]])


def test_a_controller_commands_nothing_until_its_first_state_arrives():
    history = raw_demo(duration=20, defaults__link__delay_steps=2)
    for name in ("scout", "trailer"):
        acts = history.array(f"/{name}/command", "force").any(axis=1)
        assert acts[:3].tolist() == [False, False, True]


@pytest.fixture(scope="module")
def mission():
    return scenario_of("demo").mission


def carried(mission, steps, **settings):
    """The step of the message that a link hands on, as each of `steps` is sent."""
    sent, calls, found = LeaderState(), [], []
    received = LinkSettings(**settings).carry(mission, "a", "leader", sent, calls)
    program = Program(calls, mission.step_ns)
    for now, step in enumerate(steps):
        sent.step, sent.position_inertial = step, (step, 0, 0)
        program.run(now)
        assert received.position_inertial.x == max(received.step, 0)
        found.append(received.step)
    return np.array(found)


def test_a_link_delays_loses_and_falls_silent(mission):
    assert carried(mission, range(6), delay_steps=2).tolist() == [-1, -1, 0, 1, 2, 3]
    assert carried(mission, range(6), leader_outages=[[4, 8]]).tolist() == [0, 1, 1, 1, 4, 5]
    lost = np.sum(carried(mission, range(3000), loss=0.2) != np.arange(3000))
    assert stats.binomtest(lost, 3000, 0.2).pvalue > 0.001


@given(st.lists(st.integers(0, 20), min_size=2, max_size=20))
def test_late_and_repeated_messages_never_replace_newer_ones(mission, steps):
    assert carried(mission, steps, delay_steps=1).tolist() == [
        -1,
        *np.maximum.accumulate(steps)[:-1],
    ]


def test_the_plant_gets_each_command_late_and_drops_a_stale_one(mission):
    sent, calls, found = Command(), [], []
    link = LinkSettings(delay_steps=1, command_timeout=4)
    held = link.command_in_force(mission, "a", sent, calls)
    program = Program(calls, mission.step_ns)
    for step in range(9):
        program.run(step)
        found.append(held.force.x)
        if step < 3:  # Then the controller falls silent
            sent.step, sent.force = step, (10.0 + step, 0, 0)
    assert found == [0, 0, 10, 11, 12, 12, 0, 0, 0]


@pytest.mark.parametrize("navigation", [True, False])
def test_demo_meets_its_requirements_with_loss_and_delay(navigation):
    for seed in (7, 8, 9):
        settings = {"seed": seed, "defaults.link": LOSSY, "defaults.navigation": navigation}
        assert fly("demo", settings)["requirements_met"]


@pytest.mark.parametrize("navigation", [True, False])
def test_demo_rides_out_the_loss_of_the_leader(navigation):
    settings = {"defaults.navigation": navigation}
    usual = fly("demo", settings)["followers"]["scout"]
    silent = fly("demo", {**settings, "defaults.link.leader_outages": [[0, 60], [1000, 6000]]})
    assert silent["requirements_met"]
    assert silent["followers"]["scout"]["delta_v_mps"] == pytest.approx(
        usual["delta_v_mps"], rel=1e-3
    )


def seen_by_the_law(history, delay, needs_rates):
    """What the observer makes of inputs that come `delay` steps late, or at times not at all."""
    scenario = history.scenario
    craft = scenario.followers[0].craft(scenario.mission)
    inputs = LeaderState(step=-1), Reference(step=-1), Measurement(step=-1)
    ports = Ports(*inputs, Command(), Command(), Signals(), None)
    _, calls, out = observed(craft, ports, delay, needs_rates)
    program = Program(calls, scenario.step_ns)
    for step in range(scenario.steps - delay):
        if step >= delay and step % 7 not in (4, 5):
            for port, topic in zip(
                inputs, ("/leader/state", "/scout/reference", "/scout/measurement")
            ):
                copy(port, history[topic][step - delay])
        program.run(step)
        copy(ports.previous, history["/scout/command"][step])
        if step >= delay:
            yield step, inputs[2].step, out


@pytest.mark.parametrize("delay", [1, 3])
def test_the_observer_gives_the_state_at_which_the_command_will_act(delay):
    history = raw_demo(duration=200, defaults__sensors=None, defaults__link__delay_steps=delay)
    for step, _, out in seen_by_the_law(history, delay, needs_rates=True):
        truth, leader = (
            history["/scout/truth"][step + delay],
            history["/leader/state"][step + delay],
        )
        assert out.state.position_hill == pytest.approx(truth.position_hill, abs=1e-6)
        assert out.state.velocity_hill == pytest.approx(truth.velocity_hill, abs=1e-8)
        assert out.state.attitude == pytest.approx(truth.attitude, abs=1e-9)
        assert out.leader.position_inertial == pytest.approx(leader.position_inertial, abs=1e-3)
        wanted = history["/scout/reference"][step + delay].position_hill
        assert out.reference.position_hill == pytest.approx(wanted, abs=1e-5)
        assert (out.state.valid, out.state.age) == (HAS_ALL, 0)


def test_a_law_without_rates_gets_the_sample_and_its_age():
    history = raw_demo(duration=60)
    for step, sampled, out in seen_by_the_law(history, 1, needs_rates=False):
        assert out.state.position_hill == history["/scout/measurement"][sampled].position_hill
        assert out.state.age == 2.0 * (step - sampled)
