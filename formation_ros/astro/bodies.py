"""The bodies that a formation can fly about, or be pulled by."""

import math
from typing import Literal, NamedTuple

from formation_ros.astro import earth

BodyName = Literal["earth", "moon", "mars", "sun"]


class CentralBody(NamedTuple):
    name: str  # As a scenario writes it
    title: str  # As a sentence does
    mu: float  # m^3/s^2
    radius: float  # m; altitudes count from it
    zonals: tuple[float, ...]  # J2 to J6 at that radius, unnormalised
    atmosphere_top: float  # m above the radius; no orbit lasts below it. 0 without air
    calm_radius: float  # m; further out, other bodies pull an orbit far from any ellipse
    roughness: float  # Kaula's rule: a normalised coefficient of degree n is about this over n^2

    @property
    def j2(self) -> float:
        return self.zonals[0]


def _zonals(scale: float, *normalised: float) -> tuple[float, ...]:
    """From a model's C(2,0) onward, where `scale` is its reference radius over the body's."""
    return tuple(-c * math.sqrt(2 * n + 1) * scale**n for n, c in enumerate(normalised, 2))


EARTH = CentralBody(
    "earth",
    "the Earth",
    earth.MU,
    earth.RADIUS,
    (earth.J2, earth.J3, earth.J4, earth.J5, earth.J6),
    120e3,
    3e8,
    1e-5,
)
# The zonal terms are those of GRAIL's field GRGM900C, and for Mars of MRO120D.
MOON = CentralBody(
    "moon",
    "the Moon",
    4.902800066e12,
    1737.4e3,
    _zonals(1738.0 / 1737.4, -9.08866e-5, -3.1974e-6, 3.2348e-6, -2.2378e-7, 3.8184e-6),
    0.0,
    2e7,
    2.5e-4,
)
MARS = CentralBody(
    "mars",
    "Mars",
    4.282837e13,
    3396.19e3,
    _zonals(3396.0 / 3396.19, -8.75022e-4, -1.18970e-5, 5.1291e-6, -1.7268e-6, 1.3464e-6),
    125e3,
    3e8,
    1.3e-4,
)
SUN = CentralBody(
    "sun", "the Sun", 1.32712440041e20, 6.957e8, (2.2e-7, 0.0, 0.0, 0.0, 0.0), 0.0, math.inf, 0.0
)
BODIES = {body.name: body for body in (EARTH, MOON, MARS, SUN)}
