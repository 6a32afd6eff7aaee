"""What a craft's thrust, pulses and sensors allow the `impulsive` law."""

import math
from dataclasses import dataclass

from formation_ros.kernels.messages import Reference
from formation_ros.kernels.vector import norm

LOOKS = 16  # In an orbit
ALONG = 8.0  # The default deadband along the track, over that of the vectors
THRUST_SHARE = 0.7  # Of the force limit, so that burns along and across the orbit may overlap
_ARC = 1.0  # rad of the orbit at perigee that a burn may last, at which it loses 4%


def path_size(point: Reference, rate: float) -> float:
    """In m: the distance from the leader, with what the speed adds in a radian of the orbit."""
    return math.hypot(norm(point.position_hill), norm(point.velocity_hill) / rate)


def plain_band(size: float) -> float:
    """The default deadband in m for a path of this size, before drift, noise and pulses."""
    return min(max(0.01 * size, 0.1), 5.0)


@dataclass(frozen=True)
class Sizing:
    rate: float  # rad/s, the mean motion
    perigee_rate: float  # rad/s
    dt: float  # s
    acceleration: float  # m/s^2; infinite without a limit
    least_burn: float  # m/s, of the shortest pulse
    sample_noise: float  # m, of an element in one sample
    sample_period: float  # s
    deadband: float | None  # m
    along_track_deadband: float | None  # m
    return_orbits: float

    @property
    def period(self) -> float:
        return math.tau / self.rate

    @property
    def largest_burn(self) -> float:
        """In m/s."""
        return THRUST_SHARE * self.acceleration * max(_ARC / self.perigee_rate, self.dt)

    def noise(self, time: float) -> float:
        """Of an element's mean over this time, in m."""
        return self.sample_noise / math.sqrt(max(time / self.sample_period, 1.0))

    @property
    def band_for_pulses(self) -> float:
        """A pulse too many then takes about three orbits to cross the band along the track."""
        return 8.0 * self.least_burn * math.sqrt(self.perigee_rate / self.rate) / self.rate

    @property
    def band_for_noise(self) -> float:
        return 5.0 * self.noise(self.period)

    @property
    def least_band(self) -> float:
        return max(self.band_for_pulses, self.band_for_noise)
