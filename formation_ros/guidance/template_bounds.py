"""Theorem 2.1 of Lawton, Beard and Hadaegh, carried over to a sequence of rotations."""

import math
from functools import lru_cache
from typing import NamedTuple

from formation_ros.astro.rotations import body_to_inertial, from_rotation_vector
from formation_ros.guidance.template import Settings, settling_time, swing
from formation_ros.kernels.vector import Vec3, cross, norm


class Motion(NamedTuple):
    """Upper bounds for a slot, on the template's axes, with a stiffness of 1/s^2.

    The speed grows as the root of the stiffness, and the acceleration as the stiffness.
    """

    speed: float
    acceleration: float


def slot_motion(template: Settings, damping_ratio: float) -> Motion:
    """With one rotation, the acceleration is equation 7."""
    slot = Vec3(*template.position)
    radius, spring = norm(slot), 1.0 + 2.0 * damping_ratio
    angles = tuple(abs(rotation.angle) for rotation in template.rotations)
    speed = acceleration = 0.0
    for rotation, left in zip(template.rotations, _leftovers(angles, damping_ratio), strict=True):
        axis, angle = Vec3(*rotation.axis), abs(rotation.angle)
        arm = norm(cross(slot, axis)) + left * radius
        own = arm * angle * math.hypot(spring, angle)
        earlier = radius * left * (spring + 2.0 * left + 2.0 * angle)
        speed = max(speed, arm * angle + radius * left)
        acceleration = max(acceleration, own + earlier)
        slot = body_to_inertial(from_rotation_vector(rotation.angle * axis), slot)
    return Motion(speed, acceleration)


@lru_cache(maxsize=64)
def _leftovers(angles: tuple[float, ...], damping_ratio: float) -> list[float]:
    """The most that the earlier rotations have left to turn, as each one starts."""
    damping = 2.0 * damping_ratio
    period = settling_time(1.0, damping)
    return [
        sum(angles[i] * swing(1.0, damping, (n - i) * period) for i in range(n))
        for n in range(len(angles))
    ]


def quickest_damping_ratio(angle: float) -> float:
    """The ratio that settles soonest under a given bound on the acceleration."""

    def duration(ratio: float) -> float:
        return settling_time(1.0, 2.0 * ratio) * math.sqrt(math.hypot(1.0 + 2.0 * ratio, angle))

    return min((percent / 100.0 for percent in range(50, 101)), key=duration)
