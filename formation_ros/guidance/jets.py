"""Quantities that carry their first three time derivatives through arithmetic."""

import math

from formation_ros.kernels.vector import Vec3, cross, dot, inline, jit

Jet = tuple[float, float, float, float]
VectorJet = tuple[Vec3, Vec3, Vec3, Vec3]


@inline
def plus(a: Jet, b: Jet) -> Jet:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@jit
def times(a: Jet, b: Jet) -> Jet:
    """Leibniz's rule."""
    return (
        a[0] * b[0],
        a[1] * b[0] + a[0] * b[1],
        a[2] * b[0] + 2.0 * a[1] * b[1] + a[0] * b[2],
        a[3] * b[0] + 3.0 * (a[2] * b[1] + a[1] * b[2]) + a[0] * b[3],
    )


@jit
def chain(f: Jet, a: Jet) -> Jet:
    """The chain rule. `f` holds a function and its derivatives at the value of `a`."""
    return (
        f[0],
        f[1] * a[1],
        f[1] * a[2] + f[2] * a[1] * a[1],
        f[1] * a[3] + (3.0 * f[2] * a[2] + f[3] * a[1] * a[1]) * a[1],
    )


@jit
def power(a: Jet, p: float) -> Jet:
    value = a[0] ** p
    first = p * value / a[0]
    second = (p - 1.0) * first / a[0]
    return chain((value, first, second, (p - 2.0) * second / a[0]), a)


@jit
def sine_and_sag(angle: Jet) -> tuple[Jet, Jet]:
    """The sine, and the cosine less one, which keeps its digits at small angles."""
    sin, cos = math.sin(angle[0]), math.cos(angle[0])
    sag = -2.0 * math.sin(0.5 * angle[0]) ** 2
    return chain((sin, cos, -sin, -cos), angle), chain((sag, -sin, -cos, sin), angle)


@inline
def component(v: VectorJet, axis: int) -> Jet:
    return v[0][axis], v[1][axis], v[2][axis], v[3][axis]


@jit
def scaled(s: Jet, v: VectorJet) -> VectorJet:
    return (
        s[0] * v[0],
        s[1] * v[0] + s[0] * v[1],
        s[2] * v[0] + 2.0 * s[1] * v[1] + s[0] * v[2],
        s[3] * v[0] + 3.0 * (s[2] * v[1] + s[1] * v[2]) + s[0] * v[3],
    )


@jit
def crossed(a: VectorJet, b: VectorJet) -> VectorJet:
    return (
        cross(a[0], b[0]),
        cross(a[1], b[0]) + cross(a[0], b[1]),
        cross(a[2], b[0]) + 2.0 * cross(a[1], b[1]) + cross(a[0], b[2]),
        cross(a[3], b[0]) + 3.0 * (cross(a[2], b[1]) + cross(a[1], b[2])) + cross(a[0], b[3]),
    )


@jit
def direction(v: VectorJet) -> VectorJet:
    square = (
        dot(v[0], v[0]),
        2.0 * dot(v[0], v[1]),
        2.0 * (dot(v[1], v[1]) + dot(v[0], v[2])),
        6.0 * dot(v[1], v[2]) + 2.0 * dot(v[0], v[3]),
    )
    return scaled(power(square, -0.5), v)
