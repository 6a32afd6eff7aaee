"""The state between those of an ephemeris, whatever their spacing, and without crossing a burn.

A polynomial through the nearest states would reach into a burn, where they often crowd. So a coast
is taken out first, which leaves a burn as the largest feature. The polynomial through the rest
starts on the two states around the epoch, and takes in one neighbour after another while that
changes it little, as in Harten's essentially non-oscillatory schemes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.interpolate import KroghInterpolator

from formation_ros.kernels.struct import Array
from formation_ros.scenario.orbit_files.coasting import Coast

_MOST_STATES = 8
_CLEARLY = 8.0  # The factor by which a burn stands out from the uneven gravity of a real body
_LEAST_BURN = 0.02  # m/s


class Interpolated(NamedTuple):
    state: Array  # Position and velocity, as rows
    error: Array  # Estimated, of each
    burn: float  # m/s that the craft gains between the two states around the epoch, if it burns


def interpolate(times: Array, states: Array, coasts: Sequence[Coast]) -> Interpolated:
    """At time 0, from two states or more. Velocities that are not known are NaN."""
    left = int(np.clip(np.searchsorted(times, 0.0) - 1, 0, len(times) - 2))
    gap, has_rates = times[left + 1] - times[left], not np.isnan(states).any()
    base, rest = _less_a_coast(times, states, left, coasts)
    state, change = _grown(_hermite if has_rates else _from_positions, times, rest, left)
    if has_rates:  # Lagrange's is the closer if the velocities are not quite the positions' rates
        other = _grown(_lagrange, times, rest, left)
        state, change = (
            other if _CLEARLY * _size(other[1], gap) < _size(change, gap) else (state, change)
        )
    return Interpolated(
        base + state, norm(change, axis=1), _burn(times, rest, left) if has_rates else 0.0
    )


def _hermite(times: Array, states: Array) -> Array:
    return np.asarray(KroghInterpolator(times.repeat(2), states.reshape(-1, 3)).derivatives(0.0, 2))


def _lagrange(times: Array, states: Array) -> Array:
    return np.reshape(KroghInterpolator(times, states)(0.0), (2, 3))


def _from_positions(times: Array, states: Array) -> Array:
    return np.asarray(KroghInterpolator(times, states[:, :3]).derivatives(0.0, 2))


def _size(change: Array, gap: float) -> float:
    return float(norm(change[0]) / gap + norm(change[1]))


def _grown(
    method: Callable[[Array, Array], Array], times: Array, rest: Array, left: int
) -> tuple[Array, Array]:
    """The value at time 0, and by how much the last state that was taken in changed it."""
    first, last, gap = left, left + 1, times[left + 1] - times[left]
    state = method(times[first : last + 1], rest[first : last + 1])
    change = state - method(times[first:last], rest[first:last])
    least = 4 if method is _from_positions else 2  # States, before a change means anything
    while last - first + 1 < (5 if method is _hermite else _MOST_STATES):
        wider = [(first - 1, last), (first, last + 1)][:: 1 if -times[first] < times[last] else -1]
        wider = [(a, b) for a, b in wider if a >= 0 and b < len(times)]
        if not wider:
            break
        changes = [method(times[a : b + 1], rest[a : b + 1]) - state for a, b in wider]
        sizes = [_size(each, gap) for each in changes]
        # A centred polynomial magnifies rounding least, so the other side must be clearly better.
        side = -1 if _CLEARLY * sizes[-1] < sizes[0] else 0
        if sizes[side] > _CLEARLY * _size(change, gap) and last - first + 1 >= least:
            break
        (first, last), change = wider[side], changes[side]
        state = state + change
    return state, change


def _less_a_coast(
    times: Array, states: Array, left: int, coasts: Sequence[Coast]
) -> tuple[Array, Array]:
    """The coast from state `left` that comes nearest to the next: at time 0, and what it leaves."""
    start = states[left].copy()
    if np.isnan(start).any():
        near = slice(max(left - 3, 0), max(left + 5, 8))
        start[3:] = KroghInterpolator(times[near], states[near, :3]).derivative(times[left])
    wanted = np.union1d(times, [0.0])
    options = [(np.zeros((2, 3)), states)]
    for coast in coasts:
        turn = math.tau * math.sqrt(norm(start[:3]) ** 3 / coast.body.mu)
        if np.ptp(wanted) < 20.0 * turn:  # Past that it would take long, and be of no help
            flown = coast.through(start, wanted - times[left])
            if flown is not None:
                rest = states - flown[np.searchsorted(wanted, times)]
                options.append((flown[wanted == 0.0].reshape(2, 3), rest))
    return min(options, key=lambda option: norm(option[1][left + 1, :3]))


def _burn(times: Array, rest: Array, left: int) -> float:
    gains = norm(np.diff(rest[:, 3:], axis=0), axis=1)
    pushes = gains / np.diff(times)
    around = [pushes[n] for n in (left - 1, left + 1) if 0 <= n < len(pushes)]
    stands_out = around and pushes[left] > 3.0 * max(around) and gains[left] > _LEAST_BURN
    return float(gains[left]) if stands_out else 0.0
