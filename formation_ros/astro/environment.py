"""The scenario's `environment` and a craft's `surface`, and the same for kernels."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, model_validator

from formation_ros.astro import earth
from formation_ros.astro.atmosphere import drag_pressure
from formation_ros.astro.bodies import EARTH, CentralBody
from formation_ros.astro.gravity import Gravity
from formation_ros.astro.sun import light_pressure
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import Area, NotNegative, Number, Positive, Section, quantity
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import ZERO, Vec3, jit

_USUAL_AREA_PER_MASS = 0.01  # m^2/kg


class Environment(Struct):
    gravity: Gravity
    acts_on_surfaces: int  # 1 with drag or solar pressure
    density_scale: float  # 0 without drag
    solar_pressure: int
    epoch_days: float  # From J2000 to time 0


class Surface(Struct):
    """How drag and sunlight act on one craft. Each area includes its coefficient."""

    drag_area: float  # m^2
    drag_area_per_mass: float  # m^2/kg, in place of an area
    solar_area: float
    solar_area_per_mass: float


class SurfaceSettings(Section):
    area: Annotated[Area, NotNegative] | None = None
    drag_coefficient: Annotated[Number, Positive] = 2.2
    ballistic_coefficient: Annotated[float, quantity("kg/m^2"), Field(ge=1e-3)] | None = None
    solar_area: Annotated[Area, NotNegative] | None = None
    reflectivity: Annotated[Number, Field(ge=0, le=2)] = 1.3

    @model_validator(mode="after")
    def _one_size(self) -> SurfaceSettings:
        if self.area is not None and self.ballistic_coefficient is not None:
            fix = "Remove one, or set the inherited one to null"
            raise SettingError(f"the area fixes it already. {fix}", "ballistic_coefficient")
        return self

    def build(self) -> Surface:
        area, per_mass = self.area or 0.0, _USUAL_AREA_PER_MASS if self.area is None else 0.0
        if self.ballistic_coefficient is not None:
            per_mass = 1.0 / (self.drag_coefficient * self.ballistic_coefficient)
        lit, lit_per_mass = (area, per_mass) if self.solar_area is None else (self.solar_area, 0.0)
        return Surface(
            drag_area=self.drag_coefficient * area,
            drag_area_per_mass=self.drag_coefficient * per_mass,
            solar_area=self.reflectivity * lit,
            solar_area_per_mass=self.reflectivity * lit_per_mass,
        )


class EnvironmentSettings(Section):
    gravity: Literal["none", "point_mass", "j2", "j3", "j4", "j5", "j6"] = "point_mass"
    mu: Annotated[float, quantity("m^3/s^2"), Positive] = earth.MU
    gravity_gradient: bool = False
    drag: bool = False
    density_scale: Annotated[Number, NotNegative] = 1.0
    solar_pressure: bool = False

    @model_validator(mode="after")
    def _in_orbit(self) -> EnvironmentSettings:
        for key in ("drag", "solar_pressure"):
            if getattr(self, key) and self.gravity == "none":
                raise SettingError("it needs an orbit. Turn gravity on, or remove this key", key)
        return self

    @property
    def central(self) -> CentralBody:
        """The body that the leader flies about. The `mu` in force is this section's own."""
        return EARTH

    def gravity_field(self) -> Gravity:
        if self.gravity == "none":
            return Gravity()
        degree = 0 if self.gravity == "point_mass" else int(self.gravity[1])
        return Gravity(
            mu=self.mu,
            radius=earth.RADIUS,
            j2=earth.J2 if degree else 0.0,
            extended_body=self.gravity_gradient,
            degree=degree,
        )

    def true(self, epoch: datetime) -> Environment:
        """Everything that acts on a craft."""
        return Environment(
            gravity=self.gravity_field(),
            acts_on_surfaces=self.drag or self.solar_pressure,
            density_scale=self.density_scale if self.drag else 0.0,
            solar_pressure=self.solar_pressure,
            epoch_days=earth.days_since_j2000(epoch),
        )

    def known(self) -> Environment:
        """What controllers and filters model: gravity alone."""
        return Environment(gravity=self.gravity_field())


@jit
def surface_acceleration(
    environment: Environment,
    surface: Surface,
    mass: float,
    position_inertial: Vec3,
    velocity_inertial: Vec3,
    time: float,
) -> Vec3:
    """Drag and solar pressure, on inertial axes."""
    total = ZERO
    if environment.density_scale != 0.0:
        size = environment.density_scale * (surface.drag_area / mass + surface.drag_area_per_mass)
        total += size * drag_pressure(position_inertial, velocity_inertial)
    if environment.solar_pressure != 0:
        size = surface.solar_area / mass + surface.solar_area_per_mass
        total += size * light_pressure(position_inertial, environment.epoch_days + time / 86400.0)
    return total
