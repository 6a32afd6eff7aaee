"""Where the Sun and other bodies are, and how the central body is turned, during a run.

ERFA's series fill a table before the run, and kernels interpolate it.
"""

import math
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache

import erfa
import numpy as np

from formation_ros.astro.orientation import equator_and_meridian, icrf_to_inertial, tt_days
from formation_ros.astro.rotations import from_rotation_vector
from formation_ros.astro.timescales import SECOND, earth_orientation, from_datetime, julian_utc
from formation_ros.kernels.struct import Array, Rows, Struct
from formation_ros.kernels.vector import Z_AXIS, ZERO, Mat3, Quat, Vec3, inline, jit

_SPACING = 10800.0  # s; a cubic then places the Moon to 10 m
_DIFFERENCE = 600.0  # s, for a body's velocity and acceleration


class Places(Struct):
    """At one time, from the central body's centre on inertial axes."""

    sun: Vec3
    others: Mat3  # A row for each other body that was asked for
    # From fixed to inertial axes: the rotation vector `wobble`, `angle` about z, and then `tilt`
    wobble: Vec3
    angle: float
    tilt: Vec3


class Ephemeris(Struct):
    table: Rows[Places]  # From one spacing before time 0


def ephemeris(
    body: str, epoch: datetime, until: float, others: Sequence[str] = (), turning: bool = False
) -> Ephemeris:
    """For times up to `until`. Without `turning`, the fixed axes are the inertial ones."""
    table = _table(body, epoch, math.ceil(until / _SPACING) + 4, tuple(others), turning)
    return Ephemeris(table=Rows(Places, len(table), table))


@lru_cache(maxsize=8)
def _table(body: str, epoch: datetime, count: int, others: tuple[str, ...], turning: bool) -> Array:
    times = _SPACING * np.arange(-1, count - 1, dtype=np.float64)
    days, axes = tt_days(epoch) + times / 86400.0, icrf_to_inertial(body, epoch)
    table, centre = np.zeros((count, Places.words)), _from_sun(body, days)
    for index, name in enumerate(("sun", *others)):
        table[:, 3 * index : 3 * index + 3] = (_from_sun(name, days) - centre) @ axes.T
    if turning:
        if body == "earth":
            wobble, angle, to_equator = _earth_rotation(epoch, times, days)
        else:
            (to_equator, angle), wobble = equator_and_meridian(body, days), np.zeros((count, 3))
        tilt = erfa.rm2v(to_equator @ axes.T)
        table[:, Places.fields["wobble"].offset :] = np.column_stack([wobble, angle, tilt])
    return table


def _from_sun(body: str, days: Array) -> Array:
    """On ICRF axes. The bare functions do not warn of years outside their best span."""
    if body == "sun":
        return np.zeros((len(days), 3))
    if body == "mars":
        return np.asarray(erfa.DAU * erfa.ufunc.plan94(erfa.DJ00, days, 4)[0]["p"])
    place = erfa.ufunc.epv00(erfa.DJ00, days)[0]["p"]
    return np.asarray(erfa.DAU * (place + erfa.moon98(erfa.DJ00, days)["p"] * (body == "moon")))


def _earth_rotation(epoch: datetime, times: Array, days: Array) -> tuple[Array, Array, Array]:
    """Polar motion, the Earth rotation angle, and precession with nutation (IERS 2010)."""
    instants = [from_datetime(epoch) + round(time) * SECOND for time in times.tolist()]
    ut1_less_utc, pole_x, pole_y = np.array([earth_orientation(i) for i in instants]).T
    day, fraction = np.array([julian_utc(instant) for instant in instants]).T
    angle = np.unwrap(erfa.era00(day, fraction + ut1_less_utc / 86400.0))
    wobble = erfa.rm2v(erfa.pom00(pole_x, pole_y, erfa.sp00(erfa.DJ00, days)))
    return wobble, angle, erfa.c2i06a(erfa.DJ00, days)


@inline
def cubic_weights(s: float) -> tuple[float, float, float, float]:
    """Lagrange's, for values at -1, 0, 1 and 2."""
    outer, inner = s * (s - 1.0) / 6.0, 0.5 * (s + 1.0) * (s - 2.0)
    return -outer * (s - 2.0), inner * (s - 1.0), -inner * s, outer * (s + 1.0)


@jit
def look_up(ephemeris: Ephemeris, time: float, out: Places) -> None:
    first = max(0, min(math.floor(time / _SPACING), len(ephemeris.table) - 4))
    weights = cubic_weights(time / _SPACING - first)
    sun = a = b = c = wobble = tilt = ZERO
    angle = 0.0
    for i in range(4):
        row, w = ephemeris.table[first + i], weights[i]
        a, b, c = a + w * row.others.x, b + w * row.others.y, c + w * row.others.z
        sun, wobble, tilt = sun + w * row.sun, wobble + w * row.wobble, tilt + w * row.tilt
        angle += w * row.angle
    out.sun, out.others = sun, Mat3(a, b, c)
    out.wobble, out.angle, out.tilt = wobble, angle, tilt


@inline
def fixed_attitude(places: Places) -> Quat:
    """The rotation from the central body's fixed axes to the inertial ones."""
    turned = from_rotation_vector(places.angle * Z_AXIS) * from_rotation_vector(places.wobble)
    return from_rotation_vector(places.tilt) * turned


@jit
def body_position(ephemeris: Ephemeris, other: int, time: float) -> Vec3:
    """Of the body with this place among `others`, or of the Sun for -1."""
    first = max(0, min(math.floor(time / _SPACING), len(ephemeris.table) - 4))
    weights, position = cubic_weights(time / _SPACING - first), ZERO
    for i in range(4):
        row = ephemeris.table[first + i]
        position += weights[i] * (row.sun if other < 0 else row.others[other])
    return position


@jit
def body_motion(ephemeris: Ephemeris, other: int, time: float) -> tuple[Vec3, Vec3, Vec3]:
    """Its position, velocity and acceleration."""
    here, h = body_position(ephemeris, other, time), _DIFFERENCE
    ahead = body_position(ephemeris, other, time + h) - here
    behind = body_position(ephemeris, other, time - h) - here
    return here, (ahead - behind) / (2.0 * h), (ahead + behind) / (h * h)
