"""Closed forms for the burns that change relative elements.

On a circle they are those of D'Amico and Montenbruck, "Proximity Operations of Formation-Flying
Spacecraft Using an Eccentricity/Inclination Vector Separation". Here they keep the terms in the
eccentricity. Vectors in the orbit's plane are complex numbers, with the real axis on the node.
"""

import cmath
import math
from typing import NamedTuple


class Impulse(NamedTuple):
    wait: float  # Orbits from now
    place: complex  # The direction of the radius
    delta_v: float  # m/s


class Orbit(NamedTuple):
    rate: float  # rad/s
    eccentricity: complex
    mean_latitude: float  # rad, now

    @property
    def eta(self) -> float:
        return math.sqrt(1.0 - abs(self.eccentricity) ** 2)

    def _e_cos_sin(self, place: complex) -> complex:
        """The eccentricity, turned by the true anomaly."""
        return self.eccentricity.conjugate() * place

    def wait(self, place: complex, least: float) -> float:
        """Orbits until the craft is next there, after the first `least`."""
        e, eta = self._e_cos_sin(place), self.eta
        centre = 2.0 * math.atan(e.imag / (1.0 + eta + e.real)) + eta * e.imag / (1.0 + e.real)
        turns = (cmath.phase(place) - centre - self.mean_latitude) / math.tau
        return least + (turns - least) % 1.0

    def speed(self, place: complex) -> float:
        """Over that on a circle of the same period."""
        return abs(1.0 + self._e_cos_sin(place)) / self.eta

    def along_effect(self, place: complex) -> tuple[float, float, complex]:
        """Of 1 m/s along the velocity, in m: on the axis, the longitude and the eccentricity."""
        e, eta, speed = self._e_cos_sin(place), self.eta, self.speed(place)
        each = 2.0 / (self.rate * speed)
        longitude = each * e.imag * (1.0 / (1.0 + eta) - eta / (1.0 + e.real))
        return each * speed**2, longitude, each * (self.eccentricity + place)

    def across_effect(self, place: complex) -> float:
        """Of 1 m/s along the normal, in m: the inclination vector moves along the radius."""
        return self.eta / (self.rate * (1.0 + self._e_cos_sin(place).real))


def pair(orbit: Orbit, axis: float, eccentricity: complex, most: float) -> list[Impulse]:
    """Two burns along the velocity, on opposite sides of the orbit, that make these changes.

    Neither is over `most` m/s. If that is too little, the axis comes first. Their waits are 0.
    """
    e = orbit.eccentricity
    total = axis - 2.0 * (e.conjugate() * eccentricity).real / orbit.eta**2
    rest = eccentricity - e * total
    place = rest / abs(rest) if rest else 1.0 + 0.0j
    each = [0.25 * orbit.rate * orbit.speed(side) for side in (place, -place)]
    room = most / max(each)
    total = max(-room, min(total, room))
    apart = min(abs(rest), room - abs(total))
    return [
        Impulse(0.0, place, each[0] * (total + apart)),
        Impulse(0.0, -place, each[1] * (total - apart)),
    ]


def plane_change(orbit: Orbit, inclination: complex, most: float, least_wait: float) -> Impulse:
    """One burn along the normal, at the sooner of two places unless the other is much cheaper."""
    options = []
    for sign in (1.0, -1.0):
        place = sign * inclination / abs(inclination)
        size = abs(inclination) / orbit.across_effect(place)
        options.append((orbit.wait(place, least_wait), size, sign, place))
    sooner, later = sorted(options, key=lambda option: option[0])
    wait, size, sign, place = later if later[1] < 0.9 * sooner[1] else sooner
    return Impulse(wait, place, sign * min(size, most))
