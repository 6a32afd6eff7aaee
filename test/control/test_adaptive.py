"""Expected values for the example are from a separate SciPy implementation."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from law_support import converged, step_is_past_limit, worst_error
from pytest import approx
from support import History, fly, formation, scenario_of

from formation_ros import InputError
from formation_ros.scenario.adaptive_guarantees import describe_guarantees
from formation_ros.scenario.saving import to_yaml

NAMES = ("combiner", "collector_a", "collector_b")
PRINTED = {
    "defaults.controller.gains": {"position": 10, "velocity": 1, "mass": 10},
    "defaults.guidance.stiffness": 0.44,
}
AUTO = {"defaults.controller.gains": "auto"}


def guarantees(changes):
    return "\n".join(describe_guarantees(scenario_of("interferometer", changes)))


@pytest.mark.parametrize(
    ("changes", "first", "delta_v", "error_mm"),
    [
        ({}, (-1.5, 2.9452, 0), (1.186, 1.194, 1.300), (8.747, 2.385, 8.715)),
        (PRINTED, (-7.5, 12.959, 0), (5.236, 5.237, 5.493), (4.774, 2.349, 4.868)),
    ],
)
def test_the_papers_example(changes, first, delta_v, error_mm):
    run = History("interferometer", changes)
    assert run["/combiner/command"][0].force == approx(first, rel=2e-5)
    results = run.summary["followers"]
    assert [results[name]["delta_v_mps"] for name in NAMES] == approx(delta_v, rel=1e-3)
    errors = [1e3 * run[f"/{name}/tracking"][500].position_error for name in NAMES]
    assert errors == approx(error_mm, rel=0.01)
    assert all(row["met"] for row in run.summary["requirements"])


def test_check_prints_the_theorems():
    done = formation("check", "interferometer")
    assert done.returncode == 0, done.stderr
    assert "Theorem 2.1: the slot accelerates at up to 1.059 m/s^2" in done.stdout
    assert "Theorem 3.1 holds: error bound 0.1871 m" in done.stdout
    assert "Theorem 3.2 holds: thrust bound 23.27 N" in done.stdout
    assert done.stdout.count("tolerance guaranteed; thrust limit guaranteed") == 3


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (PRINTED, "Theorem 3.2 FAILS: thrust bound 83.52 N"),
        ({"defaults.controller.gains.mass": 5}, "Theorem 3.1 FAILS"),
        ({"defaults.controller.gains.mass": 0}, "gives no bound"),
        ({"followers.*.start.velocity_error": [0.2, 0, 0]}, "Theorem 3.1 FAILS"),
        ({"followers.*.start.position_error": [0.3, 0, 0]}, "Theorem 3.1 FAILS"),
        ({"followers.*.true_mass": 11}, "outside mass_range"),
        ({"defaults.sensors.position_noise": 0.01}, "do not cover sensor errors"),
        ({"defaults.actuators.force_scale": 0.5}, "do not cover actuator errors"),
        ({"defaults.link.loss": 0.1}, "do not cover link faults"),
        ({"step": 0.5}, "step is too long"),
    ],
)
def test_no_guarantee_without_the_premises(changes, words):
    text = guarantees(changes)
    assert words in text
    assert "0 of 3 followers" in text


def test_no_critically_damped_loop_certifies_a_stiffer_template():
    slot = scenario_of("interferometer", {**AUTO, "step": 0.002}).followers[0].guidance
    ratio, angle = slot.damping / (2 * math.sqrt(slot.stiffness)), math.pi / 4
    # Theorems 3.1 and 3.2 on a grid, aiming at 0.18 m and with the loop twice as fast
    w = np.linspace(0.05, 3, 3000)
    product = 5**2 / (4 * 5 * (0.18**2 - 0.1**2))
    heaviest = 10 + math.sqrt(product * 10 * 0.1**2 + 5**2 / 4)
    stiffness = (25 / heaviest - 0.2 * 3 * w**2) / (5 * angle * math.hypot(1 + 2 * ratio, angle))
    assert slot.stiffness == approx(np.minimum(stiffness, w**2 / 4).max(), rel=2e-3)


def test_auto_is_faster_than_the_bundled_gains_and_is_stored_as_numbers(tmp_path):
    settled = [float(re.search(r"after ([\d.]+) s", guarantees(c))[1]) for c in (AUTO, {})]
    assert settled[0] < 0.8 * settled[1]
    stored = tmp_path / "scenario.yaml"
    stored.write_text(to_yaml(scenario_of("interferometer", AUTO)))
    assert ': "auto"' not in stored.read_text()
    assert fly(stored)["digest"] == fly("interferometer", AUTO)["digest"]


vectors = st.lists(st.floats(-1, 1), min_size=3, max_size=3).filter(lambda v: math.hypot(*v) > 0.1)
rotations = st.builds(
    lambda axis, angle: {"axis": axis, "angle": f"{angle} deg"}, vectors, st.floats(-360, 360)
)


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(vectors, vectors, st.floats(8, 12), st.floats(2, 20)), min_size=1, max_size=3
    ),
    st.lists(rotations, min_size=1, max_size=3),
    st.sampled_from(["none", "j2"]),
    st.sampled_from(["hill", "inertial"]),
)
def test_what_auto_certifies_holds_in_flight(craft, turns, gravity, frame):
    scenario = {
        "duration": 1,
        "step": 0.1,
        "environment": {"gravity": gravity},
        "leader": {"orbit": {"altitude": "500 km", "inclination": "50 deg"}},
        "defaults": {
            "guidance": {"type": "template", "rotations": turns, "frame": frame},
            "controller": {"type": "adaptive", "gains": "auto", "tolerance": 0.1},
        },
        "followers": [
            {
                "name": f"f{i}",
                "true_mass": mass,
                "guidance": {"position": [20 * value for value in slot]},
                "start": {"position_error": [0.04 * value for value in error]},
                "actuators": {"max_force": force},
            }
            for i, (slot, error, mass, force) in enumerate(craft)
        ],
    }
    text = "\n".join(describe_guarantees(scenario_of(scenario)))
    assert f"{len(craft)} of {len(craft)} followers" in text
    summary = fly({**scenario, "duration": 1.5 * float(re.search(r"after (\S+) s", text)[1])})
    converged(summary)
    for results in summary["followers"].values():
        assert results["max_position_error_m"] < 0.1
        assert results["force_limited_share"] == 0


def test_a_sequence_of_rotations_ends_where_it_should():
    turns = [{"axis": "+z", "angle": "90 deg"}, {"axis": "+x", "angle": "90 deg", "wait": 5}]
    summary = fly("interferometer", {**AUTO, "defaults.guidance.rotations": turns, "duration": 120})
    assert summary["followers"]["combiner"]["final_hill_position_m"] == approx([0, 0, 5], abs=1e-4)


def test_the_estimate_does_not_wind_up_in_saturation():
    changes = {"followers.*.start.position_error": [300, 0, 0], "defaults.actuators.max_force": 2}
    run = History("interferometer", {**changes, "duration": 240})
    converged(run.summary, metres=1e-3)
    for name in NAMES:
        assert run.array(f"/{name}/signals", "values")[:1500, 0] == approx(7.5)
        assert run.array(f"/{name}/tracking", "position_error_hill")[:, 0].min() > -1


@pytest.mark.parametrize(
    ("changes", "stable", "unstable"), [({}, 0.65, 1.1), (PRINTED, 0.18, 0.22)]
)
def test_check_warns_of_the_step_at_which_the_law_diverges(changes, stable, unstable):
    for step in (stable, unstable):
        sampled = {**changes, "step": step, "duration": 600}
        assert step_is_past_limit("interferometer", sampled) == (step == unstable)
        assert (worst_error("interferometer", sampled) > 0.01) == (step == unstable)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({**AUTO, "defaults.controller.tolerance": None}, "auto needs a tolerance"),
        ({**AUTO, "followers.0.start.position_error": [1, 0, 0]}, "starts 1 m off its slot"),
        ({**AUTO, "followers.0.start.velocity_error": [3, 0, 0]}, "no gains can certify"),
        ({**AUTO, "followers.0.guidance": {"type": "projected_circle", "radius": 5}}, "template"),
        ({"defaults.controller.gains": "fast"}, "Use auto"),
        ({"defaults.controller.mass_range": [10, 5]}, "lighter mass comes first"),
    ],
)
def test_what_cannot_be_certified_is_refused_with_the_reason(changes, words):
    with pytest.raises(InputError, match=words):
        scenario_of("interferometer", changes)
