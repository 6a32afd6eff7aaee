"""The leader's orbit as a setting."""

from __future__ import annotations

import math
from typing import Annotated

from pydantic import Field, model_validator

from formation_ros.astro import earth
from formation_ros.astro.elements import Elements, elements_to_inertial, inertial_to_elements
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import NOTHING, Angle, Length, Number, Position, Section, Velocity
from formation_ros.kernels.vector import Vec3, norm


class OrbitSettings(Section):
    altitude: Length | None = None
    semi_major_axis: Length | None = None
    eccentricity: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    inclination: Angle = 0.0
    raan: Angle = 0.0
    argument_of_perigee: Angle = 0.0
    true_anomaly: Angle = 0.0
    position: Position | None = None
    velocity: Velocity | None = None

    @model_validator(mode="after")
    def _one_form(self) -> OrbitSettings:
        if [self.altitude, self.semi_major_axis, self.position].count(None) != 2:
            forms = "altitude, semi_major_axis, position, tle, omm and oem"
            raise SettingError(f"give exactly one of {forms}")
        if self.position is None and self.velocity is not None:
            raise SettingError("a velocity needs a position. Give both, or elements", "velocity")
        for key in Elements._fields[1:]:
            if self.position is not None and getattr(self, key) != 0.0:
                raise SettingError("position and velocity fix the orbit already. Remove it", key)
        if not 0.0 <= self.inclination <= math.pi:
            raise SettingError("must be between 0 deg and 180 deg", "inclination")
        return self

    def inertial_state(self, mu: float) -> tuple[Vec3, Vec3]:
        if self.position is not None:
            return Vec3(*self.position), Vec3(*self.velocity or NOTHING)
        return elements_to_inertial(self.elements(mu), mu)

    def elements(self, mu: float) -> Elements:
        if self.position is not None:
            return inertial_to_elements(*self.inertial_state(mu), mu)
        axis = self.semi_major_axis if self.altitude is None else earth.RADIUS + self.altitude
        return Elements(axis or 0.0, *(getattr(self, key) for key in Elements._fields[1:]))

    def mean_motion(self, mu: float) -> float:
        """In rad/s. Refuses an orbit that is not an ellipse clear of the Earth."""
        key = next(
            k for k in ("altitude", "semi_major_axis", "position") if getattr(self, k) is not None
        )
        if self.position is not None and norm(Vec3(*self.position)) <= earth.RADIUS:
            perigee = norm(Vec3(*self.position))
        else:
            axis, eccentricity = self.elements(mu)[:2]
            if self.position is not None and not 0.0 < axis < math.inf:
                raise SettingError("this speed escapes the Earth. Lower it", "velocity")
            perigee = axis * (1.0 - eccentricity)
        if perigee <= earth.RADIUS:
            raise SettingError(
                f"the orbit passes inside the Earth: its perigee is {perigee / 1e3:.6g} km from "
                f"the centre. Raise it above {earth.RADIUS / 1e3:.0f} km (a bare number is in m)",
                key,
            )
        return math.sqrt(mu / axis**3)
