"""The bounds of Lawton, Beard and Hadaegh's Theorems 3.1 and 3.2, and what sampling adds.

`light` and `heavy` are the ends of the mass range, and `start` is the error at time 0.
"""

import math
from typing import NamedTuple

from formation_ros.control.gains import held_step_limit

SAMPLING_SHARE = 0.2  # Of the room between start error and tolerance, kept for the held command
ADAPTING_MARGIN = 0.95  # On the step: the moving estimate takes some of the loop's damping


class Gains(NamedTuple):
    position: float  # 1/s^2
    velocity: float  # 1/s
    mass: float  # kg s^2/m^2


def error_bound(gains: Gains, light: float, heavy: float, start: float) -> float:
    """Theorem 3.1: the position error stays under this while the thrust is not limited."""
    if heavy == light:
        return start
    product = gains.mass * gains.position
    if product == 0.0:
        return math.inf
    return math.sqrt(start**2 + (heavy - light) ** 2 / (4.0 * product * light))


def gain_product(light: float, heavy: float, start: float, tolerance: float) -> float:
    """The least mass gain times position gain that meets Theorem 3.1 with room for sampling."""
    aim = tolerance - SAMPLING_SHARE * (tolerance - start)
    return (heavy - light) ** 2 / (4.0 * light * (aim - start) * (aim + start))


def heaviest_estimate(gains: Gains, light: float, heavy: float, start: float) -> float:
    """Equation 13."""
    spread = gains.mass * gains.position * heavy * start**2 + 0.25 * (heavy - light) ** 2
    return heavy + math.sqrt(spread)


def feedback_bound(gains: Gains, tolerance: float) -> float:
    """The feedback's part of the acceleration in Theorem 3.2."""
    return tolerance * (gains.velocity * math.sqrt(gains.position) + gains.position)


def step_limit(gains: Gains, light: float, heavy: float, start: float) -> float:
    """The held PD's limit with the heaviest estimate on the lightest craft, less 5%."""
    ratio = min(heaviest_estimate(gains, light, heavy, start), 2.0 * heavy) / light
    return ADAPTING_MARGIN * held_step_limit(ratio * gains.position, ratio * gains.velocity)


def fastest_adaptation(gains: Gains, light: float, dt: float) -> float:
    """The most that the mass gain times the squared demand may be: half of what diverges.

    Under a steady demand the estimate is a second spring, which acts one step late.
    """
    return 0.5 * light * gains.velocity / dt


def hold_error(gains: Gains, acceleration: float, dt: float) -> float:
    """An estimate of the error that comes of a feed-forward which is half a step late."""
    return 0.5 * acceleration * dt / math.sqrt(gains.position)
