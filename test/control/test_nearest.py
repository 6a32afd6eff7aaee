"""The filter's quadratic program against SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize, nnls

from formation_ros.control.avoidance.nearest import HalfSpace, Region, nearest
from formation_ros.kernels.struct import Rows
from formation_ros.kernels.vector import Vec3

seeds = st.integers(0, 2**32)
SLANTS = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, -1, 0], [1, 1, 1]], float)


def solved(normals, bounds, radius, wish):
    region = Region(walls=Rows(HalfSpace, len(bounds)), count=len(bounds), radius=radius)
    region.walls.raw[:] = np.column_stack([normals, bounds])
    return np.array(nearest(region, Vec3(*map(float, wish)))), region.ease


def directions(random, count, degenerate):
    """Degenerate ones repeat, oppose each other and share lines."""
    normals = random.normal(size=(count, 3))
    if degenerate:
        normals = random.choice(SLANTS, count) * random.choice([-1, 1], (count, 1))
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def feasible(seed, count, degenerate=False):
    """Walls about a point in the unit ball."""
    random = np.random.default_rng(seed)
    normals, inside = directions(random, count, degenerate), random.uniform(-0.5, 0.5, 3)
    slack = random.choice([0.05, 0.5], count) if degenerate else random.uniform(0.01, 1, count)
    return normals, normals @ inside - slack, random.normal(size=3), inside


@given(seeds, st.integers(1, 12), st.sampled_from([1.0, math.inf]))
def test_it_finds_the_point_that_slsqp_does(seed, count, radius):
    normals, bounds, wish, inside = feasible(seed, count)
    limits = [{"type": "ineq", "fun": lambda x: normals @ x - bounds}]
    limits += [{"type": "ineq", "fun": lambda x: 1 - x @ x}] * (radius == 1.0)
    best = minimize(
        lambda x: (x - wish) @ (x - wish), inside, constraints=limits, method="SLSQP", tol=1e-13
    )
    point, ease = solved(normals, bounds, radius, wish)
    assert ease == 0
    np.testing.assert_allclose(point, best.x, atol=1e-5)


@given(seeds, st.integers(1, 40), st.booleans(), st.sampled_from([1e-9, 1.0, 1e6]))
def test_it_meets_the_conditions_of_the_optimum_at_any_scale(seed, count, degenerate, scale):
    normals, bounds, wish, _ = feasible(seed, count, degenerate)
    point = solved(normals, scale * bounds, scale, scale * wish)[0] / scale
    slack = np.append(normals @ point - bounds, 1 - np.linalg.norm(point))
    assert slack.min() > -1e-8
    # The change is a positive mix of the inward normals of what the point touches.
    touched = np.vstack([normals, -point]) * (slack < 1e-8)[:, None]
    assert nnls(touched.T, point - wish)[1] < 1e-7


@given(seeds, st.integers(2, 12))
def test_walls_that_leave_no_room_are_all_eased_by_the_least(seed, count):
    random = np.random.default_rng(seed)
    normals = directions(random, count, False)
    normals[1] = -normals[0]
    bounds = random.uniform(0.1, 1, count)
    rows = -np.column_stack([normals, np.ones(count)])
    least = linprog([0, 0, 0, 1], A_ub=rows, b_ub=-bounds, bounds=(None, None)).fun
    point, ease = solved(normals, bounds, math.inf, random.normal(size=3))
    assert ease == pytest.approx(least, abs=1e-6)
    assert (normals @ point >= bounds - ease - 1e-6).all()


def test_a_wall_beyond_the_thrust_limit_gets_all_the_thrust():
    point, ease = solved([[0, 0.6, 0.8]], [5.0], 2.0, [1, 0, 0])
    np.testing.assert_allclose(point, [0, 1.2, 1.6], atol=2e-3)
    assert ease == pytest.approx(3.0, abs=1e-6)
