"""The inspection mission, flown again in SciPy from its commands."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from support import History, fly

from formation_ros.cli.main import main

MU, RADIUS, J2 = 3.986004418e14, 6378137.0, 1.08262668e-3
INERTIA, MASS = np.array([500.0, 900.0, 1100.0]), 24.0


def gravity(r):
    size = np.linalg.norm(r)
    flat = 1.5 * J2 * (RADIUS / size) ** 2 * (np.array([1, 1, 3]) - 5.0 * (r[2] / size) ** 2)
    return -MU / size**3 * r * (1.0 + flat)


def hill_axes(r, v):
    x, z = r / np.linalg.norm(r), np.cross(r, v) / np.linalg.norm(np.cross(r, v))
    return np.column_stack([x, np.cross(z, x), z])


def rates(_, y, force_hill):
    r, v, offset, offset_rate, w, q = *y[:15].reshape(5, 3), y[15:]
    pull = gravity(r + offset) - gravity(r) + hill_axes(r, v) @ force_hill / MASS
    turning = 0.5 * np.append(q[3] * w + np.cross(q[:3], w), -q[:3] @ w)
    euler = np.cross(INERTIA * w, w) / INERTIA
    return np.concatenate([v, gravity(r), offset_rate, pull, euler, turning])


def test_its_commands_keep_the_constraints_in_scipy_at_all_times():
    history = History("inspection")
    first = history["/leader/state"][0]
    r, v = np.array(first.position_inertial), np.array(first.velocity_inertial)
    axes = hill_axes(r, v)
    offset = axes @ [20.0, 0.0, 0.0]
    spin, attitude = np.radians([0.1, 0.12, -0.2]), Rotation.from_matrix(axes).as_quat()
    y = np.concatenate([r, v, offset, np.cross(axes @ first.hill_rate, offset), spin, attitude])
    path, step = [], history.scenario.step
    for force in history.array("/inspector/command", "force")[:-1]:
        times = np.linspace(0.0, step, 21)
        close = {"rtol": 1e-10, "atol": 1e-10, "first_step": step}
        path.append(solve_ivp(rates, (0.0, step), y, t_eval=times, args=(force,), **close).y.T)
        y = path[-1][-1]
    path = np.concatenate(path)
    to_body = Rotation.from_quat(path[:, 15:]).inv()
    place = to_body.apply(path[:, 6:9])
    speed = np.linalg.norm(to_body.apply(path[:, 9:12]) - np.cross(path[:, 12:15], place), axis=1)
    distance = np.linalg.norm(place, axis=1)
    in_cone = distance * np.sin(np.radians(10.0) - np.arccos(place[:, 0] / distance))

    results = history.summary["followers"]["inspector"]
    assert history.summary["requirements_met"] and results["fallback_share"] == 0.0
    assert place[-1] == pytest.approx([2.0, 0.0, 0.0], abs=0.01)
    least = min(in_cone.min(), distance.min() - 1.8)
    assert least > 0.0 and results["min_clearance_m"] == pytest.approx(least, abs=1e-4)
    assert 0.13 < speed.max() < 0.15
    assert results["min_speed_margin_mps"] == pytest.approx(0.15 - speed.max(), abs=1e-5)


def test_it_needs_no_gains_and_no_fallback():
    keys = {"followers.0.controller.bandwidth": None, "step": 8, "duration": 960}
    summary = fly("inspection", keys)
    assert summary["requirements_met"]
    assert summary["followers"]["inspector"]["fallback_share"] == 0.0


def test_dispersed_cases_keep_the_constraints(tmp_path):
    assert main(["montecarlo", "inspection", "--runs=4", "--workers=1", f"--out={tmp_path}"]) == 0
    totals = json.loads((tmp_path / "statistics.json").read_text())
    assert totals["requirements"]["min_clearance"]["passed"] == 4
    assert totals["metrics"]["min_clearance_m"]["min"] > 0.0
    assert totals["metrics"]["min_speed_margin_mps"]["min"] > 0.0
