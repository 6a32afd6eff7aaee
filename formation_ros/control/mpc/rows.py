"""The constraints as linear rows that hold along the whole of each interval.

Under a held thrust the path is a parabola, which stays within the triangle of its two ends and the
point where their tangents meet. A half-space that holds those three points holds the path.
Round limits become polyhedra that lie inside them.
"""

import itertools
import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from formation_ros.control.mpc.walls import Wall
from formation_ros.kernels.struct import Array
from formation_ros.kernels.vector import Vec3, cross, perpendicular

Indices = NDArray[np.integer[Any]]

_CONE_FACES = 12
# A ball becomes the slabs across a cube's axes and diagonals. Their corners touch its surface.
_DIAGONALS = np.array([d for d in itertools.product((1.0, 0.0, -1.0), repeat=3) if d > (0, 0, 0)])
_CORNER = math.hypot(1.0, math.sqrt(2.0) - 1.0, math.sqrt(3.0) - math.sqrt(2.0))
BALL = _CORNER * _DIAGONALS / np.linalg.norm(_DIAGONALS, axis=1, keepdims=True)
# Tips a zone's planes, mostly about z, so that a craft that heads for the very centre picks a side.
_TIP = np.eye(3) + 1e-3 * np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [1.0, 0.0, 0.0]])


class Excess(NamedTuple):
    """How far points of the plan are past a limit, by point and face."""

    matrix: Array  # Multiplies the unknowns and then 1
    times: Array  # s, of each point
    intervals: Indices  # To which each point belongs
    now: Array | float  # The same excess at present, for each face or for all


def corners(seen: Array, times: Array) -> tuple[Array, Array]:
    """Where the tangents meet, and when, for each interval but the first."""
    half = 0.5 * np.diff(times)[1:]
    return seen[1:-1, :3] + half[:, None, None] * seen[1:-1, 3:], times[1:-1] + half


@lru_cache(maxsize=256)
def cone_normals(axis: Vec3, half_angle: float) -> Array:
    """Outward, of the pyramid whose edges lie on the cone."""
    across = perpendicular(axis)
    turns = np.arange(_CONE_FACES) * (2.0 * math.pi / _CONE_FACES)
    outward = np.outer(np.cos(turns), across) + np.outer(np.sin(turns), cross(axis, across))
    angle = math.atan(math.tan(min(half_angle, 0.5 * math.pi)) * math.cos(turns[1] / 2.0))
    return np.asarray(math.cos(angle) * outward - math.sin(angle) * np.array(axis))


def cone_excess(normals: Array, apex: Array, seen: Array, times: Array) -> Excess:
    """The nodes between two corners lie on the line that joins them, and so need no rows."""
    middle, when = corners(seen, times)
    matrix = normals @ np.concatenate([seen[1:2, :3], middle, seen[-1:, :3]])
    matrix[:, :, -1] -= normals @ apex
    count = len(times) - 1
    return Excess(
        matrix,
        np.concatenate([times[1:2], when, times[-1:]]),
        np.minimum(np.arange(count + 1), count - 1),
        normals @ (seen[0, :3, -1] - apex),
    )


def zone_excess(zone: Wall, guess: Array, seen: Array, times: Array, now: float) -> Excess:
    """Each interval keeps beyond the tangent plane that faces a guess of the path."""
    centre, radii, count = np.array(zone.origin), np.array(zone.shape), len(times) - 1
    scaled = (guess - centre) / radii
    chords = np.diff(scaled, axis=0)
    along = -(scaled[:-1] * chords).sum(1) / np.maximum((chords * chords).sum(1), 1e-30)
    nearest = scaled[:-1] + np.clip(along, 0.0, 1.0)[:, None] * chords
    nearest[~nearest.any(1), 0] = 1.0
    normals = nearest / radii @ _TIP
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    reach = np.linalg.norm(normals * radii, axis=1) + normals @ centre
    middle, when = corners(seen, times)
    later = np.arange(1, count)
    intervals = np.concatenate([np.arange(count), later, later])
    points = np.concatenate([seen[1:, :3], middle, seen[1:-1, :3]])
    matrix = -normals[intervals, None] @ points
    matrix[:, 0, -1] += reach[intervals]
    return Excess(matrix, np.concatenate([times[1:], when, times[1:-1]]), intervals, now)


def speed_excess(limit: float, seen: Array, times: Array) -> Excess:
    """The velocity changes evenly within an interval, so its ends are enough."""
    matrix = np.concatenate([BALL, -BALL]) @ seen[:, 3:]
    matrix[:, :, -1] -= limit
    return Excess(matrix[1:], times[1:], np.arange(len(times) - 1), matrix[0, :, -1])
