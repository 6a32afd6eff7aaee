"""Mean relative orbital elements under J2, in a form that no orbit makes singular.

The elements are those of D'Amico and Montenbruck, "Proximity Operations of Formation-Flying
Spacecraft Using an Eccentricity/Inclination Vector Separation". The short-period terms are
Brouwer's, to first order in J2 and for any eccentricity, resolved on the Hill axes.
"""

import math
from typing import NamedTuple

from formation_ros.astro.gravity import Gravity
from formation_ros.astro.hill import hill_axes
from formation_ros.astro.rotations import body_to_inertial, from_rotation_vector, turn_between
from formation_ros.kernels.vector import (
    X_AXIS,
    Z_AXIS,
    Mat3,
    Vec3,
    cross,
    dot,
    inline,
    jit,
    norm,
    transpose,
)


class RelativeElements(NamedTuple):
    """A craft's mean elements less the leader's. The vectors have x on the leader's node."""

    axis: float  # Of the semi-major axis, as a share of the leader's
    longitude: float  # rad
    eccentricity: Vec3
    inclination: Vec3  # rad: the rotation from the leader's orbit plane to the craft's


class Conic(NamedTuple):
    """The Kepler orbit through a state."""

    axes: Mat3  # From inertial to its Hill axes
    radius: float
    parameter: float  # The semi-latus rectum
    e_cos: float  # Eccentricity times the cosine of the true anomaly
    e_sin: float
    eta: float  # sqrt(1 - e^2)
    centre: float  # True less mean anomaly


@jit
def conic(mu: float, position: Vec3, velocity: Vec3) -> Conic:
    axes, r = hill_axes(position, velocity), norm(position)
    h = r * dot(axes.y, velocity)
    e_cos, e_sin = h * h / (mu * r) - 1.0, h * dot(axes.x, velocity) / mu
    eta = math.sqrt(1.0 - e_cos * e_cos - e_sin * e_sin)
    centre = 2.0 * math.atan(e_sin / (1.0 + eta + e_cos)) + eta * e_sin / (1.0 + e_cos)
    return Conic(axes, r, h * h / mu, e_cos, e_sin, eta, centre)


@jit
def short_period(field: Gravity, orbit: Conic) -> tuple[Vec3, Vec3]:
    """Osculating less mean position and velocity, on inertial axes."""
    axes, r, p, k, s, eta, centre = orbit
    pole, size = Vec3(axes.x.z, axes.y.z, axes.z.z), -0.25 * field.j2 * (field.radius / p) ** 2
    # With the inclination i and the argument of latitude u: 3 cos^2 i - 1, sin^2 i cos 2u, ...
    tilt = 3.0 * pole.z * pole.z - 1.0
    cos, sin = pole.y * pole.y - pole.x * pole.x, 2.0 * pole.x * pole.y
    turn = size * Vec3(
        pole.z * ((4.0 * s + 6.0 * centre) * pole.x - (3.0 + 4.0 * k) * pole.y),
        pole.z * ((8.0 * s + 6.0 * centre) * pole.y - (3.0 + 4.0 * k) * pole.x),
        2.0 * s * cos
        - (0.5 + 2.0 * k) * sin
        - tilt * (3.0 * centre + s * (2.0 + (2.0 + k) / (1.0 + eta))),
    )
    rise = size * p * (tilt * (k / (1.0 + eta) + 2.0 * eta / (1.0 + k) + 1.0) - cos)
    climb = size * (2.0 * (p / r) ** 2 * sin - tilt * s * (eta + (p / r) ** 2 / (1.0 + eta)))
    spin = -size * ((3.0 + 4.0 * k) * cos + 2.0 * s * sin) - rise / r
    position = Vec3(rise, r * turn.z, -r * turn.y)
    velocity = Vec3(climb, spin * p / r, 0.0) + cross(turn, Vec3(s, p / r, 0.0))
    return transpose(axes) @ position, math.sqrt(field.mu / p) * (transpose(axes) @ velocity)


@inline
def mean_conic(field: Gravity, position: Vec3, velocity: Vec3) -> Conic:
    shift, shift_rate = short_period(field, conic(field.mu, position, velocity))
    return conic(field.mu, position - shift, velocity - shift_rate)


@inline
def node_to_hill(orbit: Conic, equatorial: bool) -> Mat3:
    """From axes with x on the ascending node, or on inertial x if the orbit is equatorial."""
    node = orbit.axes @ (X_AXIS if equatorial else cross(Z_AXIS, orbit.axes.z))
    length = math.sqrt(node.x * node.x + node.y * node.y)
    cos, sin = node.x / length, node.y / length
    return Mat3(Vec3(cos, -sin, 0.0), Vec3(sin, cos, 0.0), Z_AXIS)


@jit
def offset_of(field: Gravity, leader: Conic, nodal: Mat3, elements: RelativeElements) -> Vec3:
    """The craft's osculating offset on inertial axes, from the leader's mean orbit."""
    a = leader.parameter / leader.eta**2 * (1.0 + elements.axis)
    e = Vec3(leader.e_cos, -leader.e_sin, 0.0) + nodal @ elements.eccentricity
    # Kepler's equation in the eccentric longitude, counted from the leader's radius
    mean = elements.longitude - leader.centre
    angle = elements.longitude - 2.0 * math.atan(leader.e_sin / (1.0 + leader.eta + leader.e_cos))
    cos, sin = 1.0, 0.0
    for _ in range(30):
        cos, sin = math.cos(angle), math.sin(angle)
        change = (mean - angle + e.x * sin - e.y * cos) / (1.0 - e.x * cos - e.y * sin)
        if abs(change) < 1e-9:
            cos, sin = cos - change * sin, sin + change * cos
            break
        angle += max(-0.5, min(change, 0.5))
    squash = Vec3(e.y, -e.x, 0.0) / (1.0 + math.sqrt(1.0 - dot(e, e)))
    out, ahead = Vec3(cos, sin, 0.0), Vec3(-sin, cos, 0.0)
    position = a * (out - e - dot(e, ahead) * squash)
    velocity = math.sqrt(field.mu * a) / norm(position) * (ahead + dot(e, out) * squash)
    tilt, back = from_rotation_vector(nodal @ elements.inclination), transpose(leader.axes)
    position = back @ body_to_inertial(tilt, position)
    own = conic(field.mu, position, back @ body_to_inertial(tilt, velocity))
    periodic = short_period(field, own)[0] - short_period(field, leader)[0]
    return position - leader.radius * leader.axes.x + periodic


def relative_elements(leader: Conic, nodal: Mat3, craft: Conic) -> RelativeElements:
    """From two mean orbits. For Python only."""
    tilt = turn_between(Z_AXIS, leader.axes @ craft.axes.z)
    radial = body_to_inertial(from_rotation_vector(-tilt), leader.axes @ craft.axes.x)
    e = craft.e_cos * radial - craft.e_sin * cross(Z_AXIS, radial)
    return RelativeElements(
        craft.parameter / leader.parameter * (leader.eta / craft.eta) ** 2 - 1.0,
        math.remainder(math.atan2(radial.y, radial.x) - craft.centre + leader.centre, math.tau),
        transpose(nodal) @ (e - Vec3(leader.e_cos, -leader.e_sin, 0.0)),
        transpose(nodal) @ tilt,
    )
