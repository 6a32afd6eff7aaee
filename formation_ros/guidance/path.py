"""Hands on a path from the frame in which it was worked out."""

from typing import Literal

from formation_ros.guidance.base import set_from_inertial
from formation_ros.kernels.kernel import Calls
from formation_ros.kernels.messages import LeaderState, Reference
from formation_ros.kernels.vector import Vec3, inline
from formation_ros.vehicle.mission import Mission

Frame = Literal["hill", "inertial", "sun", "leader", "curvilinear"]


def in_frame(frame: Frame, mission: Mission, leader: LeaderState, reference: Reference) -> Calls:
    """What follows a kind's own kernel, which knows Hill and inertial axes only."""
    if frame in ("hill", "inertial"):
        return []
    from formation_ros.guidance.frames import moving_frame

    return moving_frame(frame, mission, leader, reference)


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
