"""Hands on a path that was worked out on Hill or on inertial axes."""

from formation_ros.guidance.base import set_from_inertial
from formation_ros.kernels.messages import LeaderState, Reference
from formation_ros.kernels.vector import Vec3, inline


@inline
def set_path(
    out: Reference,
    leader: LeaderState,
    inertial: int,
    position: Vec3,
    velocity: Vec3,
    acceleration: Vec3,
    jerk: Vec3,
) -> None:
    if inertial != 0:
        set_from_inertial(out, leader, position, velocity, acceleration, jerk)
    else:
        out.position_hill = position
        out.velocity_hill = velocity
        out.acceleration_hill = acceleration
        out.jerk_hill = jerk
