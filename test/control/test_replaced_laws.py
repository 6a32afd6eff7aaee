"""The status of a command says when the named law did not give it, and keys turn that off."""

import numpy as np
import pytest
from law_support import fleet, hold
from support import History

from formation_ros.kernels.messages import APPROACHING, FALLING_BACK


def flagged(scenario, bit):
    run = History(scenario)
    return run, run.array("/f0/command", "status") & bit != 0


@pytest.mark.parametrize(
    "law", ["hill", "gamma", "sigma", "adaptive", "output_feedback", "constraint", "sliding"]
)
def test_the_long_approach(law):
    far = hold([0, 100, 30], [900, 100, 30])
    run, on = flagged(fleet(law, far, duration="3 orbits"), APPROACHING)
    assert on[2] and not on[-1]
    assert run.summary["followers"]["f0"]["approach_share"] == pytest.approx(on.mean())
    without, off = flagged(fleet({"type": law, "long_approach": "off"}, far), APPROACHING)
    assert not off.any()
    assert np.any(without.array("/f0/command", "force")[2] != run.array("/f0/command", "force")[2])


TURNED = {"start": {"attitude_error": ["60 deg", 0, 0]}, "pointing": {"target": "leader"}}
CIRCLE = {"type": "projected_circle", "radius": 20, "free_phase": True}


@pytest.mark.parametrize(
    ("law", "craft"),
    [
        ("gamma", hold([10, 20, 30], [10, 20, -30])),
        ("sigma", hold([0, 30, 0], [1, 1, 0])),
        ("constraint", hold([0, 50, 0]) | TURNED),
        ("sliding", hold([0, 50, 0]) | TURNED),
        ("constraint", {"guidance": CIRCLE, "start": {"position_error": [0, 9, 0]}}),
    ],
)
def test_the_fallback(law, craft):
    run, on = flagged(fleet(law, craft), FALLING_BACK)
    assert on[0] and not on[-1]
    assert run.summary["followers"]["f0"]["fallback_share"] == pytest.approx(on.mean())
    without, off = flagged(fleet({"type": law, "fallback": False}, craft, duration=8), FALLING_BACK)
    assert not off.any()
    first = [history["/f0/command"][0] for history in (run, without)]
    assert len({(command.force, command.torque_body) for command in first}) == 2


def test_acquisition_that_changes_no_command_is_not_flagged():
    craft = hold([0, 50, 0], [0, 125, 0])
    lab = {"duration": 400, "leader": {}, "environment": {"gravity": "none"}}
    run, on = flagged(fleet("constraint", craft, **lab), FALLING_BACK)
    assert run.summary["followers"]["f0"]["signals"]["acquiring_orbit"]["peak"] == 1
    assert not on.any()
    without = History(fleet({"type": "constraint", "fallback": False}, craft, **lab))
    assert without.summary["digest"] == run.summary["digest"]
