"""The leader's Hill frame: x radial, y along-track, z orbit normal.

Hill velocities and accelerations are rates in the rotating frame. An offset is a
craft's position or velocity minus the leader's, on inertial axes.
"""

from formation_ros.astro.gravity import Gravity, gravity
from formation_ros.kernels.messages import LeaderState
from formation_ros.kernels.vector import (
    IDENTITY,
    ZERO,
    Mat3,
    Vec3,
    cross,
    dot,
    inline,
    jit,
    norm,
    transpose,
)


@inline
def hill_axes(position_inertial: Vec3, velocity_inertial: Vec3) -> Mat3:
    """The rotation from inertial to Hill axes."""
    momentum = cross(position_inertial, velocity_inertial)
    radial, normal = position_inertial / norm(position_inertial), momentum / norm(momentum)
    return Mat3(radial, cross(normal, radial), normal)


@jit
def set_hill_frame(field: Gravity, leader: LeaderState) -> None:
    """Fill in the frame from the leader's position, velocity and acceleration.

    A force out of the orbit plane, such as J2's, makes the frame roll about x.
    """
    if field.mu == 0.0:
        leader.inertial_to_hill = IDENTITY
        leader.hill_rate = ZERO
        leader.hill_rate_dot = ZERO
        return
    position, velocity = leader.position_inertial, leader.velocity_inertial
    axes = hill_axes(position, velocity)
    a = axes @ leader.acceleration_inertial
    r, r_dot = dot(axes.x, position), dot(axes.x, velocity)
    h, h_dot = r * dot(axes.y, velocity), r * a.y
    roll = r * a.z / h
    # A central difference over one second; point-mass gravity, the bulk, has no z part.
    jerk = gravity(field, position + 0.5 * velocity) - gravity(field, position - 0.5 * velocity)
    az_dot = dot(axes.z, jerk) - roll * a.y
    leader.inertial_to_hill = axes
    leader.hill_rate = Vec3(roll, 0.0, h / (r * r))
    leader.hill_rate_dot = Vec3(
        (r_dot * a.z + r * az_dot - roll * h_dot) / h,
        0.0,
        (h_dot - 2.0 * h * r_dot / r) / (r * r),
    )


@inline
def add_jerk(leader: LeaderState, jerk_inertial: Vec3) -> None:
    """After `set_hill_frame`, allow for the rate of an acceleration that its field lacks."""
    if leader.hill_rate.z != 0.0:
        along = dot(leader.inertial_to_hill.y, leader.velocity_inertial)
        leader.hill_rate_dot += Vec3(
            dot(leader.inertial_to_hill.z, jerk_inertial) / along, 0.0, 0.0
        )


@inline
def hill_to_inertial(leader: LeaderState, v_hill: Vec3) -> Vec3:
    """The same vector on inertial axes."""
    return transpose(leader.inertial_to_hill) @ v_hill


@inline
def offset_to_hill(leader: LeaderState, offset: Vec3, offset_rate: Vec3) -> tuple[Vec3, Vec3]:
    position = leader.inertial_to_hill @ offset
    return position, leader.inertial_to_hill @ offset_rate - cross(leader.hill_rate, position)


@inline
def hill_to_offset(leader: LeaderState, position: Vec3, velocity: Vec3) -> tuple[Vec3, Vec3]:
    rate = velocity + cross(leader.hill_rate, position)
    return hill_to_inertial(leader, position), hill_to_inertial(leader, rate)


@inline
def transport_acceleration(leader: LeaderState, position: Vec3, velocity: Vec3) -> Vec3:
    """Inertial minus Hill acceleration, on Hill axes: Coriolis, Euler and centripetal."""
    w = leader.hill_rate
    return cross(w, 2.0 * velocity + cross(w, position)) + cross(leader.hill_rate_dot, position)


@inline
def free_acceleration(field: Gravity, leader: LeaderState, position: Vec3, velocity: Vec3) -> Vec3:
    """The Hill acceleration of a coasting point, on any orbit and at any distance."""
    centre = leader.position_inertial
    pull = gravity(field, centre + hill_to_inertial(leader, position)) - gravity(field, centre)
    return leader.inertial_to_hill @ pull - transport_acceleration(leader, position, velocity)
