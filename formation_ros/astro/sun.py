"""Where the Sun is, the Earth's shadow, and the pressure of sunlight."""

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
def sunlit_share(position_inertial: Vec3, to_sun: Vec3) -> float:
    """How much of the Sun's disc a spherical Earth leaves in view, from 0 to 1."""
    r, distance = norm(position_inertial), norm(to_sun)
    if r <= RADIUS:
        return 0.0
    # The angular radii of the two discs, and the angle between their centres
    sun, earth = SUN_RADIUS / distance, math.asin(RADIUS / r)
    cosine = -dot(position_inertial, to_sun) / (r * distance)
    apart = _acos(cosine)
    if apart >= earth + sun:
        return 1.0
    if apart <= abs(earth - sun):
        return 0.0 if earth > sun else 1.0 - earth * earth / (sun * sun)
    to_chord = (apart * apart + sun * sun - earth * earth) / (2.0 * apart)
    at_sun, at_earth = _acos(to_chord / sun), _acos((apart - to_chord) / earth)
    hidden = sun * sun * at_sun + earth * earth * at_earth - apart * sun * math.sin(at_sun)
    return 1.0 - hidden / (math.pi * sun * sun)


@inline
def _acos(cosine: float) -> float:
    return math.acos(1.0 if cosine > 1.0 else -1.0 if cosine < -1.0 else cosine)


@inline
def light_pressure(position_inertial: Vec3, days_since_j2000: float) -> Vec3:
    """The force on 1 m^2 that faces the Sun and absorbs all its light."""
    to_sun = sun_position(days_since_j2000) - position_inertial
    distance = norm(to_sun)
    near = ASTRONOMICAL_UNIT / distance
    return -PRESSURE * near * near * sunlit_share(position_inertial, to_sun) / distance * to_sun
