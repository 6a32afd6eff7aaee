"""How fast a loop's small errors grow: Floquet's test on the product of its steps.

On a circular orbit every cycle of the sensors is alike, and one is enough. On an eccentric
one the product runs over whole orbits.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from formation_ros.control.stability.closed_loop import state_size, step_matrices
from formation_ros.control.stability.loop import Ellipse, LinearLoop, Sampling
from formation_ros.kernels.struct import Array

_CIRCULAR = 0.005  # J2 alone makes the eccentricity swing by a fifth of this
_MAX_CYCLES = 400  # That are multiplied one by one
_ARCS = 48  # Of an orbit, if it has more cycles. Along an arc they count as alike
_MAX_WORK = 2e7  # Matrices times their size cubed. Only a long delay comes near it
_ROUND_OFF = 1e-10


class _Scaled(NamedTuple):
    """Matrices as exp(log) times `unit`, as long products leave the range of a float."""

    unit: Array
    log: Array

    def __matmul__(self, other: "_Scaled") -> "_Scaled":
        product = self.unit @ other.unit
        size = np.abs(product).max(axis=(1, 2)) + 1e-300
        return _Scaled(product / size[:, None, None], self.log + other.log + np.log(size))

    def rows(self, chosen: slice) -> "_Scaled":
        return _Scaled(self.unit[chosen], self.log[chosen])

    def power(self, counts: Array | int) -> "_Scaled":
        left, square = np.broadcast_to(counts, self.log.shape).astype(np.int64), self
        result = _Scaled(np.broadcast_to(np.eye(self.unit.shape[1]), self.unit.shape), 0 * self.log)
        while left.any():
            odd, more = left % 2 == 1, square @ result
            unit = np.where(odd[:, None, None], more.unit, result.unit)
            result = _Scaled(unit, np.where(odd, more.log, result.log))
            left, square = left // 2, square @ square
        return result

    def product(self) -> "_Scaled":
        """Of all the matrices, the first acting first."""
        half = len(self.log) // 2
        if half == 0:
            return self
        pairs = (self.rows(slice(1, None, 2)) @ self.rows(slice(0, 2 * half, 2))).product()
        return self.rows(slice(-1, None)) @ pairs if len(self.log) % 2 else pairs


def is_stable(loop: LinearLoop, sampling: Sampling, orbit: Ellipse) -> bool:
    return is_plainly_stable(loop, sampling, orbit) or growth_rate(loop, sampling, orbit) <= 0.0


def is_plainly_stable(loop: LinearLoop, sampling: Sampling, orbit: Ellipse) -> bool:
    """A quick test that default gains pass at usual steps, so that most checks need no matrix.

    The loop is slow against its lag, and strong against what is left of the orbit's dynamics.
    """
    if loop.filter:
        return False
    gain, rate = loop.scale * sampling.response, 0.0 if loop.turns else orbit.perigee_rate
    lag = sampling.dt
    if sampling.response != 1.0:
        lag *= sampling.delay + max(sampling.period, sampling.rate_period)
    left = abs(1.0 - gain) + rate * lag if loop.cancels else 1.0
    most, least = max(gain, loop.scale), min(gain, loop.scale)
    return least > 0.5 and all(
        max(most * kd, kp / kd) * lag < 0.55
        and rate * lag < 0.2
        and 8.0 * rate**2 * left <= least * min(kp, kd * kd)
        for kp, kd in zip(loop.kp, loop.kd, strict=True)
    )


def growth_rate(loop: LinearLoop, sampling: Sampling, orbit: Ellipse) -> float:
    """In 1/s, of the error that grows fastest. It is negative if all decay."""
    if sampling.response == 1.0 and not loop.filter:
        sampling = Sampling(sampling.dt)  # With a true model, the observer hides delay and gaps
    if loop.turns:
        orbit = Ellipse()
    elif orbit.eccentricity < _CIRCULAR:
        orbit = Ellipse(orbit.mean_motion)
    return _growth_rate(loop, sampling, orbit)


@lru_cache(maxsize=4096)
def _growth_rate(loop: LinearLoop, sampling: Sampling, orbit: Ellipse) -> float:
    periods = sampling.period, sampling.period if loop.filter else sampling.rate_period
    short = min(periods)
    repeats = round(max(periods) / short)  # The slower sensor is taken to sample with the faster
    cycle = repeats * short * sampling.dt
    most = max(8, int(_MAX_WORK / state_size(loop, sampling) ** 3))
    edges = _edges(orbit, cycle, most)
    starts = tuple(0.5 * (cycle * (edges[:-1] + edges[1:]) - sampling.dt))

    def steps(position: bool, velocity: bool) -> _Scaled:
        matrices = step_matrices(loop, sampling, orbit, starts, (position, velocity))
        return _Scaled(matrices, np.zeros(len(starts)))

    with np.errstate(all="ignore"):
        whole = steps(True, True)
        if max(periods) > 1:
            gap = steps(False, False).power(short - 1)
            faster = gap @ steps(periods[0] == short, periods[1] == short)
            whole = faster.power(repeats - 1) @ (gap @ whole)
        if len(starts) > 1:
            whole = whole.power(np.diff(edges)).product()
        if not np.isfinite(whole.unit).all():
            return math.inf
        log = whole.log[0] + np.log(np.abs(np.linalg.eigvals(whole.unit[0])).max())
    return 0.0 if abs(log) < _ROUND_OFF else float(log / (cycle * (edges[-1] - edges[0])))


def _edges(orbit: Ellipse, cycle: float, most: int) -> Array:
    """The cycles at which the stretches begin that count as alike, and the end of the last."""
    n, e = orbit.mean_motion, orbit.eccentricity
    if e == 0.0:
        return np.array([0.0, 1.0])
    per_orbit = math.tau / (n * cycle)
    if per_orbit <= min(most, _MAX_CYCLES if orbit.perigee_rate * cycle > 0.1 else _ARCS):
        # Over the number of orbits that comes nearest to a whole number of cycles
        spans = per_orbit * np.arange(1, min(most, _MAX_CYCLES) / per_orbit + 1e-9)[:_MAX_CYCLES]
        best = spans[np.argmin(np.abs(spans - np.maximum(np.round(spans), 1.0)))]
        return np.arange(max(round(best), 1) + 1.0)
    # Even steps of eccentric anomaly make the arcs short near the perigee.
    anomaly = np.linspace(-math.pi, math.pi, min(most, _ARCS if e < 0.5 else 4 * _ARCS) + 1)
    return np.unique(np.round((anomaly - e * np.sin(anomaly) - orbit.mean_anomaly) / (n * cycle)))
