"""Users' own constraints, through the general Udwadia-Kalaba equation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lone_follower import LAW, lone, scout
from scipy.linalg import null_space
from support import ROOT, History, fly, scenario_of

from formation_ros import InputError, simulate
from formation_ros.control.constraint.user_constraints import constraint_force
from formation_ros.scenario.saving import to_data

EXAMPLE = ROOT / "examples" / "sphere_constraints.yaml"


class Paper:
    """The four rows of Cho and Udwadia, all at once, for any body axis."""

    def __init__(self, setup, radius, axis, alpha, beta):
        self.radius, self.alpha, self.beta = radius, alpha, beta
        self.across = null_space([axis]).T

    def equations(self, now):
        p, v, alpha, beta = now.position_hill, now.velocity_hill, self.alpha, self.beta
        circle, plane = np.array([0, 2 * p[1], 2 * p[2]]), np.array([2, 0, -1])
        phi = p[1:] @ p[1:] - self.radius**2
        b = [-2 * v[1:] @ v[1:] - alpha * circle @ v - beta * phi, -plane @ (alpha * v + beta * p)]
        # The line of sight in the body, which turns at w relative to the Hill frame.
        # Without gravity that frame is inertial.
        to_body, w = now.body_to_hill.T, now.rate_body
        xi, moving = -to_body @ p, -to_body @ v
        xi_dot = moving - np.cross(w, xi)
        b += list(self.across @ (np.cross(w, moving + xi_dot) - alpha * xi_dot - beta * xi))
        pointing = np.hstack([-self.across @ to_body, np.cross(self.across, xi)])
        return [[*circle, 0, 0, 0], [*plane, 0, 0, 0], *pointing], b


class Returns:
    def __init__(self, setup, value):
        self.value = value

    def equations(self, now):
        return eval(self.value)


def returning(value):
    law = {"type": "constraint", "constraints": f"{__name__}:Returns"}
    return law | {"parameters": {"value": value}}


def test_the_example_keeps_its_distance_and_its_plane():
    history = History(EXAMPLE)
    p = history.array("/scout/truth", "position_hill")[-200:]
    assert np.abs(np.linalg.norm(p, axis=1) - 100).max() < 1e-4
    assert np.abs(np.sqrt(3) * p[:, 0] - p[:, 2]).max() < 1e-4
    assert history.summary["requirements_met"]
    assert scout(history.summary)["delta_v_mps"] < 0.02
    assert fly(to_data(history.scenario))["digest"] == history.summary["digest"]


@pytest.mark.parametrize("axis", [[0, 0, 1], [-1, 0, 0], [0.48, -0.6, 0.64]])
def test_the_built_in_law_is_the_general_equation_on_the_papers_rows(axis):
    gains = {"alpha": 0.3, "beta": 0.05}
    own = {"constraints": f"{__name__}:Paper", "parameters": {"radius": 2, "axis": axis, **gains}}

    def flown(law):
        scenario = lone(
            {"type": "constraint", **law},
            duration=20,
            step=0.2,
            guidance={"type": "projected_circle", "radius": 2, "rate": 0.1, "free_phase": True},
            pointing={"axis": axis, "target": "leader"},
            start={"position_error": [0.05, -0.1, 0.03], "rate_error": [0.02, -0.01, 0.02]},
        )
        history = History(scenario | {"leader": {}, "environment": {"gravity": "none"}})
        commands = (history.array("/scout/command", field) for field in ("force", "torque_body"))
        return np.hstack([*commands, history.array("/scout/signals", "values")[:, :3]])

    built_in, general = flown({**gains, "spin_damping": 0}), flown(own)
    assert np.abs(built_in[:, 6:]).max() > 1e-5  # So close to the leader, pointing moves the craft
    assert np.abs(built_in - general).max() < 1e-11


def test_a_constraint_on_a_rate_spins_the_craft_up():
    spin = "[[0, 0, 0, 0, 0, 1]], [0.1 * (0.05 - now.rate_body[2])]"
    history = History(lone(returning(spin), duration=200, step=1))
    assert history["/scout/truth"][200].rate_body.z == pytest.approx(0.05, rel=1e-3)
    assert scout(history.summary)["delta_v_mps"] < 1e-12


def test_sliding_compensates_own_constraints_too():
    heavy = {"followers.0.true_mass": 13, "followers.0.disturbance": {"force": [0, 1e-4, 0]}}
    law = dict(to_data(scenario_of(EXAMPLE))["followers"][0]["controller"])
    keys = {key: law[key] for key in ("constraints", "parameters")}
    sliding = {LAW: {"type": "sliding", "force_uncertainty": 1e-4, "shape": "linear", **keys}}
    plain, helped = (
        abs(np.linalg.norm(scout(fly(EXAMPLE, overrides))["final_hill_position_m"]) - 100)
        for overrides in (heavy, heavy | sliding)
    )
    assert helped < 0.2 * plain


@given(st.integers(0, 2**32), st.integers(1, 6), st.booleans())
def test_the_force_meets_gausss_principle_at_any_scale(seed, count, repeated):
    random = np.random.default_rng(seed)
    root = np.tril(random.normal(size=(6, 6)), -1) + np.diag(random.uniform(1, 5, 6))
    mass, free = root @ root.T, random.normal(size=6)
    a, b = random.normal(size=(count, 6)), random.normal(size=count)
    # The same by Lagrange's multipliers
    system = np.block([[mass, a.T], [a, np.zeros((count, count))]])
    expected = mass @ (np.linalg.solve(system, [*mass @ free, *b])[:6] - free)
    if repeated:
        a, b = np.vstack([a, a[0], np.zeros(6)]), np.append(b, [b[0], 0])
    scale = 10.0 ** random.uniform(-8, 8, len(b))
    force = constraint_force(root, free, a * scale[:, None], b * scale)
    assert force == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(
    ("value", "told"),
    [
        ("None", "Return the pair A, b"),
        ("[[1, 0]], [0]", "3 or 6 columns"),
        ("[[1, 0, 0]], [0, 0]", "one number for each row"),
        ("[[1, 0, 0], [1, 0]], [0, 0]", "Return real numbers"),
        ("[[np.nan, 0, 0]], [0]", "not finite"),
        ("1 / 0", "raised ZeroDivisionError"),
    ],
)
def test_bad_rows_end_the_run_in_one_line(value, told):
    failure = fly(lone(returning(value), duration=10))["failure"]
    assert failure.startswith("scout: Returns.equations") and told in failure


@pytest.mark.parametrize(
    ("key", "value", "told"),
    [
        ("constraints", "sphere", "constraints: 'sphere' names no Python class"),
        ("constraints", "sphere_constraints.py", "names no Python class"),
        ("constraints", "sphere_constraints.py:Cube", "constraints: .* has no class Cube"),
        ("constraints", "pid_law.py:Pid", "has no method equations"),
        ("constraints", None, "parameters: these are for your own constraints"),
        ("alpha", 0.1, "alpha: your own constraints bring their own gains"),
    ],
)
def test_a_bad_setting_is_refused(key, value, told):
    with pytest.raises(InputError, match=told):
        simulate(EXAMPLE, {f"{LAW}.{key}": value})
