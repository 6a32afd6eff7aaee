"""The list of near pairs misses nothing. Expected values are the closed form for straight paths."""

import math

import numpy as np
import pytest

from formation_ros.kernels.messages import FleetStatus, Truth
from formation_ros.kernels.program import Program
from formation_ros.kernels.struct import Rows
from formation_ros.runtime.closest.flown import Separation, separate
from formation_ros.runtime.closest.sweep import new_sweep, nothing_yet


def least_in_step(starts, velocities):
    first, second = np.triu_indices(len(starts), 1)
    apart, closing = starts[first] - starts[second], velocities[first] - velocities[second]
    when = np.clip(-np.sum(apart * closing, axis=1) / np.sum(closing**2, axis=1), 0.0, 1.0)
    return np.linalg.norm(apart + when[:, None] * closing, axis=1).min()


def watch_of(count):
    return Separation(
        truths=Rows(Truth, count),
        sweep=new_sweep(count, virtual_leader=True),
        in_step=nothing_yet(),
        in_run=nothing_yet(),
        lowest=math.inf,
        last_step=-1,
    )


@pytest.mark.parametrize(("seed", "count"), [*enumerate([27, 27, 27, 27, 3, 3, 4, 7])])
def test_every_step_of_a_slow_fleet_with_one_sudden_craft(seed, count):
    rng = np.random.default_rng(seed)
    grid = 20.0 * np.array(list(np.ndindex(3, 3, 3)))[:count]
    positions, velocities = grid + rng.normal(0, 1, (count, 3)), rng.normal(0, 0.03, (count, 3))
    watch = watch_of(count)
    status, listed = FleetStatus(), 0
    program = Program([separate.bind(watch, status)], 10**9)
    for step in range(300):
        if step in (100, 101):  # In one step it crosses the fleet, and then it stops
            velocities[0] = (positions[-1] + 3.0 - positions[0]) * (1.3 if step == 100 else 1e-4)
            watch.sweep.arcs[0].end_velocity = velocities[0]
        expected = least_in_step(positions, velocities)
        positions += velocities
        for truth, position, velocity in zip(watch.truths, positions, velocities, strict=True):
            truth.position_hill, truth.velocity_hill = position, velocity
        program.run(step)
        listed += watch.sweep.span > 0.0
        if step:
            assert status.min_separation == pytest.approx(expected, rel=2e-5, abs=2e-6)
    assert listed > 100


@pytest.mark.parametrize("speed", [1e-8, 1e-6, 9e-6, 2e-5, 1e-3, 1.0])
@pytest.mark.parametrize("direction", [[1.0, 0.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 1.0, 0.0]])
def test_a_pair_that_hardly_moves(speed, direction):
    """On either side of the speed below which only the ends of a step are looked at."""
    velocities = np.array([[0.0] * 3, direction]) * speed
    positions = np.array([[0.0] * 3, [20.0, 0.0, 0.0]]) - 1.5 * velocities
    watch, status = watch_of(2), FleetStatus()
    program = Program([separate.bind(watch, status)], 10**9)
    for step in range(3):
        expected = least_in_step(positions, velocities)
        positions += velocities
        for truth, position, velocity in zip(watch.truths, positions, velocities, strict=True):
            truth.position_hill, truth.velocity_hill = position, velocity
        program.run(step)
        assert step == 0 or status.min_separation == pytest.approx(expected, rel=1e-12)
