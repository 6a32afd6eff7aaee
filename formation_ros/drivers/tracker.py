"""Turns a vehicle's samples into a state on the fleet's axes: ENU, with a forward-left-up body."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from formation_ros.astro.rotations import (
    body_to_inertial,
    conjugate,
    from_rotation_vector,
    normalise,
    to_rotation_vector,
)
from formation_ros.core.errors import RunError
from formation_ros.drivers.base import HardwareSettings, VehicleState
from formation_ros.kernels.vector import NO_ROTATION, X_AXIS, Z_AXIS, ZERO, Quat, Vec3, norm

_NED_TO_ENU = Quat(0.0, math.sqrt(0.5), math.sqrt(0.5), 0.0)
_FLU_TO_FRD = Quat(0.0, 1.0, 0.0, 0.0)


def swap_body_axes(v: Vec3) -> Vec3:
    """Forward-right-down to forward-left-up, and back."""
    return Vec3(v.x, -v.y, -v.z)


def _numbers(values: ArrayLike, count: int, name: str) -> list[float]:
    try:
        numbers: list[float] = np.asarray(values, dtype=float).reshape(count).tolist()
    except (TypeError, ValueError):
        raise RunError(f"the device's {name} is not {count} numbers") from None
    return numbers


class VehicleTracker:
    def __init__(self, settings: HardwareSettings) -> None:
        self._settings = settings
        self.position, self.velocity, self.attitude, self.rate = ZERO, ZERO, NO_ROTATION, ZERO
        self.sampled = -math.inf  # The fleet's time at the newest good sample
        self.corrupt = False  # The newest sample was not finite
        self.fault = ""  # Why the vehicle's samples cannot be trusted, though they come

    def fresh(self, now: float) -> bool:
        return (
            not (self.corrupt or self.fault) and now - self.sampled <= self._settings.state_timeout
        )

    def add(self, sample: VehicleState, now: float) -> None:
        (age,) = _numbers(sample.age, 1, "age")
        settings, taken = self._settings, now - age
        position = Vec3(*_numbers(sample.position, 3, "position")) - Vec3(*settings.origin)
        attitude = Quat(*_numbers(sample.attitude, 4, "attitude"))
        velocity = (
            ZERO if sample.velocity is None else Vec3(*_numbers(sample.velocity, 3, "velocity"))
        )
        rate = ZERO if sample.rate is None else Vec3(*_numbers(sample.rate, 3, "rate"))
        numbers = (*position, *attitude, *velocity, *rate, age)
        if not all(abs(number) < 1e12 for number in numbers) or math.hypot(*attitude) < 0.5:
            self.corrupt = True
            return
        if taken <= self.sampled:  # Late or repeated
            return
        attitude = normalise(attitude)
        if settings.frame == "ned":
            position, velocity = (Vec3(v.y, v.x, -v.z) for v in (position, velocity))
            attitude, rate = _NED_TO_ENU * attitude * _FLU_TO_FRD, swap_body_axes(rate)
        if settings.planar:
            nose = body_to_inertial(attitude, X_AXIS)
            attitude = from_rotation_vector(math.atan2(nose.y, nose.x) * Z_AXIS)
            position, velocity = position._replace(z=0.0), velocity._replace(z=0.0)
            rate = Vec3(0.0, 0.0, rate.z)
        gap = taken - self.sampled
        if gap <= settings.state_timeout:
            # A first-order filter on the difference, which stays tame when samples bunch up.
            lag = settings.smoothing
            if sample.velocity is None:
                velocity = (position - self.position + lag * self.velocity) / (gap + lag)
            if sample.rate is None:
                turn = to_rotation_vector(conjugate(self.attitude) * attitude)
                rate = (turn + lag * self.rate) / (gap + lag)
        self.position, self.velocity, self.attitude, self.rate = position, velocity, attitude, rate
        self.sampled, self.corrupt = taken, False

    def jump_from(self, earlier: VehicleTracker) -> tuple[float, float]:
        """The distance and the angle by which the newest pose is off the course of `earlier`."""
        position, attitude = earlier.pose_at(self.sampled)
        turn = to_rotation_vector(conjugate(attitude) * self.attitude)
        return norm(self.position - position), norm(turn)

    def pose_at(self, when: float) -> tuple[Vec3, Quat]:
        """Carried on at constant velocity and rate, but no further than a state stays fresh."""
        ahead = min(when - self.sampled, self._settings.state_timeout)
        turn = from_rotation_vector(ahead * self.rate)
        return self.position + ahead * self.velocity, self.attitude * turn
