"""Quaternions against SciPy and transforms3d."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from transforms3d import quaternions

from formation_ros.astro import rotations
from formation_ros.kernels.vector import Quat, Vec3, mat3, vec3

PART = st.integers(-1000, 1000).map(lambda n: n / 1000)  # Zeros and ties come up often
VECTORS = st.builds(Vec3, PART, PART, PART)
DIRECTIONS = VECTORS.filter(any)
ATTITUDES = st.tuples(PART, PART, PART, PART).filter(any)
ATTITUDES = ATTITUDES.map(lambda q: Quat(*(x / math.hypot(*q) for x in q)))


def scipys(q):
    return Rotation.from_quat([q.x, q.y, q.z, q.w])


def assert_same(q, rotation):
    assert math.hypot(*q) == pytest.approx(1, abs=1e-14)
    assert (scipys(q).inv() * rotation).magnitude() < 1e-13


@given(ATTITUDES, ATTITUDES, VECTORS)
def test_the_convention_is_that_of_transforms3d(q, p, v):
    assert q * p == pytest.approx(quaternions.qmult(q, p), abs=1e-14)
    assert rotations.conjugate(q) == pytest.approx(quaternions.qconjugate(q))
    matrix = quaternions.quat2mat(q)
    assert rotations.body_to_inertial(q, v) == pytest.approx(matrix @ v, abs=1e-14)
    assert rotations.inertial_to_body(q, v) == pytest.approx(matrix.T @ v, abs=1e-14)


@given(VECTORS, st.sampled_from([1e-12, 1.0, 7.0]))
def test_from_a_rotation_vector(v, scale):
    assert_same(rotations.from_rotation_vector(scale * v), Rotation.from_rotvec(scale * v))


@given(ATTITUDES)
@example(Quat(-1.0, 1e-10, 0.0, 0.0))
def test_a_rotation_vector_goes_the_short_way_round(q):
    found = rotations.to_rotation_vector(q)
    assert_same(q, Rotation.from_rotvec(found))
    assert math.hypot(*found) == pytest.approx(scipys(q).magnitude(), rel=1e-12, abs=0)


@given(ATTITUDES)
@example(Quat(0.0, 1.0, 0.0, 0.0))
@example(Quat(0.0, 0.6, 0.8, 0.0))
@example(Quat(0.0, 0.0, 0.6, 0.8))
def test_from_axes(q):
    assert_same(rotations.from_axes(mat3(scipys(q).as_matrix().T)), scipys(q))


@given(VECTORS)
def test_euler_angles_are_yaw_then_pitch_then_roll(v):
    roll, pitch, yaw = 3.0 * v
    expected = Rotation.from_euler("ZYX", [yaw, pitch, roll])
    assert_same(rotations.from_euler(roll, pitch, yaw), expected)


@given(ATTITUDES, VECTORS)
def test_the_attitude_rate_is_a_difference_along_a_turn_about_body_axes(q, rate):
    turns = (quaternions.axangle2quat(rate, t * math.hypot(*rate)) for t in (1e-5, -1e-5))
    ahead, behind = (
        (quaternions.qmult(q, turn) for turn in turns) if any(rate) else np.zeros((2, 4))
    )
    assert rotations.attitude_rate(q, rate) == pytest.approx((ahead - behind) / 2e-5, abs=1e-9)


@given(DIRECTIONS, DIRECTIONS, st.sampled_from([None, 3.0, -3.0]))
def test_the_turn_between_two_directions_is_the_smallest(a, b, multiple):
    b = b if multiple is None else multiple * a
    start, end = (np.array(v) / np.linalg.norm(v) for v in (a, b))
    angle = 2 * math.atan2(np.linalg.norm(start - end), np.linalg.norm(start + end))
    turn = Rotation.from_rotvec(rotations.turn_between(a, b))
    assert turn.apply(start) == pytest.approx(end, abs=1e-11)
    assert turn.magnitude() == pytest.approx(angle, abs=1e-11)
    assert rotations.angle_between(a, b) == pytest.approx(angle, abs=1e-11)


def test_a_tiny_angle_keeps_its_digits():
    assert rotations.angle_between(vec3([1, 0, 0]), vec3([2, 2e-12, 0])) / 1e-12 == pytest.approx(1)
