"""The attitudes of least and of most drag, and those between them."""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import numpy as np

from formation_ros.astro.plates import Plate
from formation_ros.astro.rotations import body_to_inertial, from_rotation_vector, turn_between
from formation_ros.astro.surface import Shape
from formation_ros.kernels.struct import Array, Rows, Struct
from formation_ros.kernels.vector import Y_AXIS, Quat, Vec3, dot, jit, vec3

_TIE = 1e-9


class Profile(Struct):
    """A direction here is that of the flight through the air. An area includes its coefficient."""

    plates: Rows[Plate]
    sleek_body: Vec3  # The direction of least drag
    swing_body: Vec3  # The rotation vector from there to the direction of most
    level: Quat  # The smallest turn that takes `sleek_body` to y
    least: float  # m^2
    most: float


def profile_of(shape: Shape) -> Profile:
    """A sphere's has one area, and none if that is stated for each kg."""
    faces = tuple(p.area * p.drag_coefficient * p.normal for p in shape.plates if p.area > 0.0)
    if not faces:
        return Profile(least=shape.sphere.drag_area, most=shape.sphere.drag_area)
    sleek, blunt = _extremes(faces)
    return Profile(
        plates=shape.plates,
        sleek_body=sleek,
        swing_body=turn_between(sleek, blunt),
        level=from_rotation_vector(turn_between(sleek, Y_AXIS)),
        least=drag_area(shape.plates, sleek),
        most=drag_area(shape.plates, blunt),
    )


def _units(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    kept = lengths[:, 0] > _TIE * lengths.max()
    return np.asarray(vectors[kept] / lengths[kept])


@lru_cache(maxsize=64)
def _extremes(weighted_normals: tuple[Vec3, ...]) -> tuple[Vec3, Vec3]:
    """The area is convex and piecewise linear, so it is least where two faces are edge-on."""
    faces = np.array(weighted_normals)

    def best(directions: Array, sign: float, near: Vec3) -> Vec3:
        """Of equals, the nearest to `near`."""
        areas = sign * sum(np.maximum(directions @ face, 0.0) for face in faces)
        equals = directions[areas >= np.max(areas) - _TIE * np.abs(faces).sum()]
        return vec3(equals[np.argmax(np.round(equals @ np.array(near), 9))])

    normals = np.unique(np.vstack([_units(faces), np.eye(3), -np.eye(3)]), axis=0)
    sleek = best(_units(np.cross(normals[:, None], normals).reshape(-1, 3)), -1.0, Y_AXIS)
    climbers = np.vstack([normals, _units(np.array(list(product((1.0, 0.0, -1.0), repeat=3))))])
    for _ in range(20):  # The sum of the windward faces points to more area
        climbers = _units((climbers @ faces.T > 0.0) @ faces)
    return sleek, best(climbers, 1.0, sleek)


@jit
def drag_area(plates: Rows[Plate], direction_body: Vec3) -> float:
    area = 0.0
    for i in range(len(plates)):
        plate = plates[i]
        area += plate.area * plate.drag_coefficient * max(dot(plate.normal, direction_body), 0.0)
    return area


@jit
def attitude_for(profile: Profile, share: float) -> Quat:
    """From body axes to axes with y along the flight, for this share of the range of drag."""
    wanted, low, high = profile.least + share * (profile.most - profile.least), 0.0, 1.0
    for _ in range(30):
        middle = 0.5 * (low + high)
        turn = from_rotation_vector(middle * profile.swing_body)
        if drag_area(profile.plates, body_to_inertial(turn, profile.sleek_body)) < wanted:
            low = middle
        else:
            high = middle
    return profile.level * from_rotation_vector(-low * profile.swing_body)
