"""Public: relative motion in Hill, unit-vector and σ coordinates, on NumPy arrays.

Hogan and Schaub, "Attitude Parameter Inspired Descriptions of Relative Orbital Motion".
All is in SI. A vector's components are on the last axis, and other axes broadcast.
Where a description is singular (L = 0, or x = -L for σ) the result is not finite.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from formation_ros.astro import separation
from formation_ros.astro.separation import Jet
from formation_ros.kernels.vector import ZERO, Vec3

__all__ = [
    "HillState",
    "SigmaState",
    "UnitVectorState",
    "hill_acceleration",
    "hill_to_inertial",
    "hill_to_sigma",
    "hill_to_unit_vector",
    "inertial_to_hill",
    "shadow_set",
    "sigma_acceleration",
    "sigma_to_hill",
    "unit_vector_acceleration",
    "unit_vector_to_hill",
]

_Array = NDArray[np.float64]


class HillState(NamedTuple):
    """x is radial, y along-track and z the orbit normal. The velocity is in the rotating frame."""

    position: ArrayLike
    velocity: ArrayLike


class UnitVectorState(NamedTuple):
    """The Hill position is `separation` times `direction`."""

    separation: ArrayLike
    direction: ArrayLike
    separation_rate: ArrayLike
    direction_rate: ArrayLike


class SigmaState(NamedTuple):
    """σ = (y, z) / (x + L). The separation L is negative in the shadow set."""

    separation: ArrayLike
    sigma: ArrayLike
    separation_rate: ArrayLike
    sigma_rate: ArrayLike


def inertial_to_hill(
    leader_position: ArrayLike,
    leader_velocity: ArrayLike,
    position: ArrayLike,
    velocity: ArrayLike,
    leader_acceleration: ArrayLike = ZERO,
) -> HillState:
    """The leader's acceleration matters only if it leaves the orbit plane, as J2's does."""
    axes, rate = _hill_frame(leader_position, leader_velocity, leader_acceleration)
    relative = np.einsum("...ij,...j->...i", axes, _array(position) - _array(leader_position))
    moving = np.einsum("...ij,...j->...i", axes, _array(velocity) - _array(leader_velocity))
    return HillState(relative, moving - np.cross(rate, relative))


def hill_to_inertial(
    leader_position: ArrayLike,
    leader_velocity: ArrayLike,
    state: HillState,
    leader_acceleration: ArrayLike = ZERO,
) -> tuple[_Array, _Array]:
    """The follower's inertial position and velocity."""
    axes, rate = _hill_frame(leader_position, leader_velocity, leader_acceleration)
    position, velocity = map(_array, state)
    moving = velocity + np.cross(rate, position)
    return (
        _array(leader_position) + np.einsum("...ji,...j->...i", axes, position),
        _array(leader_velocity) + np.einsum("...ji,...j->...i", axes, moving),
    )


def hill_to_unit_vector(state: HillState) -> UnitVectorState:
    """Equations 11 to 14."""
    hill, length = _hill_jet(state), _length(state)
    rate, _ = separation.separation_rates(hill, length)
    direction = separation.quotient(hill, length, rate, 0.0)
    return UnitVectorState(length, _stack(*direction.value), rate, _stack(*direction.rate))


def unit_vector_to_hill(state: UnitVectorState) -> HillState:
    length, direction, rate, direction_rate = state
    jet = Jet(_vector(direction), _vector(direction_rate), ZERO)
    hill = separation.product(jet, _number(length), _number(rate), 0.0)
    return HillState(_stack(*hill.value), _stack(*hill.rate))


def hill_to_sigma(state: HillState, shadow: ArrayLike | None = False) -> SigmaState:
    """Equations 24 and 25. With `shadow=None`, each state gets the set in which |σ| ≤ 1."""
    shadow = _array(state[0])[..., 0] < 0.0 if shadow is None else shadow
    length: Any = np.where(shadow, -1.0, 1.0) * _length(state)
    q, rate, _ = separation.hill_to_sigma(_hill_jet(state), length)
    return SigmaState(q.x, _stack(q.y, q.z), rate.x, _stack(rate.y, rate.z))


