"""Classical orbital elements."""

import math
from typing import NamedTuple

from formation_ros.astro.rotations import body_to_inertial, from_rotation_vector
from formation_ros.kernels.vector import X_AXIS, Z_AXIS, Vec3, cross, dot, norm, unit


class Elements(NamedTuple):
    semi_major_axis: float
    eccentricity: float
    inclination: float
    raan: float
    argument_of_perigee: float
    true_anomaly: float


def elements_to_inertial(elements: Elements, mu: float) -> tuple[Vec3, Vec3]:
    """Position and velocity. Nothing is singular in this direction."""
    a, e, inclination, raan, perigee, anomaly = elements
    p = a * (1.0 - e * e)
    cos, sin = math.cos(anomaly), math.sin(anomaly)
    perifocal = (
        from_rotation_vector(raan * Z_AXIS)
        * from_rotation_vector(inclination * X_AXIS)
        * from_rotation_vector(perigee * Z_AXIS)
    )
    position = Vec3(cos, sin, 0.0) * (p / (1.0 + e * cos))
    velocity = Vec3(-sin, e + cos, 0.0) * math.sqrt(mu / p)
    return body_to_inertial(perifocal, position), body_to_inertial(perifocal, velocity)


def inertial_to_elements(position: Vec3, velocity: Vec3, mu: float) -> Elements:
    """An equatorial orbit gets its node on +x, and a circular one its perigee at the node."""
    momentum = cross(position, velocity)
    normal = unit(momentum)
    to_perigee = cross(velocity, momentum) / mu - unit(position)
    tilt = math.hypot(normal.x, normal.y)
    node = unit(cross(Z_AXIS, normal)) if tilt > 1e-12 else X_AXIS
    perigee = unit(to_perigee) if norm(to_perigee) > 1e-12 else node

    def angle(start: Vec3, end: Vec3) -> float:
        return math.atan2(dot(cross(start, end), normal), dot(start, end)) % math.tau

    inverse_axis = 2.0 / norm(position) - dot(velocity, velocity) / mu
    return Elements(
        1.0 / inverse_axis if inverse_axis else math.inf,
        norm(to_perigee),
        math.atan2(tilt, normal.z),
        math.atan2(node.y, node.x) % math.tau,
        angle(node, perigee),
        angle(perigee, position),
    )
