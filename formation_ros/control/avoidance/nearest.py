"""The point nearest to a given one, within a ball and some half-spaces.

The half-spaces are taken in turn. If one is broken, the best point so far lies on its
plane, which leaves the same problem in one dimension fewer (Seidel, "Small-dimensional
linear programming and convex hulls made easy"). The answer is exact.
"""

import math

from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import ZERO, Vec3, cross, dot, jit, norm

_PARALLEL = 1e-9
_HALVINGS = 24


class HalfSpace(Struct):
    """The points x with normal . x >= bound."""

    normal: Vec3  # A unit vector
    bound: float


class Region(Struct):
    walls: Rows[HalfSpace]
    count: int  # How many of the walls are in use
    radius: float  # Of the ball about the origin; it may be infinite
    ease: float  # Taken off every bound


@jit
def _shortened(v: Vec3, length_squared: float) -> Vec3:
    return v if dot(v, v) <= length_squared else v * (math.sqrt(length_squared) / norm(v))


@jit
def _on_line(region: Region, count: int, foot: Vec3, along: Vec3, wish: Vec3) -> tuple[bool, Vec3]:
    """`foot` is the line's nearest point to the origin."""
    room = region.radius * region.radius - dot(foot, foot)
    if room < 0.0:
        return False, ZERO
    low, high = -math.sqrt(room), math.sqrt(room)
    for index in range(count):
        wall = region.walls[index]
        slope, lack = dot(wall.normal, along), wall.bound - region.ease - dot(wall.normal, foot)
        if slope > _PARALLEL:
            low = max(low, lack / slope)
        elif slope < -_PARALLEL:
            high = min(high, lack / slope)
        elif lack > _PARALLEL * norm(foot):
            return False, ZERO
    return low <= high, foot + max(low, min(dot(wish, along), high)) * along


@jit
def _on_plane(region: Region, last: int, wish: Vec3) -> tuple[bool, Vec3]:
    normal, bound = region.walls[last].normal, region.walls[last].bound - region.ease
    if bound > region.radius:
        return False, ZERO
    centre, room = bound * normal, max(region.radius * region.radius - bound * bound, 0.0)
    point = centre + _shortened(wish - dot(wish, normal) * normal, room)
    for index in range(last):
        other, other_bound = region.walls[index].normal, region.walls[index].bound - region.ease
        if other_bound - dot(other, point) <= _PARALLEL * norm(point):
            continue
        along = cross(normal, other)
        sine = norm(along)
        if sine < _PARALLEL:
            return False, ZERO
        foot = centre + cross(along, normal) * ((other_bound - dot(other, centre)) / (sine * sine))
        found, point = _on_line(region, index, foot, along / sine, wish)
        if not found:
            return False, ZERO
    return True, point


@jit
def _within(region: Region, wish: Vec3) -> tuple[bool, Vec3]:
    point = _shortened(wish, region.radius * region.radius)
    for index in range(region.count):
        wall = region.walls[index]
        if wall.bound - region.ease - dot(wall.normal, point) > _PARALLEL * norm(point):
            found, point = _on_plane(region, index, wish)
            if not found:
                return False, ZERO
    return True, point


@jit
def nearest(region: Region, wish: Vec3) -> Vec3:
    """If the region is empty, all bounds are eased by the least that gives it a point."""
    region.ease = 0.0
    found, point = _within(region, wish)
    if found:
        return point
    low, high = 0.0, 0.0
    for index in range(region.count):
        high = max(high, region.walls[index].bound)  # Enough to let the origin in
    for _ in range(_HALVINGS):
        region.ease = 0.5 * (low + high)
        found, candidate = _within(region, wish)
        if found:
            high, point = region.ease, candidate
        else:
            low = region.ease
    region.ease = high
    return point
