"""Mean elements for SGP4, from a TLE or an OMM."""

import math
from dataclasses import dataclass

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from formation_ros.astro.frames import to_inertial
from formation_ros.astro.timescales import DAY, SECOND, julian_utc, to_datetime
from formation_ros.kernels.struct import Array
from formation_ros.scenario.orbit_files.common import Names, OrbitFileError

MAX_AGE_DAYS = 30
_SGP4_DAY_0 = 2433281.5


@dataclass(frozen=True)
class ElementSet:
    where: str
    names: Names
    epoch: int
    ephemeris_type: int
    mean_motion: float  # Revolutions a day
    eccentricity: float
    inclination: float  # The angles are in degrees
    raan: float
    argument_of_perigee: float
    mean_anomaly: float
    bstar: float
    fault: None = None  # One with a fault is an `Unreadable`

    def state_at(self, instant: int) -> Array:
        """Inertial position and velocity, as rows."""
        if abs(instant - self.epoch) > MAX_AGE_DAYS * DAY:
            raise OrbitFileError(
                f"these elements are of {to_datetime(self.epoch):%Y-%m-%d}, more than "
                f"{MAX_AGE_DAYS} days from the scenario's epoch, {to_datetime(instant):%Y-%m-%d}. "
                "Use elements of about that date, or change `epoch`",
                self.where,
            )
        code, *state = self._model().sgp4_tsince((instant - self.epoch) / (60 * SECOND))
        if code or not np.isfinite(state).all():
            reason = SGP4_ERRORS.get(code, "the state is not finite")
            raise OrbitFileError(f"SGP4 fails: {reason}. Check the elements", self.where)
        return to_inertial("TEME", instant, 1e3 * np.array(state))

    def _model(self) -> Satrec:
        if self.ephemeris_type not in (0, 2, 3):  # 2 and 3 are old marks for SGP4 and SDP4
            message = f"ephemeris type {self.ephemeris_type} is not for SGP4"
            raise OrbitFileError(f"{message}. Use elements of type 0", self.where)
        for name, fits, limits in (
            ("mean motion", 0.01 < self.mean_motion < 20.0, "0.01 and 20 revolutions a day"),
            ("eccentricity", 0.0 <= self.eccentricity < 1.0, "0 and 1"),
            ("inclination", 0.0 <= self.inclination <= 180.0, "0 and 180 deg"),
        ):
            if not fits:
                raise OrbitFileError(f"the {name} must be between {limits}", self.where)
        model, (day, fraction) = Satrec(), julian_utc(self.epoch)
        angles = self.argument_of_perigee, self.inclination, self.mean_anomaly
        model.sgp4init(
            *(WGS72, "i", 0, day - _SGP4_DAY_0 + fraction),
            *(self.bstar, 0.0, 0.0),  # SGP4 does not use the rates of the mean motion
            *(self.eccentricity, *map(math.radians, angles)),
            *(self.mean_motion * math.tau / 1440.0, math.radians(self.raan)),
        )
        return model
