"""Where the Sun is, a body's shadow, and the pressure of sunlight."""

import math

from formation_ros.astro.earth import RADIUS
from formation_ros.kernels.vector import Vec3, dot, inline, norm

ASTRONOMICAL_UNIT = 149597870700.0  # m
SUN_RADIUS = 6.957e8  # m
PRESSURE = 1361.0 / 299792458.0  # N/m^2 at one astronomical unit: irradiance over light speed
_DEGREE = math.pi / 180.0
_OBLIQUITY = 23.43929111 * _DEGREE
_COS_OBLIQUITY, _SIN_OBLIQUITY = math.cos(_OBLIQUITY), math.sin(_OBLIQUITY)


@inline
def sun_position(days_since_j2000: float) -> Vec3:
    """From the Earth's centre, on inertial axes: an ellipse with a slowly turning perigee."""
    anomaly = (357.5291 + 0.98560028 * days_since_j2000) * _DEGREE
    perigee = (282.9373 + 8.83e-6 * days_since_j2000) * _DEGREE
    cos, sin, e = math.cos(anomaly), math.sin(anomaly), 0.0167
    longitude = perigee + anomaly + e * sin * (2.0 + 2.5 * e * cos)
    distance = ASTRONOMICAL_UNIT * (1.0 - e * cos + e * e * sin * sin)
    across = distance * math.sin(longitude)
    return Vec3(distance * math.cos(longitude), across * _COS_OBLIQUITY, across * _SIN_OBLIQUITY)


@inline
def sunlit_share(position_inertial: Vec3, to_sun: Vec3, radius: float = RADIUS) -> float:
    """How much of the Sun's disc a sphere leaves in view, from 0 to 1.

    The position is from the sphere's centre, and `to_sun` from the craft.
    """
    r, distance = norm(position_inertial), norm(to_sun)
    if r <= radius:
        return 0.0
    if dot(position_inertial, to_sun) > 0.0 and r > 1.001 * radius:  # On the day side
        return 1.0
    # The angular radii of the two discs, and the angle between their centres
    sun, body = SUN_RADIUS / distance, math.asin(radius / r)
    cosine = -dot(position_inertial, to_sun) / (r * distance)
    apart = _acos(cosine)
    if apart >= body + sun:
        return 1.0
    if apart <= abs(body - sun):
        return 0.0 if body > sun else 1.0 - body * body / (sun * sun)
    to_chord = (apart * apart + sun * sun - body * body) / (2.0 * apart)
    at_sun, at_body = _acos(to_chord / sun), _acos((apart - to_chord) / body)
    hidden = sun * sun * at_sun + body * body * at_body - apart * sun * math.sin(at_sun)
    return 1.0 - hidden / (math.pi * sun * sun)


@inline
def _acos(cosine: float) -> float:
    return math.acos(1.0 if cosine > 1.0 else -1.0 if cosine < -1.0 else cosine)


@inline
def full_sunlight(to_sun: Vec3) -> Vec3:
    """The force on 1 m^2 that faces the Sun and absorbs all its light."""
    distance = norm(to_sun)
    near = ASTRONOMICAL_UNIT / distance
    return -PRESSURE * near * near / distance * to_sun


@inline
def light_pressure(position_inertial: Vec3, days_since_j2000: float) -> Vec3:
    """The same near the Earth, with its shadow."""
    to_sun = sun_position(days_since_j2000) - position_inertial
    return sunlit_share(position_inertial, to_sun) * full_sunlight(to_sun)
