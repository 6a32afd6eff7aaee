"""A craft's `surface`: a sphere, or a box and flat plates."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, model_validator

from formation_ros.astro.plates import Plate, PlateSettings, box_faces, plate_loads
from formation_ros.astro.rotations import body_to_inertial, inertial_to_body
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import (
    NOTHING,
    Area,
    Fraction,
    Length,
    NotNegative,
    Number,
    Position,
    Positive,
    Section,
    list_of,
    quantity,
)
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import ZERO, Quat, Vec3, inline

_USUAL_AREA_PER_MASS = 0.01  # m^2/kg
_Side = Annotated[Length, NotNegative]


class Surface(Struct):
    """How drag and sunlight act on a sphere. Each area includes its coefficient."""

    drag_area: float  # m^2
    drag_area_per_mass: float  # m^2/kg, in place of an area
    solar_area: float
    solar_area_per_mass: float


class Shape(Struct):
    sphere: Surface  # With plates, their mean over all attitudes
    plates: Rows[Plate]


class SurfaceSettings(Section):
    area: Annotated[Area, NotNegative] | None = None
    drag_coefficient: Annotated[Number, Positive] = 2.2
    ballistic_coefficient: Annotated[float, quantity("kg/m^2"), Field(ge=1e-3)] | None = None
    solar_area: Annotated[Area, NotNegative] | None = None
    reflectivity: Annotated[Number, Field(ge=0, le=2)] = 1.3
    box: Annotated[tuple[_Side, _Side, _Side], list_of(3)] | None = None
    plates: Annotated[list[PlateSettings], Field(max_length=200)] = []
    center: Position = NOTHING
    specular: Fraction | None = None
    diffuse: Fraction = 0.0

    @model_validator(mode="after")
    def _one_size(self) -> SurfaceSettings:
        fix = "Remove one, or set the inherited one to null"
        if self.area is not None and self.ballistic_coefficient is not None:
            raise SettingError(f"the area fixes it already. {fix}", "ballistic_coefficient")
        if not self.is_flat:
            for key in ("center", "specular", "diffuse"):
                if getattr(self, key) != SurfaceSettings.model_fields[key].default:
                    raise SettingError("a sphere has none. Add box or plates, or remove it", key)
            return self
        for key in ("area", "ballistic_coefficient", "solar_area"):
            if getattr(self, key) is not None:
                raise SettingError(f"the box or the plates fix it already. {fix}", key)
        if self.reflectivity < 1.0:
            raise SettingError("a plate lets no light through. Use 1 or more", "reflectivity")
        if any(plate.specular + plate.diffuse > 1.0 + 1e-12 for plate in self.shape().plates):
            raise SettingError("specular and diffuse add up to more than 1. Lower one of them")
        return self

    @property
    def is_flat(self) -> bool:
        return self.box is not None or bool(self.plates)

    def build(self) -> Surface:
        """As a sphere."""
        if self.is_flat:
            return self.shape().sphere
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

    def shape(self) -> Shape:
        if not self.is_flat:
            return Shape(sphere=self.build())
        stated = [*(box_faces(self.box) if self.box else ()), *self.plates]
        sides = [(p, sign) for p in stated for sign in (1.0, -1.0)[: 1 + p.two_sided]]
        shape = Shape(plates=Rows(Plate, len(sides)))
        for plate, (own, sign) in zip(shape.plates, sides, strict=True):
            plate.normal, plate.area = sign * Vec3(*own.normal), own.area
            plate.position = Vec3(*own.position) + Vec3(*self.center)
            plate.drag_coefficient = own.drag_coefficient or self.drag_coefficient
            plate.diffuse = self.diffuse if own.diffuse is None else own.diffuse
            specular = self.specular if own.specular is None else own.specular
            # Unstated, it gives a plate that faces the Sun the force that `reflectivity` says.
            usual = max(self.reflectivity - 1.0 - 2.0 / 3.0 * plate.diffuse, 0.0)
            plate.specular = usual if specular is None else specular
            shape.sphere.drag_area += 0.25 * plate.area * plate.drag_coefficient
            shape.sphere.solar_area += 0.25 * plate.area * (1.0 + 4.0 / 9.0 * plate.diffuse)
        return shape


@inline
def sphere_force(sphere: Surface, mass: float, air: Vec3, light: Vec3) -> Vec3:
    drag_area = sphere.drag_area + mass * sphere.drag_area_per_mass
    return drag_area * air + (sphere.solar_area + mass * sphere.solar_area_per_mass) * light


@inline
def surface_loads(
    shape: Shape, mass: float, attitude: Quat, air_inertial: Vec3, light_inertial: Vec3
) -> tuple[Vec3, Vec3]:
    """The force on inertial axes and the torque on body axes, from the two pressures in N/m^2."""
    if len(shape.plates) == 0:
        return sphere_force(shape.sphere, mass, air_inertial, light_inertial), ZERO
    air, light = (
        inertial_to_body(attitude, air_inertial),
        inertial_to_body(attitude, light_inertial),
    )
    force, torque = plate_loads(shape.plates, air, light)
    return body_to_inertial(attitude, force), torque
