"""A replay's verdict, from made-up commands."""

import math

import pytest
from graph_support import PAIR
from support import scenario_of

from formation_ros.cli.main import main
from formation_ros.kernels.messages import FRAME_HILL, Command, LeaderState, Measurement
from formation_ros.kernels.vector import IDENTITY
from formation_ros.results.replay import Comparison, Holes, judge

WHOLE = Holes({}, {})
LOST_INPUT = Holes({"/scout/reference": [range(4, 5)]}, {})


def verdict(changes, tolerance=None, holes=WHOLE):
    comparison = Comparison(scenario_of(PAIR), tolerance, holes.first)
    for step in range(8):
        fields = {"step": step, "force": (0.01, 0, 0), "torque_body": (1e-4, 0, 0)}
        live = Command(**fields | changes.get(step, {}))
        leader = LeaderState(inertial_to_hill=IDENTITY)
        comparison.add("scout", Command(**fields), live, leader, Measurement())
    return judge(comparison.result, holes)


@pytest.mark.parametrize(
    ("change", "tolerance", "code", "words"),
    [
        ({"status": 16}, None, 0, "identical"),
        ({"force": (0.01, 2e-15, 0)}, None, 3, "round-off, as another processor"),
        ({"force": (0.01, 2e-15, 0)}, 1e-13, 0, "2e-15 N and 0 N*m, which is only round-off"),
        ({"force": (0.01, 2e-6, 0)}, 1e-5, 0, "within the tolerance of 1e-05: 1 of 8"),
        ({"force": (0.01, 2e-6, 0)}, 1e-6, 3, "force differs by 2e-06 N"),
        ({"torque_body": (1e-4, 2e-9, 0)}, 1e-9, 3, "torque by 2e-09 N*m"),
        ({"force": (math.nan, 0, 0)}, 1.0, 3, "first difference at step 2"),
        ({"frame": FRAME_HILL}, 1.0, 3, "in another frame"),
    ],
)
def test_tolerance_and_round_off(change, tolerance, code, words):
    found, text = verdict({2: change}, tolerance)
    assert found == code and words in text
    assert ("round-off" in text) == ("round-off" in words)


@pytest.mark.parametrize(
    ("steps", "code", "words"),
    [
        ([], 0, "that can be compared match"),
        ([5], 4, "cannot be compared from step 4"),
        ([3, 5], 3, "first difference at step 3"),
    ],
)
def test_only_a_difference_before_a_lost_input_is_one(steps, code, words):
    found, text = verdict({step: {"force": (1, 0, 0)} for step in steps}, holes=LOST_INPUT)
    assert found == code and words in text and "/scout/reference at step 4" in text


@pytest.mark.parametrize("given", ["-1", "nan", "inf", "tight"])
def test_an_unfit_tolerance_is_refused(given, capsys):
    assert main(["replay", "anywhere", f"--tolerance={given}"]) == 2
    assert "give a number from 0 up" in capsys.readouterr().err
