"""Adds and subtracts Hill states along the curve of the orbit.

A straight shift of 200 km along the track ends 3 km above the orbit, on a path that drifts away
for good. So a linear model's shifts are applied to orbital elements, in which coasting is nearly
linear. They are equinoctial elements on the leader's Hill axes, where none is singular.
"""

import math

import numpy as np

from formation_ros.kernels.messages import LeaderState
from formation_ros.kernels.struct import Array, Rows

_STRAIGHT = 1e-5  # Of the orbit's radius: up to this, a shift is simply added
_LONGITUDE = 5  # The elements: mean motion, eccentricity (2), tilt (2) and mean longitude


def _dot(a: Array, b: Array) -> Array:
    result: Array = np.einsum("ki,ki->k", a, b)
    return result


def _column(leaders: Rows[LeaderState], name: str) -> Array:
    field = LeaderState.fields[name]
    return leaders.raw[:, field.offset : field.offset + field.words]


def _plane(p: Array, q: Array) -> tuple[Array, Array]:
    """The equinoctial axes in the plane that is tilted by `p` and `q`."""
    scale = 1.0 + p * p + q * q
    f = np.array([1.0 - p * p + q * q, 2.0 * p * q, -2.0 * p]) / scale
    g = np.array([2.0 * p * q, 1.0 + p * p - q * q, 2.0 * q]) / scale
    return f.T, g.T


def _apart(a: Array, b: Array) -> Array:
    """Elements `a` less `b`, the short way round."""
    difference = a - b
    difference[:, _LONGITUDE] -= math.tau * np.rint(difference[:, _LONGITUDE] / math.tau)
    return difference


class Curved:
    """`at` picks the leaders that go with the rows. With `mu` of 0, all is straight."""

    def __init__(self, mu: float, leaders: Rows[LeaderState]) -> None:
        self._mu, self._rate = mu, _column(leaders, "hill_rate")
        axes = _column(leaders, "inertial_to_hill").reshape(-1, 3, 3)
        self._position, self._velocity = (
            np.einsum("kij,kj->ki", axes, _column(leaders, f"{name}_inertial"))
            for name in ("position", "velocity")
        )

    def _elements(self, states: Array, at: slice) -> Array:
        r = self._position[at] + states[:, :3]
        v = self._velocity[at] + states[:, 3:] + np.cross(self._rate[at], states[:, :3])
        radius, momentum = np.sqrt(_dot(r, r)), np.cross(r, v)
        across = np.sqrt(_dot(momentum, momentum)) + momentum[:, 2]
        p, q = momentum[:, 0] / across, -momentum[:, 1] / across
        f, g = _plane(p, q)
        e = np.cross(v, momentum) / self._mu - r / radius[:, None]
        a = 1.0 / (2.0 / radius - _dot(v, v) / self._mu)
        e_sin, e_cos = _dot(r, v) / np.sqrt(self._mu * a), 1.0 - radius / a  # Eccentric anomaly
        centre = 2.0 * np.arctan(e_sin / (1.0 + np.sqrt(1.0 - _dot(e, e)) - e_cos)) + e_sin
        longitude = np.arctan2(_dot(r, g), _dot(r, f)) - centre
        return np.column_stack([np.sqrt(self._mu / a**3), _dot(e, f), _dot(e, g), p, q, longitude])

    def _states(self, elements: Array, at: slice) -> Array:
        n, ex, ey, p, q, longitude = elements.T
        perigee = np.arctan2(ey, ex)
        angle = longitude + 0.85 * np.hypot(ex, ey) * np.sign(np.sin(longitude - perigee))
        for _ in range(30):  # Kepler's equation, from Danby's first guess
            cos, sin = np.cos(angle), np.sin(angle)
            change = (longitude - angle + ex * sin - ey * cos) / (1.0 - ex * cos - ey * sin)
            angle = angle + change
            if not np.abs(change).max() > 1e-10:
                break
        cos, sin = np.cos(angle), np.sin(angle)
        a, squash = np.cbrt(self._mu / n**2), 1.0 / (1.0 + np.sqrt(1.0 - ex * ex - ey * ey))
        out, ahead = ex * cos + ey * sin, ey * cos - ex * sin
        f, g = _plane(p, q)
        r = a * ((cos - ex - squash * ahead * ey) * f.T + (sin - ey + squash * ahead * ex) * g.T)
        v = (squash * out * ey - sin) * f.T + (cos - squash * out * ex) * g.T
        offset = r.T - self._position[at]
        rate = (n * a / (1.0 - out) * v).T - self._velocity[at] - np.cross(self._rate[at], offset)
        return np.hstack([offset, rate])

    def _probes(self, shifts: Array, at: slice) -> Array | None:
        """The share of each shift over which it is straight, or None if all of them are."""
        if not self._mu:
            return None
        r, v = self._position[at], self._velocity[at]
        sizes = np.sqrt(
            _dot(shifts[:, :3], shifts[:, :3]) / _dot(r, r)
            + _dot(shifts[:, 3:], shifts[:, 3:]) / _dot(v, v)
        )
        if not sizes.max() > _STRAIGHT:
            return None
        probes: Array = _STRAIGHT / np.maximum(sizes, _STRAIGHT)[:, None]
        return probes

    def shifted(self, states: Array, shifts: Array, at: slice = slice(None)) -> Array:
        """Equal to `states + shifts` to first order. Off an ellipse, it is just that."""
        if (probes := self._probes(shifts, at)) is None:
            return states + shifts
        ahead, behind = (self._elements(states + s * probes * shifts, at) for s in (1.0, -1.0))
        found = self._states(self._elements(states, at) + _apart(ahead, behind) / (2 * probes), at)
        return found if np.isfinite(found).all() else states + shifts

    def between(self, states: Array, others: Array, at: slice = slice(None)) -> Array:
        """The shifts that `shifted` takes to bring `states` to `others`."""
        if (probes := self._probes(others - states, at)) is None:
            return others - states
        elements = self._elements(states, at)
        change = probes * _apart(self._elements(others, at), elements)
        ahead, behind = (self._states(elements + s * change, at) for s in (1.0, -1.0))
        found = np.where(probes < 1.0, (ahead - behind) / (2.0 * probes), others - states)
        return found if np.isfinite(found).all() else others - states

    def abreast(self, start: Array) -> Array:
        """A first guess of the knots: from `start`, it stays as far along the leader's orbit."""
        knots, first = np.tile(start, (len(self._rate), 1)), slice(0, 1)
        if self._probes(knots[first], first) is None:
            return knots
        elements = self._elements(np.zeros_like(knots), slice(None))
        lead = _apart(self._elements(knots[first], first), elements[first])[0, _LONGITUDE]
        elements[:, _LONGITUDE] += lead
        found = np.vstack([start, self._states(elements, slice(None))[1:]])
        return found if np.isfinite(found).all() else knots
