"""Shares a force and torque among one-sided thrusters with the least propellant.

A linear programme, solved by the simplex method with upper bounds: minimise the summed thrust
plus a high price on each component that is missed, with every duty between 0 and 1.
"""

import math
from typing import Annotated

import numpy as np

from formation_ros.kernels.struct import Array, Struct
from formation_ros.kernels.vector import jit

MAX_THRUSTERS = 32
FIRST = 12  # The variables: 6 shortfalls, 6 excesses, then the thrusters' duties
_COLUMNS = FIRST + MAX_THRUSTERS
_TINY = 1e-9


class Allocation(Struct):
    columns: int
    matrix: Annotated[Array, (6, _COLUMNS)]  # Each row is scaled to entries of about 1
    row_scale: Annotated[Array, 6]
    price: Annotated[Array, _COLUMNS]
    wanted: Annotated[Array, 6]  # N and N m
    value: Annotated[Array, _COLUMNS]
    table: Annotated[Array, (6, _COLUMNS)]
    basis: Annotated[Array, 6]
    way: Annotated[Array, _COLUMNS]  # 1 at the lower bound, -1 at the upper, 0 in the basis


def allocation(wrenches: Array, miss_prices: Array) -> Allocation:
    """`wrenches` has each thruster's force and torque in a row. A price is in units of thrust."""
    count, thrusts = len(wrenches), np.linalg.norm(wrenches[:, :3], axis=1)
    torque = np.linalg.norm(wrenches[:, 3:], axis=1).max()
    problem = Allocation(columns=FIRST + count)
    # A torque that is mere round-off must not be scaled up into a constraint.
    problem.row_scale[:] = np.repeat(
        [1.0 / thrusts.max(), 1.0 / max(torque, 1e-4 * thrusts.max())], 3
    )
    scaled = (wrenches * problem.row_scale).T
    problem.matrix[:, : FIRST + count] = np.hstack([np.eye(6), -np.eye(6), scaled])
    problem.price[: FIRST + count] = [*miss_prices, *miss_prices, *(thrusts / thrusts.max())]
    return problem


def authority(wrenches: Array, row: int, sign: float) -> float:
    """The most of one component, in one sense, that the set gives with all others at zero."""
    prices = np.full(6, 1e6)
    prices[row] = 1e3
    problem = allocation(wrenches, prices)
    problem.wanted[row] = sign * np.abs(wrenches[:, row]).sum()
    allocate(problem)
    most = float(sign * wrenches[:, row] @ problem.value[FIRST : problem.columns])
    return most if most * problem.row_scale[row] > 1e-6 else 0.0


@jit
def _entering(problem: Allocation, first_that_helps: bool) -> int:
    """The variable whose move lowers the cost fastest, or -1 at the optimum."""
    table, price, basis, way = problem.table, problem.price, problem.basis, problem.way
    best, best_gain = -1, _TINY
    for j in range(problem.columns):
        gain = -price[j]
        for i in range(6):
            gain += price[int(basis[i])] * table[i, j]
        if way[j] * gain > best_gain:
            best, best_gain = j, way[j] * gain
            if first_that_helps:
                break
    return best


@jit
def _move(problem: Allocation, j: int) -> None:
    """Move variable `j` until it, or one in the basis, meets a bound."""
    table, value, basis, way = problem.table, problem.value, problem.basis, problem.way
    room, row = 1.0 if j >= FIRST else math.inf, -1
    for i in range(6):
        k, fall = int(basis[i]), way[j] * table[i, j]
        if fall > _TINY or (fall < -_TINY and k >= FIRST):
            limit = max(0.0, (value[k] if fall > 0.0 else value[k] - 1.0) / fall)
            if limit < room or (limit == room and row >= 0 and k < basis[row]):
                room, row = limit, i
    value[j] += way[j] * room
    for i in range(6):
        value[int(basis[i])] -= way[j] * room * table[i, j]
    if row < 0:
        way[j] = -way[j]
        return
    leaving, pivot = int(basis[row]), table[row, j]
    value[leaving], way[leaving] = (0.0, 1.0) if way[j] * pivot > 0.0 else (1.0, -1.0)
    basis[row], way[j] = j, 0.0
    for k in range(problem.columns):
        table[row, k] /= pivot
    for i in range(6):
        factor = table[i, j]
        if i != row and factor != 0.0:
            for k in range(problem.columns):
                table[i, k] -= factor * table[row, k]


@jit
def allocate(problem: Allocation) -> None:
    """From `wanted`, fill in the duties: `value[FIRST:]`."""
    table, matrix, value, way = problem.table, problem.matrix, problem.value, problem.way
    for j in range(problem.columns):
        value[j], way[j] = 0.0, 1.0
    for i in range(6):  # Start with nothing firing and everything missed
        wanted = problem.wanted[i] * problem.row_scale[i]
        sign, miss = (1.0, i) if wanted >= 0.0 else (-1.0, 6 + i)
        for j in range(problem.columns):
            table[i, j] = sign * matrix[i, j]
        problem.basis[i], value[miss], way[miss] = miss, abs(wanted), 0.0
    for iteration in range(20 * problem.columns):
        j = _entering(problem, iteration > problem.columns)  # Bland's rule cannot cycle
        if j < 0:
            return
        _move(problem, j)
