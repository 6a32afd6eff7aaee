"""A study flies case after case in one built run. Each must still be what `simulate` gives."""

import importlib.util

import pytest
from support import scenario_of

from formation_ros import InputError, LawOutput, simulate
from formation_ros.core.plugins import name_class
from formation_ros.scenario.saving import to_data
from formation_ros.studies import flyer, reuse
from formation_ros.studies.draws import Cases
from formation_ros.studies.outcomes import INVALID, outcome

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
BODIES = {
    "followers.*.true_mass": {"normal": "10 %"},
    "followers.*.true_inertia": {"normal": "5 %"},
    "followers.*.start.position_error": {"normal": 2},
    "followers.scout.start.velocity_error": {"normal": 0.01},
    "followers.*.start.attitude_error": {"uniform": "40 deg"},
    "followers.relay.start.rate_error": {"normal": 0.01},
}
ROUGH_BURN = {"at": 4, "craft": "leader", "burn": {"delta_v": [0, 0.1, 0], "size_error": 0.5}}
NO_BASILISK = pytest.mark.skipif(not importlib.util.find_spec("Basilisk"), reason="no Basilisk")


class Counting:
    def __init__(self, setup):
        self.calls = 0

    def step(self, now):
        self.calls += 1
        return LawOutput(force_hill=[1e-4 * self.calls, 0, 0])


def case(changes, reused, *marks):
    return pytest.param({"dispersions": BODIES, **changes}, reused, marks=marks)


@pytest.mark.parametrize(
    ("changes", "reused"),
    [
        case({}, True),
        case({"followers.relay.controller": name_class(Counting), "defaults.link.loss": 0.3}, True),
        case({"dispersions": {"followers.scout.true_mass": {"normal": "150 %"}}}, True),
        case({"dispersions": {"followers.scout.start.rate_error": {"normal": 70}}}, True),
        case({"dispersions": {}, "timeline": [{"at": 6, "set": {"controller": "hill"}}]}, True),
        case({"dispersions": {}, "followers.scout.plant": "basilisk"}, True, NO_BASILISK),
        case({"followers.scout.plant": "basilisk"}, False, NO_BASILISK),
        case({"defaults.actuators.thrusters": {"thrust": 0.02, "specific_impulse": 60}}, False),
        case({"dispersions": {}, "timeline": [ROUGH_BURN]}, True),
        case({"dispersions": {}, "timeline": [ROUGH_BURN, {"at": "apogee", "phase": "b"}]}, False),
        case({"passive_safety": True}, False),
        case({"dispersions": {"followers.*.sensors.position_noise": {"uniform": "50 %"}}}, False),
        case({"dispersions": {"leader.orbit.inclination": {"uniform": "5 deg"}}}, False),
    ],
)
def test_a_case_is_what_simulate_gives(changes, reused, monkeypatch):
    monkeypatch.setattr(reuse, "_BUILDS_FIRST", 0)
    cases = Cases(scenario_of("demo", {"duration": 20, **changes}))
    built, build = [], flyer._build
    monkeypatch.setattr(flyer, "_build", lambda s, _: built.append(s.seed) or build(s, False))
    study = flyer.CaseFlyer(cases)
    for number in range(6):
        row = study.fly(number)
        try:
            alone = simulate(to_data(cases.build(number, row["values"])), record=False)
        except (ValueError, InputError):
            assert (row["status"], row["reason"][:22]) == (INVALID, "followers.0.true_mass:")
        else:
            assert row.items() >= outcome(alone.summary).items()
    assert (cases.seed(5) not in built) == reused


@pytest.mark.parametrize(
    ("changes", "joined"),
    [
        ({}, True),
        ({"dispersions": {"followers.scout.true_mass": {"normal": "65 %"}}}, True),
        ({"dispersions": {"followers.scout.start.rate_error": {"normal": 30}}}, True),
        ({"followers.relay.controller": name_class(Counting)}, False),
        ({"leader.hold": "velocity", "defaults.link": {"loss": 0.3, "delay_steps": 2}}, True),
        ({"environment.gravity": {"degree": 4}}, True),
    ],
)
def test_cases_that_fly_together_are_those_that_fly_alone(changes, joined, monkeypatch):
    """Some of them draw a negative mass, or spin too fast."""
    monkeypatch.setattr(reuse, "_BUILDS_FIRST", 0)
    monkeypatch.setattr(flyer, "_GAINS_PER_LOSS", 0)
    cases = Cases(scenario_of("demo", {"duration": 8, "dispersions": BODIES, **changes}))
    study, alone = flyer.CaseFlyer(cases), flyer.CaseFlyer(cases)
    rows = list(study.fly_all(range(60)))
    assert rows == [alone.fly(number) for number in range(60)]
    assert (study._losses < 0) == joined
    if "dispersions" in changes:
        assert {INVALID, "diverged"} & {row["status"] for row in rows}
