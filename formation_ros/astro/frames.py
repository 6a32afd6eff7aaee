"""From the frames of orbit files to the inertial frame, which is the GCRF, through ERFA."""

import re

import erfa
import numpy as np

from formation_ros.astro.earth import ROTATION_RATE
from formation_ros.astro.timescales import earth_orientation, julian_tt, julian_utc
from formation_ros.kernels.struct import Array

FRAMES = ("GCRF", "ICRF", "EME2000", "J2000", "MOD", "TOD", "TEME", "ITRF")


def frame_named(name: str) -> str | None:
    """One of `FRAMES`. The realisations of the ITRF and of the ICRF count as one each."""
    match = re.fullmatch(r"(ITRF|ICRF|GCRF)[-_ ]?\d{0,4}|(.*)", name.upper(), re.DOTALL)
    frame = match and (match[1] or match[2])
    return frame if frame in FRAMES else None


def to_inertial(frame: str, instant: int, state: Array, axes_of: int | None = None) -> Array:
    """`state` has the rows position and velocity. `axes_of` freezes a frame of date."""
    if frame in ("GCRF", "ICRF"):
        return state
    if frame == "ITRF":
        return _from_fixed(instant, state)
    instant = instant if axes_of is None else axes_of
    tt, utc = julian_tt(instant), julian_utc(instant)
    if frame == "TEME":  # UT1 all but cancels between the two angles
        to_frame = erfa.rz(erfa.era00(*utc) - erfa.gmst82(*utc), erfa.c2i06a(*tt))
    elif frame == "TOD":
        to_frame = erfa.pnm06a(*tt)
    else:
        to_frame = erfa.bp06(*tt)[2 if frame == "MOD" else 0]
    return np.asarray(state @ to_frame)


def _from_fixed(instant: int, state: Array) -> Array:
    tt, (day, fraction) = julian_tt(instant), julian_utc(instant)
    ut1_less_utc, pole_x, pole_y = earth_orientation(instant)
    position, velocity = state @ erfa.pom00(pole_x, pole_y, erfa.sp00(*tt))
    velocity += np.cross([0.0, 0.0, ROTATION_RATE], position)
    turned = erfa.rz(erfa.era00(day, fraction + ut1_less_utc / 86400.0), erfa.c2i06a(*tt))
    return np.asarray(np.array([position, velocity]) @ turned)
