"""Vectors and matrices against NumPy, in Python and in compiled code."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from transforms3d.quaternions import qmult

from formation_ros.kernels import vector
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.program import Program
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import (
    Mat3,
    Quat,
    Vec3,
    componentwise,
    cross,
    dot,
    inverse,
    norm,
    unit,
)

PART = st.integers(-(10**6), 10**6).map(lambda n: n / 1000)
VECTORS = st.builds(Vec3, PART, PART, PART)
MATRICES = st.builds(Mat3, VECTORS, VECTORS, VECTORS)
QUATERNIONS = st.builds(Quat, PART, PART, PART, PART)


def close(expected):
    return pytest.approx(expected, rel=1e-12, abs=1e-9)


@given(VECTORS, VECTORS, PART.filter(bool))
def test_arithmetic_is_numpys_and_not_a_tuples(a, b, s):
    x, y = np.array(a), np.array(b)
    found = [a + b, a - b, -a, a * s, s * a, a / s, cross(a, b), componentwise(a, b)]
    expected = [x + y, x - y, -x, x * s, x * s, x / s, np.cross(x, y), x * y]
    assert np.array(found) == close(np.array(expected))
    assert (dot(a, b), norm(a)) == close((x @ y, np.linalg.norm(x)))


@given(MATRICES, VECTORS)
def test_matrices(m, v):
    assert m @ v == close(np.array(m) @ v)
    assert (np.array(vector.transpose(m)) == np.array(m).T).all()
    assume(np.linalg.cond(m) < 1e3)
    assert np.array(inverse(m)) == pytest.approx(np.linalg.inv(m), rel=1e-8, abs=1e-9)


@given(VECTORS.filter(any))
def test_unit_and_perpendicular_vectors(a):
    assert unit(a) == close(np.array(a) / np.linalg.norm(a))
    across = np.array(vector.perpendicular(a))
    assert (across @ across, across @ a) == close((1, 0))


def test_zero_has_no_direction_and_any_bad_component_is_seen():
    assert unit(vector.ZERO) == (0, 0, 0) and vector.finite(Vec3(1e308, -1e308, 0.0))
    for bad in ((math.nan, 0, 0), (0, math.inf, 0), (0, 0, -math.inf)):
        assert not vector.finite(vector.vec3(bad))


class Sums(Struct):
    a: Vec3
    b: Vec3
    m: Mat3
    p: Quat
    q: Quat


@kernel
def work_out(tick: StepClock, s: Sums) -> None:
    s.a = s.m @ (2.0 * s.a - s.b / 4.0) + cross(-s.a, s.b * 3.0)
    s.p = s.p * s.q


@given(VECTORS, VECTORS, MATRICES, QUATERNIONS, QUATERNIONS)
def test_compiled_operators(a, b, m, p, q):
    sums, x, y = Sums(a=a, b=b, m=m, p=p, q=q), np.array(a), np.array(b)
    Program([work_out.bind(sums)], 10**9).run(0)
    assert sums.a == pytest.approx(np.array(m) @ (2 * x - y / 4) - 3 * np.cross(x, y), abs=1e-7)
    assert sums.p == close(qmult(p, q))
