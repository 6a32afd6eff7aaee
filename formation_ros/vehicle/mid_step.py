"""Where the body points half-way through a step, for actuators that are fixed in it."""

from formation_ros.astro.rotations import conjugate, from_axes, from_rotation_vector
from formation_ros.kernels.messages import FRAME_BODY, FRAME_HILL, LeaderState
from formation_ros.kernels.vector import NO_ROTATION, Quat, jit
from formation_ros.vehicle.rigid_body import Body


@jit
def mid_step_attitudes(leader: LeaderState, body: Body, frame: int, dt: float) -> tuple[Quat, Quat]:
    """The rotations from body to inertial axes, and from those of `frame` to the body's.

    `body` is at the start of the step and `leader` at its end.
    """
    attitude = body.attitude * from_rotation_vector(0.5 * dt * body.rate_body)
    if frame == FRAME_BODY:
        return attitude, NO_ROTATION
    axes = NO_ROTATION
    if frame == FRAME_HILL:
        back = from_rotation_vector(-0.5 * dt * leader.hill_rate)
        axes = from_axes(leader.inertial_to_hill) * back
    return attitude, conjugate(attitude) * axes
