"""The high-pass filter that stands in for a velocity in the `output_feedback` law.

Equations 43 and 44 of Wong, Pan and Kapila, with time counted in units of 1 / bandwidth.

The paper integrates p' = -(k + 1) p + (k^2 + Gamma) r + Delta, and takes e_f = p - k r. Put
p = e_f + k r into that, and e_f' = -(k + 1) e_f + (Gamma - k) r + Delta - k r'. Here r is `error`,
(Gamma - k) r + Delta is `drive`, and the paper's p(0) = k r(0) is e_f = 0. This form needs no
velocity either: between two samples r is taken as linear, so r' is their difference over time.
"""

import math

from formation_ros.control.gains import Feedback, closing_speed
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import Vec3, inline, jit


class Loop(Struct):
    """Translation or attitude."""

    bandwidth: float  # 1/s
    k: float
    gain: float  # k0 or k1
    unit: float  # The mass or inertia that the paper's terms without one are scaled by
    ratio: float  # What `unit` weighs against the craft's own
    settled: Feedback  # The PD feedback that it amounts to, for slow and small errors
    filtered: Vec3  # The paper's e_f
    last_error: Vec3
    last_drive: Vec3


def equivalent_gains(loop: Loop) -> tuple[float, float]:
    """Stiffness and damping, for motion that is slow against the filter."""
    damping = loop.bandwidth * (2.0 + loop.ratio * loop.k) * loop.k / (loop.k + 1.0)
    return _stiffness(loop, loop.gain), damping


@inline
def _stiffness(loop: Loop, gain: float) -> float:
    filtered = (2.0 + loop.ratio * loop.k) * (loop.k - gain) / (loop.k + 1.0)
    return loop.bandwidth**2 * (gain * (1.0 + loop.ratio) - 1.0 + filtered)


@jit
def approach_share(loop: Loop, gain: float, distance: float, error: float) -> float:
    """How much of `error` to pull on, so that the craft can stop within `distance`."""
    speed = _stiffness(loop, gain) / loop.settled.kd * error
    most = closing_speed(loop.settled, distance)
    return most / speed if speed > most else 1.0


@inline
def _weights(k: float, span: float) -> tuple[float, float, float]:
    """Of the last output, of a constant input and of an input that ramps up from zero."""
    decay = (k + 1.0) * span
    risen = -math.expm1(-decay)
    return 1.0 - risen, risen / (k + 1.0), (1.0 - risen / decay) / (k + 1.0)


@jit
def advance(loop: Loop, error: Vec3, drive: Vec3, elapsed: float) -> None:
    """Solve e_f' = -(k + 1) e_f + drive - k error' exactly, for inputs linear between samples."""
    span = loop.bandwidth * elapsed
    if span > 0.0:
        kept, constant, ramp = _weights(loop.k, span)
        steady = loop.last_drive - loop.k / span * (error - loop.last_error)
        loop.filtered = kept * loop.filtered + constant * steady + ramp * (drive - loop.last_drive)
    loop.last_error, loop.last_drive = error, drive


@inline
def error_rate(loop: Loop) -> Vec3:
    """What the filter implies, per second, for motion that is slow against it."""
    return (loop.last_drive - (loop.k + 1.0) * loop.filtered) * (loop.bandwidth / loop.k)


@inline
def is_usable(loop: Loop, age: float) -> bool:
    """Feedback that is held for longer than the loop's time constant does harm."""
    return age * loop.bandwidth < 1.0
