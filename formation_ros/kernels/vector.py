"""Vectors, matrices and quaternions as values, so that kernels allocate nothing.

They behave the same in Python and in compiled code. In compiled code every
component must be a float: `Vec3(0.0, 1.0, x)`, not `Vec3(0, 1, x)`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
# The functions that kernels may call, and whether each is inlined.
INLINED: dict[Callable[..., Any], bool] = {}


def jit(function: _Function) -> _Function:
    """Let kernels call `function`. Called from Python, it stays plain Python."""
    INLINED[function] = False
    return function


def inline(function: _Function) -> _Function:
    """Like `jit`, for a function whose call would cost more than its body."""
    INLINED[function] = True
    return function


class Vec3(NamedTuple):
    x: float
    y: float
    z: float

    def __add__(self, b: Vec3) -> Vec3:  # type: ignore[override]
        return Vec3(self.x + b.x, self.y + b.y, self.z + b.z)

    def __sub__(self, b: Vec3) -> Vec3:
        return Vec3(self.x - b.x, self.y - b.y, self.z - b.z)

    def __neg__(self) -> Vec3:
        return Vec3(-self.x, -self.y, -self.z)

    def __mul__(self, s: float) -> Vec3:  # type: ignore[override]
        return Vec3(self.x * s, self.y * s, self.z * s)

    def __rmul__(self, s: float) -> Vec3:  # type: ignore[override]
        return self * s

    def __truediv__(self, s: float) -> Vec3:
        return self * (1.0 / s)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        """An element of an array times a vector is a vector, as it is in compiled code."""
        if ufunc is np.multiply and method == "__call__" and isinstance(inputs[0], np.generic):
            return self * float(inputs[0])
        arrays = (np.asarray(given) if isinstance(given, Vec3) else given for given in inputs)
        return getattr(ufunc, method)(*arrays, **options)


class Mat3(NamedTuple):
    """Three rows. `m @ v` multiplies a vector."""

    x: Vec3
    y: Vec3
    z: Vec3

    def __matmul__(self, v: Vec3) -> Vec3:
        return Vec3(dot(self.x, v), dot(self.y, v), dot(self.z, v))


class Quat(NamedTuple):
    """Hamilton convention, scalar first. `a * b` is the quaternion product."""

    w: float
    x: float
    y: float
    z: float

    def __mul__(self, b: Quat) -> Quat:  # type: ignore[override]
        return Quat(
            self.w * b.w - self.x * b.x - self.y * b.y - self.z * b.z,
            self.w * b.x + self.x * b.w + self.y * b.z - self.z * b.y,
            self.w * b.y - self.x * b.z + self.y * b.w + self.z * b.x,
            self.w * b.z + self.x * b.y - self.y * b.x + self.z * b.w,
        )


ZERO = Vec3(0.0, 0.0, 0.0)
X_AXIS = Vec3(1.0, 0.0, 0.0)
Y_AXIS = Vec3(0.0, 1.0, 0.0)
Z_AXIS = Vec3(0.0, 0.0, 1.0)
IDENTITY = Mat3(X_AXIS, Y_AXIS, Z_AXIS)
NO_ROTATION = Quat(1.0, 0.0, 0.0, 0.0)


def vec3(values: Iterable[Any]) -> Vec3:
    """A `Vec3` from any three numbers. For Python only."""
    return Vec3(*map(float, values))


def mat3(rows: Iterable[Iterable[Any]]) -> Mat3:
    """A `Mat3` from any three rows. For Python only."""
    return Mat3(*map(vec3, rows))


@inline
def dot(a: Vec3, b: Vec3) -> float:
    return a.x * b.x + a.y * b.y + a.z * b.z


@inline
def cross(a: Vec3, b: Vec3) -> Vec3:
    return Vec3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@inline
def norm(a: Vec3) -> float:
    return math.sqrt(dot(a, a))


@inline
def unit(a: Vec3) -> Vec3:
    """The direction of `a`, or zero if it has none."""
    length = norm(a)
    return a / length if length > 0.0 else ZERO


@inline
def componentwise(a: Vec3, b: Vec3) -> Vec3:
    """The product component by component."""
    return Vec3(a.x * b.x, a.y * b.y, a.z * b.z)


@inline
def finite(a: Vec3) -> bool:
    return math.isfinite(a.x) and math.isfinite(a.y) and math.isfinite(a.z)


@jit
def perpendicular(a: Vec3) -> Vec3:
    """Some unit vector at right angles to `a`."""
    return unit(cross(a, X_AXIS if abs(a.x) < 0.6 * norm(a) else Y_AXIS))


@inline
def transpose(m: Mat3) -> Mat3:
    return Mat3(Vec3(m.x.x, m.y.x, m.z.x), Vec3(m.x.y, m.y.y, m.z.y), Vec3(m.x.z, m.y.z, m.z.z))


@jit
def inverse(m: Mat3) -> Mat3:
    determinant = dot(m.x, cross(m.y, m.z))
    return transpose(
        Mat3(
            cross(m.y, m.z) / determinant,
            cross(m.z, m.x) / determinant,
            cross(m.x, m.y) / determinant,
        )
    )
