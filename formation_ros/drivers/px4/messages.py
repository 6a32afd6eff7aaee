"""What PX4's messages mean. Their fields are the same from px4_msgs 1.15 to 1.18."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from formation_ros.astro.rotations import body_to_inertial
from formation_ros.drivers.base import VehicleState
from formation_ros.drivers.px4.settings import Settings
from formation_ros.kernels.vector import Quat, Vec3

NED, BODY_FRD = 1, 3  # Of VehicleOdometry's pose_frame and velocity_frame


def versioned(topic: str, kind: Any) -> str:
    """From 1.16, PX4 appends the version of a topic's message type, unless it is 0."""
    version = getattr(kind, "MESSAGE_VERSION", 0)
    return f"{topic}_v{version}" if version else topic


def mismatch(wanted: str, published: Iterable[str]) -> str:
    """Why nobody publishes the topic `wanted`, if the topics that are published tell."""
    plain = re.sub(r"_v\d+$", "", wanted)
    prefix, _, leaf = plain.rpartition("/fmu/")
    namespaces = set()
    for topic in sorted(published):
        if found := re.fullmatch(rf"(.*)/fmu/{leaf}(_v\d+)?", topic):
            if found[1] == prefix:
                return (
                    f"PX4 publishes {topic}, so px4_msgs is of another release than the firmware: "
                    "build the firmware's branch, or run PX4's translation node"
                )
            namespaces.add(found[1] or "/")
    if namespaces:
        return f"PX4 is in {', '.join(sorted(namespaces))}: set the key namespace"
    return ""


def to_state(odometry: Any, age: float) -> VehicleState:
    """A VehicleOdometry, still on NED axes. NaN, which is PX4's "invalid", stays NaN."""
    attitude, velocity = Quat(*map(float, odometry.q)), Vec3(*map(float, odometry.velocity))
    if odometry.velocity_frame == BODY_FRD:
        velocity = body_to_inertial(attitude, velocity)
    return VehicleState(odometry.position, attitude, velocity, odometry.angular_velocity, age)


def state_fault(odometry: Any, settings: Settings) -> str:
    """Why a VehicleOdometry cannot be flown on, or nothing."""
    if odometry.pose_frame != NED or odometry.velocity_frame not in (NED, BODY_FRD):
        frames = f"pose_frame {odometry.pose_frame}, velocity_frame {odometry.velocity_frame}"
        return f"PX4's state is not on NED axes ({frames})"
    # Without its position source, the estimator drifts and goes on publishing.
    variances = odometry.position_variance[: 2 if settings.planar else 3]
    if any(math.sqrt(abs(variance)) > settings.max_position_sigma for variance in variances):
        return "PX4's position is less certain than max_position_sigma"
    return ""


def to_setpoint(frd: ArrayLike, full: tuple[float, float, float]) -> list[float]:
    """A force or a torque as the share of `full` on each body axis."""
    shares: list[float] = np.clip(np.divide(frd, full), -1.0, 1.0).tolist()
    return shares
