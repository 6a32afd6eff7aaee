"""Helix guidance against D'Amico and Montenbruck's linear model and the least possible fuel."""

import math
from itertools import pairwise

import numpy as np
import pytest
from support import DATA, History, fly, needs_data, scenario_of

from formation_ros.core.errors import InputError
from formation_ros.results.summary import describe
from formation_ros.runtime.review import review
from formation_ros.scenario.loading import source_from_text, validate
from formation_ros.scenario.saving import to_data, to_yaml

MU, RADIUS, J2 = 3.986004418e14, 6378136.3, 1.08262668e-3
LOW = {"altitude": "500 km", "inclination": "97.4 deg", "raan": "40 deg"}
ECCENTRIC = {**LOW, "altitude": "4000 km", "eccentricity": 0.3, "argument_of_perigee": "70 deg"}
SKEW = {"a_de": 300, "a_di": 400, "de_phase": "0.3 rad", "di_phase": "2 rad", "along_track": -150}


def pair(helix, orbit=LOW, gravity="j2", duration="1 orbit", **follower):
    follower = {"controller": "none", "guidance": {"type": "helix", **helix}, **follower}
    return {
        "duration": duration,
        "step": 10,
        "environment": {"gravity": gravity},
        "leader": {"orbit": orbit},
        "followers": [{"name": "a", **follower}],
    }


@pytest.mark.parametrize("orbit", [LOW, {"altitude": "500 km"}])
def test_on_a_circular_orbit_it_is_the_linear_model(orbit):
    found = History(pair(SKEW, orbit, "point_mass")).array("/a/reference", "position_hill")
    u = math.sqrt(MU / (RADIUS + 500e3) ** 3) * 10 * np.arange(len(found))
    linear = [-300 * np.cos(u - 0.3), -150 + 600 * np.sin(u - 0.3), 400 * np.sin(u - 2)]
    assert np.abs(found - np.transpose(linear)).max() < 0.1  # The size squared over the radius


@pytest.mark.parametrize("orbit", [ECCENTRIC, {**ECCENTRIC, "inclination": "180 deg"}])
def test_without_j2_a_craft_coasts_along_it(orbit):
    summary = fly(pair({**SKEW, "a_de": "30 km"}, orbit, "point_mass"))
    assert summary["followers"]["a"]["max_position_error_m"] < 1e-6 * 30e3


def test_its_rates_are_differences_of_the_path():
    history = History(pair(SKEW, ECCENTRIC))
    names = "position", "velocity", "acceleration", "jerk"
    path = [history.array("/a/reference", f"{name}_hill") for name in names]
    for values, rates in pairwise(path):
        differences = (values[2:] - values[:-2]) / 20
        assert np.abs(differences - rates[1:-1]).max() < 5e-4 * np.abs(rates).max()


def test_holding_it_against_j2_takes_little_more_than_the_least_fuel():
    """The least turns the eccentricity vector back with pairs of impulses along the track."""
    a = RADIUS + 500e3
    n = math.sqrt(MU / a**3)
    perigee_rate = 0.75 * J2 * (RADIUS / a) ** 2 * n * (5 * math.cos(math.radians(97.4)) ** 2 - 1)
    least = 0.5 * n * 300 * abs(perigee_rate) * 86400
    summary = fly(pair({"a_de": 300, "a_di": 400}, duration="6 h", controller="hill"))
    results = summary["followers"]["a"]
    assert results["max_position_error_m"] < 0.01
    assert least < results["delta_v_per_day_mps"] < 1.4 * least


def test_the_bundled_day_is_held_within_ten_metres_on_pulses():
    history = History("helix")
    summary, results = history.summary, history.summary["followers"]["tandem"]
    assert summary["requirements_met"] and summary["duration_s"] == 86400
    assert results["max_position_error_m"] < 10
    assert 0.01 < results["delta_v_per_day_mps"] < 0.1  # J2 alone takes 0.01 m/s
    assert "m/s of delta-v per day" in describe(summary)
    assert summary["min_passive_separation_m"] == pytest.approx(300, abs=10)
    impulses = 10 * np.linalg.norm(history.array("/tandem/truth", "force_hill"), axis=1)
    assert np.mean(impulses > 0) < 0.2 and impulses[impulses > 0].min() > 0.0999
    adrift = fly("helix", {"followers.0.controller": "none", "followers.0.start": {}})
    assert adrift["followers"]["tandem"]["max_position_error_m"] > 50


@pytest.mark.parametrize(("phase", "closest"), [("90 deg", 300), ("-90 deg", 300), ("0 deg", 0)])
def test_parallel_vectors_keep_a_pair_apart_whatever_its_drift_along_the_track(phase, closest):
    history = History(pair({"a_de": 300, "a_di": 400, "de_phase": phase}))
    x, _, z = history.array("/a/reference", "position_hill").T
    assert np.hypot(x, z).min() == pytest.approx(closest, abs=3)


@pytest.mark.parametrize("orbit", [LOW, ECCENTRIC])
def test_without_a_size_it_is_the_helix_that_the_craft_starts_on(orbit):
    first = History(pair(SKEW, orbit, duration=10))["/a/truth"][0]
    start = {"position": list(first.position_hill), "velocity": list(first.velocity_hill)}
    scenario = scenario_of(pair({}, orbit, start={**start, "position_error": [50, 0, 0]}))
    helix = scenario.followers[0].guidance
    assert (helix.a_de, helix.a_di, helix.along_track) == pytest.approx((300, 400, -150), abs=1)
    assert (helix.de_phase, helix.di_phase) == pytest.approx((0.3, 2), abs=3e-3)
    assert to_data(source_from_text(to_yaml(scenario), "x").validate()) == to_data(scenario)


@needs_data
def test_tandem_xs_helix_has_the_differences_of_its_element_sets():
    file = {"tle": "terrasar_tandem.tle"}
    written = pair({}, {**file, "object": 31698}, start={**file, "object": 36605})
    helix = validate(written, DATA).followers[0].guidance
    (_, _, one), (_, _, two) = np.reshape((DATA / file["tle"]).read_text().splitlines(), (2, 3))
    tilt, node, e, perigee = np.array([line.split()[2:6] for line in (one, two)], float).T
    a = (MU / (float(one[52:63]) * math.tau / 86400) ** 2) ** (1 / 3)
    de = np.diff(1e-7 * e * np.exp(1j * np.radians(perigee)))[0]
    di = np.radians(np.hypot(np.diff(tilt), np.diff(node) * np.sin(np.radians(tilt[0]))))[0]
    assert (helix.a_de, helix.a_di) == pytest.approx((a * abs(de), a * di), abs=2)


@pytest.mark.parametrize(
    ("written", "words"),
    [
        (pair({}), "followers.0.guidance: nothing says which helix"),
        (pair({"a_de": "900 km"}), "guidance.a_de: too large for this orbit"),
        (pair({"a_de": -1}), "guidance.a_de: must be greater"),
        (pair(SKEW, gravity="none", duration=10), "guidance: a helix needs an orbit"),
        (pair({}, start={"position": [0, 9, 0], "velocity": [0, 0, 2e3]}), "too unlike"),
        (pair({}, start={"position": [0, 9, 0], "velocity": [0, 9e3, 0]}), "not on an orbit"),
    ],
)
def test_a_helix_that_cannot_be_is_refused(written, words):
    with pytest.raises(InputError, match=words):
        source = source_from_text(str(written), "s.yaml")
        with source.explained():
            review(source.validate())