def sigma_to_hill(state: SigmaState) -> HillState:
    """Equations 22 and 23, for either set."""
    length, sigma, rate, sigma_rate = state
    q = Vec3(_number(length), *np.moveaxis(_array(sigma, 2), -1, 0))
    q_rate = Vec3(_number(rate), *np.moveaxis(_array(sigma_rate, 2), -1, 0))
    hill = separation.sigma_to_hill(Jet(q, q_rate, ZERO))
    return HillState(_stack(*hill.value), _stack(*hill.rate))


def shadow_set(state: SigmaState) -> SigmaState:
    """The other description of the same motion: equations 29 and 30."""
    sigma, rate = _array(state[1], 2), _array(state[3], 2)
    square = np.sum(sigma * sigma, axis=-1, keepdims=True)
    along = np.sum(sigma * rate, axis=-1, keepdims=True)
    shadow_rate = (2.0 * along * sigma / square - rate) / square
    return SigmaState(-_number(state[0]), -sigma / square, -_number(state[2]), shadow_rate)


def hill_acceleration(state: HillState, mean_motion: float, control: ArrayLike = ZERO) -> _Array:
    """The Clohessy-Wiltshire equations. `control` is an acceleration on Hill axes."""
    (r, v, _), n = _hill_jet(state), mean_motion
    free = _stack(2.0 * n * v.y + 3.0 * n * n * r.x, -2.0 * n * v.x, -n * n * r.z)
    return free + _array(control)


def unit_vector_acceleration(
    state: UnitVectorState, mean_motion: float, control: ArrayLike = ZERO
) -> tuple[_Array, _Array]:
    """The second derivatives of the separation and of the direction: equations 18 and 19."""
    cartesian, length = unit_vector_to_hill(state), _number(state[0])
    hill = _hill_jet(cartesian, hill_acceleration(cartesian, mean_motion, control))
    rate, acceleration = separation.separation_rates(hill, length)
    direction = separation.quotient(hill, length, rate, acceleration)
    return _number(acceleration), _stack(*direction.acceleration)


def sigma_acceleration(
    state: SigmaState, mean_motion: float, control: ArrayLike = ZERO
) -> tuple[_Array, _Array]:
    """The second derivatives of the separation and of σ, in either set: equations 26 to 28."""
    cartesian = sigma_to_hill(state)
    hill = _hill_jet(cartesian, hill_acceleration(cartesian, mean_motion, control))
    a = separation.hill_to_sigma(hill, _number(state[0])).acceleration
    return _number(a.x), _stack(a.y, a.z)


def _hill_frame(
    position: ArrayLike, velocity: ArrayLike, acceleration: ArrayLike
) -> tuple[_Array, _Array]:
    """The rotation from inertial to Hill axes, and the frame's rate on Hill axes."""
    momentum = np.cross(_array(position), _array(velocity))
    r, h = np.linalg.norm(_array(position), axis=-1), np.linalg.norm(momentum, axis=-1)
    radial, normal = _array(position) / r[..., None], momentum / h[..., None]
    axes = np.stack(np.broadcast_arrays(radial, np.cross(normal, radial), normal), axis=-2)
    roll = r * np.sum(_array(acceleration) * normal, axis=-1) / h
    return axes, _stack(roll, 0.0, h / (r * r))


def _number(values: ArrayLike) -> Any:
    return np.asarray(values, dtype=float)[()]


def _array(values: ArrayLike, size: int = 3) -> _Array:
    array = np.asarray(values, dtype=float)
    if array.shape[-1:] != (size,):
        raise ValueError(f"expected {size} components on the last axis, not shape {array.shape}")
    return array


def _vector(values: ArrayLike) -> Vec3:
    return Vec3(*np.moveaxis(_array(values), -1, 0))


def _stack(*components: float) -> _Array:
    return np.stack(np.broadcast_arrays(*components), axis=-1)


def _hill_jet(state: HillState, acceleration: ArrayLike = ZERO) -> Jet:
    return Jet(_vector(state[0]), _vector(state[1]), _vector(acceleration))


def _length(state: HillState) -> Any:
    return np.linalg.norm(_array(state[0]), axis=-1)
