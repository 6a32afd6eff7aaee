"""A gravity field in spherical harmonics.

The sums are those of Pines, "Uniform Representation of the Gravitational Potential and its
Derivatives", with normalised functions. They have no singularity at the poles.
"""

import math
from typing import Annotated

import numpy as np

from formation_ros.astro.environment import MAX_DEGREE
from formation_ros.kernels.struct import Array, Rows, Struct
from formation_ros.kernels.vector import Vec3, inline, jit, norm

_Orders = Annotated[Array, MAX_DEGREE + 8]
_FAINT = math.log(1e9)  # A degree that distance has weakened by more is left out


class Degree(Struct):
    """For one n, by order: the coefficients, and the constants of the derived Legendre A."""

    cosine: _Orders
    sine: _Orders
    slope: _Orders  # dA(n, m)/du over A(n, m + 1)
    up: _Orders  # A(n, m) = up u A(n - 1, m) - back A(n - 2, m)
    back: _Orders
    diagonal: float  # A(n, n)


class _Legendre(Struct):
    values: _Orders  # (R / r)^n A(n, m)


class _Sums(Struct):
    """Over n, for each order: of A, of (n + 1) A and of dA/du, times each coefficient."""

    cosine: _Orders
    sine: _Orders
    radial_cosine: _Orders
    radial_sine: _Orders
    polar_cosine: _Orders
    polar_sine: _Orders


class Harmonics(Struct):
    mu: float
    radius: float
    order: int
    degrees: Rows[Degree]  # From 0; empty without a field
    legendre: Rows[_Legendre]  # The last three degrees
    sums: Rows[_Sums]


def harmonics(mu: float, radius: float, cosine: Array, sine: Array) -> Harmonics:
    """From normalised coefficients, with a row for each degree and a column for each order."""
    degrees, (count, orders) = Rows(Degree, len(cosine)), cosine.shape
    diagonal = 1.0
    for n in range(count):
        row, m = degrees[n], np.arange(n, dtype=float)
        row.cosine[:orders], row.sine[:orders] = cosine[n], sine[n]
        row.slope[:n] = np.sqrt((n - m) * (n + m + 1) / np.where(m == 0, 2, 1))
        row.up[:n] = np.sqrt((4 * n * n - 1) / (n * n - m * m))
        row.back[:n] = np.sqrt((2 * n + 1) * ((n - 1) ** 2 - m * m) / (2 * n - 3) / (n * n - m * m))
        diagonal *= 1.0 if n == 0 else math.sqrt(3.0 if n == 1 else 1.0 + 0.5 / n)
        row.diagonal = diagonal
    return Harmonics(
        mu=mu,
        radius=radius,
        order=orders - 1,
        degrees=degrees,
        legendre=Rows(_Legendre, 3),
        sums=Rows(_Sums, 1),
    )


@inline
def felt_degree(field: Harmonics, distance: float) -> int:
    """The highest degree that counts so far from the centre."""
    degree, fading = len(field.degrees) - 1, math.log(distance / field.radius)
    return min(degree, max(4, int(_FAINT / fading))) if degree * fading > _FAINT else degree


@jit
def _sum_degrees(field: Harmonics, degree: int, ratio: float, u: float) -> None:
    """The loops run over orders, which do not depend on each other and so are vectorised."""
    sums, scale, rise, fall = field.sums[0], 1.0, ratio * u, ratio * ratio
    plain_c, radial_c, polar_c = sums.cosine, sums.radial_cosine, sums.polar_cosine
    plain_s, radial_s, polar_s = sums.sine, sums.radial_sine, sums.polar_sine
    for m in range(min(degree, field.order) + 8):
        plain_c[m] = radial_c[m] = polar_c[m] = plain_s[m] = radial_s[m] = polar_s[m] = 0.0
    for n in range(degree + 1):
        row, now = field.degrees[n], field.legendre[n % 3].values
        last, before = field.legendre[(n + 2) % 3].values, field.legendre[(n + 1) % 3].values
        up, back, slope, cosine, sine = row.up, row.back, row.slope, row.cosine, row.sine
        count = (min(n, field.order + 1) + 4) // 4 * 4  # Past the diagonal the constants are zero
        for m in range(count):
            now[m] = up[m] * rise * last[m] - back[m] * fall * before[m]
        now[n] = scale * row.diagonal
        scale *= ratio
        for m in range(count):
            c, s, a, derivative = cosine[m], sine[m], now[m], slope[m] * now[m + 1]
            plain_c[m] += a * c
            plain_s[m] += a * s
            radial_c[m] += (n + 1.0) * (a * c)
            radial_s[m] += (n + 1.0) * (a * s)
            polar_c[m] += derivative * c
            polar_s[m] += derivative * s


@jit
def harmonic_gravity(field: Harmonics, degree: int, position_fixed: Vec3) -> Vec3:
    """The pull of the terms up to `degree`, on the body's fixed axes."""
    r = norm(position_fixed)
    if not 0.5 * field.radius < r < 1e100:  # The series fails there, and spoils its work space
        return Vec3(0.0, 0.0, 0.0)
    up, sums = position_fixed / r, field.sums[0]
    _sum_degrees(field, degree, field.radius / r, up.z)
    x = y = z = radial = 0.0
    real, imaginary, last_real, last_imaginary = 1.0, 0.0, 0.0, 0.0  # (up.x + i up.y)^m
    for m in range(min(degree, field.order) + 1):
        x += m * (sums.cosine[m] * last_real + sums.sine[m] * last_imaginary)
        y += m * (sums.sine[m] * last_real - sums.cosine[m] * last_imaginary)
        z += sums.polar_cosine[m] * real + sums.polar_sine[m] * imaginary
        radial += sums.radial_cosine[m] * real + sums.radial_sine[m] * imaginary
        last_real, last_imaginary = real, imaginary
        real, imaginary = real * up.x - imaginary * up.y, real * up.y + imaginary * up.x
    outward = float(radial + x * up.x + y * up.y + z * up.z)
    return field.mu / (r * r) * (Vec3(float(x), float(y), float(z)) - outward * up)
