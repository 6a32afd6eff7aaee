"""The Earth's constants, shape and rotation."""

import math
from datetime import datetime, timezone

from formation_ros.kernels.vector import Vec3, dot, inline

MU = 3.986004418e14  # m^3/s^2
RADIUS = 6378136.3  # m
# The zonal harmonics of EGM96, unnormalised
J2 = 1.08262668e-3
J3 = -2.53265649e-6
J4 = -1.61962159e-6
J5 = -2.27296083e-7
J6 = 5.40681239e-7
ROTATION_RATE = 7.292115146706979e-5  # rad/s
_WGS84_RADIUS = 6378137.0  # m
_WGS84_FLATTENING = 1.0 / 298.257223563
_J2000 = datetime(2000, 1, 1, 12, tzinfo=timezone.utc)


def days_since_j2000(epoch: datetime) -> float:
    return (epoch - _J2000).total_seconds() / 86400.0


@inline
def height(position: Vec3) -> float:
    """The height above the WGS 84 ellipsoid, to 30 m. Any axes with z on the pole will do."""
    r2 = dot(position, position)
    return math.sqrt(r2) - _WGS84_RADIUS * (1.0 - _WGS84_FLATTENING * position.z * position.z / r2)


def geodetic_to_fixed(latitude: float, longitude: float, altitude: float) -> Vec3:
    e2 = _WGS84_FLATTENING * (2.0 - _WGS84_FLATTENING)
    normal = _WGS84_RADIUS / math.sqrt(1.0 - e2 * math.sin(latitude) ** 2)
    across = (normal + altitude) * math.cos(latitude)
    north = (normal * (1.0 - e2) + altitude) * math.sin(latitude)
    return Vec3(across * math.cos(longitude), across * math.sin(longitude), north)
