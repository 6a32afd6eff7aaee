"""A pair's relative path over a short time, as a cubic in s from 0 to 1, and its nearest point."""

import math
from typing import NamedTuple

from formation_ros.kernels.vector import Vec3, dot, inline, jit, norm

_FINEST = 2.0**-20  # Of s


class Cubic(NamedTuple):
    """Hermite's form. A slope is a velocity times the length of the interval."""

    start: Vec3
    start_slope: Vec3
    end: Vec3
    end_slope: Vec3


@inline
def powers(path: Cubic) -> tuple[Vec3, Vec3]:
    """The coefficients of s^2 and s^3."""
    cube = 2.0 * (path.start - path.end) + path.start_slope + path.end_slope
    return path.end - path.start - path.start_slope - cube, cube


@inline
def point(path: Cubic, s: float) -> Vec3:
    square, cube = powers(path)
    return path.start + s * (path.start_slope + s * (square + s * cube))


@inline
def slope(path: Cubic, s: float) -> Vec3:
    square, cube = powers(path)
    return path.start_slope + s * (2.0 * square + 3.0 * s * cube)


@inline
def clearly_below(distance: float) -> float:
    """A search does not look for gains of less than a micrometre and ten parts in a million."""
    return distance * (1.0 - 1e-5) - 1e-6


@inline
def is_still(path: Cubic) -> bool:
    """Whether the whole path is within a millionth of its distance of one point."""
    move = path.end - path.start
    slopes = dot(path.start_slope, path.start_slope) + dot(path.end_slope, path.end_slope)
    return dot(move, move) + slopes < 1e-12 * dot(path.end, path.end)


@inline
def nearest_end(path: Cubic) -> tuple[float, float]:
    first, last = dot(path.start, path.start), dot(path.end, path.end)
    return (math.sqrt(first), 0.0) if first < last else (math.sqrt(last), 1.0)


@jit
def nearest(path: Cubic, bound: float) -> tuple[float, float]:
    """The least distance from the origin and its s, or `bound` and -1 if it is no less.

    A stretch of width w stays within w^2 max|p''| / 8 of its chord. It is halved while that
    leaves room for a nearer point, so every local minimum is looked at.
    """
    square, cube = powers(path)
    last = square + 3.0 * cube
    sag = 0.25 * math.sqrt(max(dot(square, square), dot(last, last)))
    best, best_s, s, width, here = bound, -1.0, 0.0, 1.0, path.start
    while s < 1.0:
        there = point(path, s + width)
        chord = there - here
        along, length2 = -dot(here, chord), dot(chord, chord)
        share = 1.0 if along >= length2 else along / length2 if along > 0.0 else 0.0
        distance = norm(point(path, s + share * width))
        if distance < best:
            best, best_s = distance, s + share * width
        least = norm(here + share * chord) - sag * width * width
        if least < clearly_below(best) and clearly_below(best) > 0.0 and width > _FINEST:
            width *= 0.5
        else:
            s, here = s + width, there
            if s < 1.0 and int(s / width) % 2 == 0:
                width *= 2.0
    return best, best_s
