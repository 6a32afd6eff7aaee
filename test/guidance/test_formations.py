"""Timed and requested formations in a scenario."""

import json
import math

import numpy as np
import pytest
from reconfiguration_support import fleet, holds, saved
from support import History, fly, scenario_of

from formation_ros.cli.main import main
from formation_ros.kernels.program import Program
from formation_ros.runtime.assembly import Slot, build_part
from formation_ros.runtime.graph import Bus
from formation_ros.scenario.loading import load_scenario
from formation_ros.scenario.saving import to_yaml

LINE = [(0, 10, 0), (0, -10, 0)]
ACROSS = [(10, 5, 0), (-10, -5, 0)]
ABOVE = [(0, 5, 10), (0, -5, -10)]


def two(*formations, **keys):
    entries = [{"duration": 400, **formation} for formation in formations]
    return fleet(holds(*LINE), entries, "none", duration=1500, **keys)


class Guidance:
    """The leader and the guidance node alone, stepped by hand."""

    def __init__(self, scenario):
        self._bus = Bus(scenario_of(scenario))
        leader, self.part = (build_part(self._bus, Slot(role)) for role in ("leader", "guidance"))
        self._program = Program(leader.calls + self.part.calls, self._bus.scenario.step_ns)
        self.backend, self.references = self.part.backend, []

    def until(self, step):
        for now in range(len(self.references), step):
            self._program.run(now)
            self.references.append(self._bus.rows("reference").raw.copy())
        return np.array(self.references)


def test_timed_formations_are_reached_in_the_order_of_their_starts():
    history = History(
        two(
            {"name": "above", "start": 800, "slots": holds(*ABOVE)},
            {"name": "across", "start": 100, "slots": holds(*ACROSS)},
        )
    )
    for craft in range(2):
        path = history.array(f"/f{craft}/truth", "position_hill")
        expected = LINE[craft], ACROSS[craft], ACROSS[craft], ABOVE[craft]
        np.testing.assert_allclose(path[[20, 100, 160, 240]], expected, atol=1e-6)


def test_a_formation_that_cuts_into_a_transfer_starts_where_that_one_is():
    summary = fly(
        two(
            {"name": "across", "start": 0, "slots": holds(*ACROSS)},
            {"name": "above", "start": 200, "duration": 600, "slots": holds(*ABOVE)},
        )
    )
    for result, slot in zip(summary["followers"].values(), ABOVE, strict=True):
        assert result["max_position_error_m"] < 1e-6
        np.testing.assert_allclose(result["final_hill_position_m"], slot, atol=1e-6)


def test_followers_that_are_not_listed_stay():
    formation = {"name": "out", "start": 0, "followers": ["f1"], "slots": holds(*ACROSS)}
    ends = [f["final_hill_position_m"] for f in fly(two(formation))["followers"].values()]
    np.testing.assert_allclose(ends, [LINE[0], ACROSS[1]], atol=1e-6)


def test_the_bundled_scenario_meets_its_requirements_and_runs_again_from_its_copy(tmp_path):
    summary, copy = fly("reconfigure"), tmp_path / "scenario.yaml"
    assert summary["requirements_met"]
    copy.write_text(to_yaml(load_scenario("reconfigure")))
    assert fly(copy)["digest"] == summary["digest"]


def test_a_request_gives_the_references_of_the_timed_formation_that_it_records():
    circle = [{"type": "projected_circle", "radius": 9, "phase": f"{p} deg"} for p in (30, 210)]
    later = {"name": "back", "start": 900, "duration": 600, "slots": holds(*LINE)}
    scenario = fleet(
        holds(*LINE), [{"name": "ring", "duration": 700, "slots": circle}, later], duration=1500
    )
    asked = Guidance(scenario)
    asked.until(17)
    assert asked.backend.request(" Ring ").accepted
    flown = asked.until(301)
    plans = [event for event in asked.part.events if event["kind"] == "reconfiguration_plan"]
    assert [(plan["time_s"], plan["formation"]) for plan in plans] == [(85, "ring"), (900, "back")]
    assert not np.array_equal(flown, Guidance(scenario).until(301))
    scenario["formations"].append(json.loads(json.dumps(plans[0]["as_timed"])))
    np.testing.assert_array_equal(flown, Guidance(scenario).until(301))


