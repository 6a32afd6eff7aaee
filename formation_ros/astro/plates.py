"""Flat plates and boxes: drag and sunlight that depend on attitude, with their torques."""

from __future__ import annotations

from typing import Annotated

from formation_ros.core.settings import (
    NOTHING,
    Area,
    Axis,
    Fraction,
    NotNegative,
    Number,
    Position,
    Positive,
    Section,
)
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import X_AXIS, Y_AXIS, Z_AXIS, ZERO, Vec3, cross, dot, jit, norm


class Plate(Struct):
    """One side of a plate, on body axes."""

    normal: Vec3  # Outward
    position: Vec3  # m, from the centre of mass
    area: float  # m^2
    drag_coefficient: float
    specular: float
    diffuse: float


class PlateSettings(Section):
    area: Annotated[Area, NotNegative]
    normal: Axis
    position: Position = NOTHING
    two_sided: bool = True
    # What is left out is the surface's
    drag_coefficient: Annotated[Number, Positive] | None = None
    specular: Fraction | None = None
    diffuse: Fraction | None = None


def box_faces(size: tuple[float, float, float]) -> list[PlateSettings]:
    """About the box's own centre."""
    return [
        PlateSettings(
            area=size[i - 1] * size[i - 2],
            normal=sign * axis,
            position=0.5 * sign * size[i] * axis,
            two_sided=False,
        )
        for i, axis in enumerate((X_AXIS, Y_AXIS, Z_AXIS))
        for sign in (1.0, -1.0)
    ]


@jit
def plate_loads(plates: Rows[Plate], air_body: Vec3, light_body: Vec3) -> tuple[Vec3, Vec3]:
    """The force and the torque on body axes. No plate shades another.

    `air_body` is the dynamic pressure along the wind, and `light_body` the pressure of sunlight
    along its rays, both in N/m^2. Air pushes along the wind on the area that it sees. Light is
    absorbed, mirrored, or scattered by Lambert's law (Montenbruck and Gill, "Satellite Orbits").
    """
    force, torque, air, light = ZERO, ZERO, norm(air_body), norm(light_body)
    for i in range(len(plates)):
        plate, push = plates[i], ZERO
        windward, lit = -dot(plate.normal, air_body), -dot(plate.normal, light_body)
        if windward > 0.0 and air > 0.0:
            push += plate.drag_coefficient * windward / air * air_body
        if lit > 0.0 and light > 0.0:
            cosine = lit / light
            recoil = 2.0 * light * (plate.specular * cosine + plate.diffuse / 3.0)
            push += cosine * ((1.0 - plate.specular) * light_body - recoil * plate.normal)
        force += plate.area * push
        torque += plate.area * cross(plate.position, push)
    return force, torque
