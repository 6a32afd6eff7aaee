"""The density of the air, and drag."""

import math

import numpy as np

from formation_ros.astro.earth import ROTATION_RATE, height
from formation_ros.kernels.vector import Vec3, inline, norm

# Base height in km, density there in kg/m^3, and scale height in km: the exponential atmosphere
# of Vallado, "Fundamentals of Astrodynamics and Applications", table 8-4 (from CIRA-72).
_LAYERS = np.array(
    [
        (0, 1.225, 7.249),
        (25, 3.899e-2, 6.349),
        (30, 1.774e-2, 6.682),
        (40, 3.972e-3, 7.554),
        (50, 1.057e-3, 8.382),
        (60, 3.206e-4, 7.714),
        (70, 8.770e-5, 6.549),
        (80, 1.905e-5, 5.799),
        (90, 3.396e-6, 5.382),
        (100, 5.297e-7, 5.877),
        (110, 9.661e-8, 7.263),
        (120, 2.438e-8, 9.473),
        (130, 8.484e-9, 12.636),
        (140, 3.845e-9, 16.149),
        (150, 2.070e-9, 22.523),
        (180, 5.464e-10, 29.740),
        (200, 2.789e-10, 37.105),
        (250, 7.248e-11, 45.546),
        (300, 2.418e-11, 53.628),
        (350, 9.518e-12, 53.298),
        (400, 3.725e-12, 58.515),
        (450, 1.585e-12, 60.828),
        (500, 6.967e-13, 63.822),
        (600, 1.454e-13, 71.835),
        (700, 3.614e-14, 88.667),
        (800, 1.170e-14, 124.64),
        (900, 5.245e-15, 181.05),
        (1000, 3.019e-15, 268.00),
    ]
)
_TOP = len(_LAYERS) - 1


@inline
def density(altitude: float) -> float:
    """In kg/m^3, at a height in m above the ellipsoid. Below it, the density at sea level."""
    km, layer = 1e-3 * altitude if altitude > 0.0 else 0.0, _TOP
    while _LAYERS[layer, 0] > km:
        layer -= 1
    return float(_LAYERS[layer, 1] * math.exp((_LAYERS[layer, 0] - km) / _LAYERS[layer, 2]))


@inline
def drag_pressure(position_inertial: Vec3, velocity_inertial: Vec3) -> Vec3:
    """The force on 1 m^2 with a drag coefficient of 1, in air that turns with the Earth."""
    r = position_inertial
    wind = Vec3(-ROTATION_RATE * r.y, ROTATION_RATE * r.x, 0.0) - velocity_inertial
    return 0.5 * density(height(r)) * norm(wind) * wind
