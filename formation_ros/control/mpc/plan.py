"""A plan's states and cost as functions of its thrusts, and the quadratic program that picks them.

The unknowns are the thrusts per mass less the feedforward, one for each interval. They are scaled
so that each costs its own square, and so that typical values are near 1.
"""

from typing import NamedTuple

import daqp
import numpy as np

from formation_ros.kernels.struct import Array

NO_BOUND = 1e30  # As DAQP writes infinity
_MOST_ITERATIONS = 2000  # A count, where a time limit would make runs differ


class QuadraticProgram(NamedTuple):
    """Least x'Hx / 2 + f'x with lower <= Ax <= upper. Surplus bounds come first, and bound x."""

    hessian: Array
    gradient: Array
    rows: Array
    upper: Array
    lower: Array


def solve(program: QuadraticProgram) -> tuple[Array | None, int]:
    """The solution, or None if there is none, and the solver's iterations."""
    x, _, flag, info = daqp.solve(*program, primal_tol=1e-8, iter_limit=_MOST_ITERATIONS)
    return (x if flag == 1 and np.isfinite(x).all() else None), info["iterations"]


def chained(responses: Array, gains: Array, starts: Array, pushes: Array) -> Array:
    """The state at each node, as a matrix that multiplies the unknowns and then constants.

    `responses` has each interval's 6 by 9 matrix. There is a constant for each column of `starts`,
    and `pushes` is the acceleration that goes with the last of them.
    """
    count = len(responses)
    states = np.zeros((count + 1, 9, 3 * count + starts.shape[1]))
    states[0, :6, 3 * count :] = starts
    states[:-1, 6:, -1] = pushes
    unknown = np.arange(3 * count)
    states[unknown // 3, 6 + unknown % 3, unknown] = np.repeat(gains, 3)
    for k in range(count):
        np.matmul(responses[k], states[k], out=states[k + 1, :6])
    return states[:, :6]


def tracking_cost(errors: Array, lengths: Array, w: float) -> tuple[Array, Array]:
    """The Hessian and gradient of the integral of w^4 e^2 + 2 w^2 e_dot^2 + thrust^2.

    Without constraints or gravity, its optimum is critically damped at the bandwidth w. That
    optimum's cost from the last node on, 2 w^3 e^2 + 2 w^2 e e_dot + 2 w e_dot^2, ends the sum.
    """
    spans = 0.5 * (lengths + np.append(lengths[1:], 0.0))
    weights = np.sqrt(spans)[:, None] * np.repeat([w * w, 2.0**0.5 * w], 3)
    position, velocity = errors[-1, :3], errors[-1, 3:]
    terms = np.concatenate(
        [
            (weights[:, :, None] * errors[1:]).reshape(-1, errors.shape[2]),
            (2.0 * w) ** 0.5 * (w * position + 0.5 * velocity),
            (1.5 * w) ** 0.5 * velocity,
        ]
    )
    square = terms.T @ terms
    return square[:-1, :-1] + np.eye(len(square) - 1), square[:-1, -1]


def first_gains(times: Array, w: float) -> tuple[float, float]:
    """The stiffness and damping of the first thrust, without constraints or gravity."""
    lengths = np.diff(times)
    responses = np.array([np.kron([[1, h, h * h / 2], [0, 1, h]], np.eye(3)) for h in lengths])
    gains = []
    for start in np.eye(6)[[0, 3]]:
        errors = chained(responses, lengths**-0.5, start[:, None], np.zeros((len(lengths), 3)))
        gains.append(np.linalg.solve(*tracking_cost(errors, lengths, w))[0] / lengths[0] ** 0.5)
    return float(gains[0]), float(gains[1])
