"""Carries a reference a short way forward: to the middle of a hold, or over a lost message."""

from formation_ros.astro.rotations import from_rotation_vector
from formation_ros.kernels.messages import POINT_ATTITUDE, Reference
from formation_ros.kernels.vector import jit


@jit
def extrapolate(r: Reference, dt: float) -> None:
    """Move `r`, in place, by its Taylor series."""
    r.position_hill += dt * (
        r.velocity_hill + dt * (0.5 * r.acceleration_hill + dt / 6.0 * r.jerk_hill)
    )
    r.velocity_hill += dt * (r.acceleration_hill + 0.5 * dt * r.jerk_hill)
    r.acceleration_hill += dt * r.jerk_hill
    r.target_position_inertial += dt * (
        r.target_velocity_inertial + 0.5 * dt * r.target_acceleration_inertial
    )
    r.target_velocity_inertial += dt * r.target_acceleration_inertial
    if r.pointing == POINT_ATTITUDE:
        turn = from_rotation_vector(dt * (r.rate_body + 0.5 * dt * r.rate_dot_body))
        r.attitude = r.attitude * turn
        r.rate_body += dt * r.rate_dot_body