@pytest.mark.parametrize(
    ("name", "duration", "reason"),
    [
        ("acros", 0, "Did you mean 'across'"),
        ("", 0, "no such formation"),
        ("x\n" * 5000, 0, "no such formation"),
        ("across", -1, "give a duration"),
        ("across", math.nan, "give a duration"),
        ("across", math.inf, "give a duration"),
        ("across", 1e300, "Shorten it"),
        ("across", 1e-300, "too short"),
        ("far", 0, "the timed formation 'above' could not follow it"),
    ],
    ids=range(9),
)
def test_a_refused_request_changes_nothing(name, duration, reason):
    scenario = two(
        {"name": "across", "slots": holds(*ACROSS)},
        {"name": "far", "duration": 1500, "slots": holds((300, 0, 0), (-300, 0, 0))},
        {"name": "above", "start": 1000, "slots": holds(*ABOVE)},
    )
    guidance = Guidance(scenario)
    guidance.until(10)
    answer = guidance.backend.request(name, duration)
    assert not answer.accepted
    assert reason in answer.message
    assert (answer.shortest_duration > 0) == (reason == "too short")
    assert len(json.dumps(guidance.part.events, allow_nan=False)) < 2000
    np.testing.assert_array_equal(guidance.until(301), Guidance(scenario).until(301))
    assert "the run is over" in guidance.backend.request("across").message


def test_a_plan_that_is_made_ahead_waits_for_its_step_behind_a_timed_one():
    across = {"name": "across", "start": 100, "slots": holds(*ACROSS)}
    above = {"name": "above", "duration": 600, "slots": holds(*ABOVE)}
    guidance = Guidance(two(across, above))
    guidance.until(5)
    proposal = guidance.backend.propose("above", 0.0, 40)
    guidance.until(10)
    assert guidance.backend.lateness(proposal) == 0
    assert guidance.backend.adopt(proposal).accepted
    timed = Guidance(two(across, above | {"start": 200}))
    np.testing.assert_array_equal(guidance.until(301), timed.until(301))
    assert guidance.backend.lateness(proposal) == 261


FREE = {"type": "projected_circle", "radius": 10, "rate": "0.01 deg/s", "free_phase": True}


@pytest.mark.parametrize(
    ("change", "key", "fix"),
    [
        ({"duration": 20}, "duration", "The shortest that would do is 2"),
        ({"duration": 1e8}, "duration", "Shorten it"),
        ({"name": "FIRST"}, "name", "Rename one"),
        ({"name": " "}, "name", "give a name"),
        ({"slots": holds(ACROSS[0])}, "slots", "Give one slot for each"),
        ({"slots": holds(*ACROSS, *ABOVE), "assignment": "fixed"}, "slots", "one slot for each"),
        ({"slots": [{"type": "projected_circle", "radius": 5}] * 2}, "slots", "Give a rate"),
        ({"followers": ["f0", "f2"]}, "followers", "no follower is called 'f2'"),
        ({"followers": ["f0", "f0"]}, "followers", "listed twice"),
        ({"followers": []}, "followers", "remove the key"),
        ({"thrust_share": 1.5}, "thrust_share", "1"),
    ],
)
def test_check_names_the_key_of_a_formation_that_cannot_work(change, key, fix, tmp_path, capsys):
    first = {"name": "first", "slots": holds(*ABOVE)}
    path = saved(two(first, {"name": "x", "start": 0, "slots": holds(*ACROSS)} | change), tmp_path)
    assert main(["check", str(path)]) == 2
    error = capsys.readouterr().err
    assert f"{path}:" in error
    assert f"formations.1.{key}" in error
    assert fix in error


def test_a_follower_with_a_free_phase_cannot_be_sent(tmp_path, capsys):
    scenario = two({"name": "x", "start": 0, "slots": holds(*ACROSS)}, law="constraint")
    scenario["followers"][0]["guidance"] = FREE
    assert main(["check", str(saved(scenario, tmp_path))]) == 2
    assert "f0 has a free phase" in capsys.readouterr().err
