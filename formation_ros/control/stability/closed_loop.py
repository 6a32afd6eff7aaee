"""One step of a closed loop as a matrix, for each of a list of start times.

Each variable is written as its row of coefficients on the loop's state, so that the lines
read as the law's own equations. The state is the craft's, then what the controller stores.
"""

import math

import numpy as np

from formation_ros.control.stability.held_motion import held_motion
from formation_ros.control.stability.loop import Ellipse, LinearLoop, Sampling, VelocityFilter
from formation_ros.kernels.struct import Array


def state_size(loop: LinearLoop, sampling: Sampling) -> int:
    return sum(_sizes(loop, sampling))


def _sizes(loop: LinearLoop, sampling: Sampling) -> tuple[int, int, int, int]:
    """Of the craft, the observer or filter, the last command, and the commands under way."""
    remembers = loop.filter is not None or max(sampling.period, sampling.rate_period) > 1
    return 6, 6 * remembers, 3 * loop.mid_hold, 3 * sampling.delay


def _variables(loop: LinearLoop, sampling: Sampling, count: int) -> list[Array]:
    ends = np.cumsum(_sizes(loop, sampling))
    return np.split(np.tile(np.eye(ends[-1]), (count, 1, 1)), ends[:-1], axis=1)


def step_matrices(
    loop: LinearLoop,
    sampling: Sampling,
    orbit: Ellipse,
    starts: tuple[float, ...],
    sampled: tuple[bool, bool],
) -> Array:
    """`sampled` says whether this step brings a new position, and a new velocity."""
    if loop.filter:
        return _filtering(loop, loop.filter, sampling, orbit, starts, sampled[0])
    step = held_motion(orbit, starts, sampling.dt, loop.inertial)
    craft, miss, last, sent = _variables(loop, sampling, len(starts))
    # The observer carries a sample forward with the nominal craft. So its estimate is the truth,
    # but for the part of each command since then that the true craft did not follow.
    unfollowed = (1.0 - sampling.response) * step.push
    if miss.size:
        miss = miss * np.repeat(np.logical_not(sampled), 3)[:, None]
    error = miss if miss.size else np.zeros_like(craft)
    for age in reversed(range(sampling.delay)):
        error = step.state @ error + unfollowed @ sent[:, 3 * age : 3 * age + 3]
    seen, coasting = craft + error, step.coasting_before
    if loop.mid_hold:
        half = held_motion(orbit, starts, 0.5 * sampling.dt, loop.inertial)
        seen, coasting = half.state @ seen + half.push @ last, half.coasting_after
    gains = np.hstack([np.diag(loop.kp), np.diag(loop.kd)])
    command = -loop.scale * (gains + loop.cancels * coasting) @ seen
    if loop.mid_hold:
        command = half.turn.transpose(0, 2, 1) @ command
        last = step.turn @ command
    sent = np.concatenate([command, sent], axis=1)
    if miss.size:
        miss = step.state @ miss + unfollowed @ sent[:, -3:]
    craft = step.state @ craft + sampling.response * step.push @ command
    return np.concatenate([craft, miss, last, sent[:, :-3]], axis=1)


def _filtering(
    loop: LinearLoop,
    gains: VelocityFilter,
    sampling: Sampling,
    orbit: Ellipse,
    starts: tuple[float, ...],
    sampled: bool,
) -> Array:
    """`output_feedback` predicts nothing: it holds its last sample, and acts late."""
    step = held_motion(orbit, starts, sampling.dt, loop.inertial)
    craft, stored, _, sent = _variables(loop, sampling, len(starts))
    (bandwidth, k, gain, ratio), sample, filtered = gains, stored[:, :3], stored[:, 3:]
    if sampled:  # As in `velocity_filter.advance`
        span, change = bandwidth * sampling.period * sampling.dt, craft[:, :3] - sample
        risen = -math.expm1(-(k + 1.0) * span)
        steady = (gain - k) * sample - k / span * change
        ramp = (1.0 - risen / ((k + 1.0) * span)) * (gain - k) * change
        filtered = (1.0 - risen) * filtered + (risen * steady + ramp) / (k + 1.0)
        sample = craft[:, :3]
    velocity = bandwidth / k * ((gain - k) * sample - (k + 1.0) * filtered)
    feedback = (gain * (1.0 + ratio) - 1.0) * sample - (2.0 + ratio * k) * filtered
    coasting = step.coasting_before @ np.concatenate([sample, velocity], axis=1)
    sent = np.concatenate([-loop.scale * (bandwidth**2 * feedback + coasting), sent], axis=1)
    craft = step.state @ craft + sampling.response * step.push @ sent[:, -3:]
    return np.concatenate([craft, sample, filtered, sent[:, :-3]], axis=1)
