"""The leader's orbit as a setting."""

from __future__ import annotations

import math
from typing import Annotated

from pydantic import Field, model_validator

from formation_ros.astro.bodies import EARTH, CentralBody
from formation_ros.astro.elements import Elements, elements_to_inertial, inertial_to_elements
from formation_ros.astro.environment import EnvironmentSettings
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import NOTHING, Angle, Length, Number, Position, Section, Velocity
from formation_ros.kernels.vector import Vec3, cross, dot, norm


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
    _body: CentralBody = EARTH

    @model_validator(mode="after")
    def _one_form(self) -> OrbitSettings:
        if [self.altitude, self.semi_major_axis, self.position].count(None) != 2:
            forms = "altitude, semi_major_axis, position, tle, omm, oem, opm, sp3 and stk"
            raise SettingError(f"give exactly one of {forms}")
        if self.position is None and self.velocity is not None:
            raise SettingError("a velocity needs a position. Give both, or elements", "velocity")
        for key in Elements._fields[1:]:
            if self.position is not None and getattr(self, key) != 0.0:
                raise SettingError("position and velocity fix the orbit already. Remove it", key)
        if not 0.0 <= self.inclination <= math.pi:
            raise SettingError("must be between 0 deg and 180 deg", "inclination")
        return self

    def place_about(self, body: CentralBody) -> None:
        self._body = body

    def inertial_state(self, mu: float) -> tuple[Vec3, Vec3]:
        if self.position is not None:
            return Vec3(*self.position), Vec3(*self.velocity or NOTHING)
        return elements_to_inertial(self.elements(mu), mu)

    def elements(self, mu: float) -> Elements:
        if self.position is not None:
            return inertial_to_elements(*self.inertial_state(mu), mu)
        axis = self.semi_major_axis if self.altitude is None else self._body.radius + self.altitude
        return Elements(axis or 0.0, *(getattr(self, key) for key in Elements._fields[1:]))

    def is_ellipse(self, settings: EnvironmentSettings) -> bool:
        """Whether it is bound, and stays where third bodies only nudge it."""
        axis, eccentricity = self.elements(settings.mu)[:2]
        far = settings.third_bodies and axis * (1.0 + eccentricity) > self._body.calm_radius
        return 0.0 < axis < math.inf and not far

    def mean_motion(self, settings: EnvironmentSettings) -> float:
        """In rad/s; off an ellipse, that of a circle through the start. Refuses a crash."""
        mu, body = settings.mu, self._body
        if self.position is not None:
            axis = lowest = norm(Vec3(*self.position))
        else:
            axis = self.elements(mu).semi_major_axis
            lowest = axis * (1.0 - self.eccentricity)
        if lowest > body.radius:
            r, v = self.inertial_state(mu)
            elements, momentum = self.elements(mu), norm(cross(r, v))
            ellipse = self.is_ellipse(settings)
            axis = elements.semi_major_axis if ellipse else norm(r)
            if ellipse or (dot(r, v) < 0.0 and not settings.third_bodies):
                lowest = momentum**2 / (mu * (1.0 + elements.eccentricity))
            elif momentum <= 1e-6 * norm(r) * norm(v):
                fix = "Give it a part across the position"
                raise SettingError(f"it leaves the Hill frame undefined. {fix}", "velocity")
        if lowest <= body.radius:
            forms = ("altitude", "semi_major_axis", "position")
            raise SettingError(
                f"the orbit passes inside {body.title}: its lowest point is {lowest / 1e3:.6g} km "
                f"from the centre. Raise it above {body.radius / 1e3:.0f} km "
                "(a bare number is in m)",
                next(key for key in forms if getattr(self, key) is not None),
            )
        return math.sqrt(mu / axis**3)
