"""The motion during a transfer, and its linear model about any path."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from formation_ros.astro.gravity import Gravity
from formation_ros.astro.hill import free_acceleration
from formation_ros.guidance.transfer.grid import NODES, Grid
from formation_ros.guidance.transfer.pieces import Piece
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import LeaderState
from formation_ros.kernels.program import Program
from formation_ros.kernels.struct import Array, Rows, Struct
from formation_ros.kernels.vector import X_AXIS, Y_AXIS, Z_AXIS, ZERO, Vec3, jit


class _Arc(Struct):
    """One piece. The kernel fills in what follows the thrust."""

    duration: float
    position: Vec3
    velocity: Vec3
    thrust: Vec3  # m/s^2
    first_acceleration: Vec3
    last_acceleration: Vec3
    end_position: Vec3
    end_velocity: Vec3
    # How the end moves with each of the nine inputs, for a change in it worth about a metre
    slopes: Annotated[Array, (9, 6)]


class _Arcs(Struct):
    gravity: Gravity
    leaders: Rows[LeaderState]  # `NODES` for each piece, and one at the end
    arcs: Rows[_Arc]


@jit
def _runge_kutta(
    a: _Arcs, first: int, stride: int, h: float, p: Vec3, v: Vec3, thrust: Vec3
) -> tuple[Vec3, Vec3]:
    """One step, with the leaders `first`, and one and two strides after it."""
    stage_p, stage_v, end_p, end_v = p, v, p, v
    for stage in range(4):
        leader = a.leaders[first + stride * ((stage + 1) // 2)]
        acceleration = thrust + free_acceleration(a.gravity, leader, stage_p, stage_v)
        weight = h / 6.0 if stage == 0 or stage == 3 else h / 3.0
        end_p, end_v = end_p + weight * stage_v, end_v + weight * acceleration
        ahead = h if stage == 2 else 0.5 * h
        stage_p, stage_v = p + ahead * stage_v, v + ahead * acceleration
    return end_p, end_v


@jit
def _fly_arc(a: _Arcs, index: int, p: Vec3, v: Vec3, thrust: Vec3) -> tuple[Vec3, Vec3]:
    """Whole and in halves, with Richardson's extrapolation: an error here is flown as thrust."""
    h, first, half = a.arcs[index].duration, NODES * index, NODES // 2
    rough_p, rough_v = _runge_kutta(a, first, half, h, p, v, thrust)
    for part in range(2):
        p, v = _runge_kutta(a, first + part * half, half // 2, 0.5 * h, p, v, thrust)
    return p + (p - rough_p) / 15.0, v + (v - rough_v) / 15.0


@kernel
def _fly_arcs(tick: StepClock, a: _Arcs) -> None:
    """Each piece from its own knot, and its slopes by central differences."""
    for index in range(len(a.arcs)):
        arc = a.arcs[index]
        h, slopes, p, v, thrust = arc.duration, arc.slopes, arc.position, arc.velocity, arc.thrust
        end_p, end_v = _fly_arc(a, index, p, v, thrust)
        first, last = a.leaders[NODES * index], a.leaders[NODES * (index + 1)]
        arc.end_position, arc.end_velocity = end_p, end_v
        arc.first_acceleration = thrust + free_acceleration(a.gravity, first, p, v)
        arc.last_acceleration = thrust + free_acceleration(a.gravity, last, end_p, end_v)
        for case in range(9):
            axis = X_AXIS if case % 3 == 0 else Y_AXIS if case % 3 == 1 else Z_AXIS
            dp = axis if case < 3 else ZERO
            dv = axis / h if 3 <= case < 6 else ZERO
            da = axis / (h * h) if case >= 6 else ZERO
            more_p, more_v = _fly_arc(a, index, p + dp, v + dv, thrust + da)
            less_p, less_v = _fly_arc(a, index, p - dp, v - dv, thrust - da)
            slopes[case, 0], slopes[case, 1], slopes[case, 2] = 0.5 * (more_p - less_p)
            slopes[case, 3], slopes[case, 4], slopes[case, 5] = 0.5 * (more_v - less_v)


def load_model() -> None:
    """Compile the kernel now, if it is not in the cache."""
    Program([_fly_arcs.bind(_Arcs())], 1)


class Linearised:
    """The motion near `knots` under `burns`, the velocity change of each segment in m/s.

    The knots need not lie on one path: each piece starts afresh from its own knot and
    misses the next by its defect (multiple shooting), so nothing drifts far from them.
    """

    def __init__(self, grid: Grid, knots: Array, burns: Array) -> None:
        self.grid, self.knots, self.burns = grid, knots, burns
        h, lengths = np.diff(grid.times)[:, None], grid.by_piece(grid.segments)[:, None]
        arcs = _Arcs(gravity=grid.gravity, leaders=grid.leaders, arcs=Rows(_Arc, len(h)))
        table = arcs.arcs.raw
        table[:, :10] = np.hstack([h, knots[:-1], grid.by_piece(burns) / lengths])
        Program([_fly_arcs.bind(arcs)], 1).run(0)
        self._accelerations = table[:, 10:16].copy()
        self._defects = grid.space.between(knots[1:], table[:, 16:22], slice(1, None))
        scales = np.repeat(np.hstack([np.ones_like(h), h, h * h / lengths]), 3, axis=1)
        jacobians = (table[:, 22:].reshape(-1, 9, 6) * scales[:, :, None]).transpose(0, 2, 1)
        self._by_state, self._by_burn = jacobians[:, :, :6].copy(), jacobians[:, :, 6:].copy()
        self._in_metres = np.repeat(np.hstack([np.ones_like(h), h]), 3, axis=1)
        # What each burn does to the final state, and by how much that passes the last knot.
        by_piece, self.miss = self._pulled_back({len(h): np.eye(6)})
        self.effects: Array = grid.by_segment(by_piece)
        self.piece_effects: Array = by_piece * (lengths / h)[:, :, None]  # Of a burn in one piece

    def _pulled_back(self, weights: dict[int, Array]) -> tuple[Array, Array]:
        """How sums of weighted knots move: with the burn through each piece, and by the defects."""
        adjoint = np.zeros_like(next(iter(weights.values())))
        onward = np.zeros((len(self._by_state), *adjoint.shape))
        for index in range(max(weights), 0, -1):
            if index in weights:
                adjoint = adjoint + weights[index]
            onward[index - 1] = adjoint
            adjoint = adjoint @ self._by_state[index - 1]
        return onward @ self._by_burn, np.einsum("kij,kj->i", onward, self._defects)

    def sums(self, weights: dict[int, Array]) -> tuple[Array, Array]:
        """For sums of weighted knots: the effect of each burn, and the values without burns."""
        by_piece, drift = self._pulled_back(weights)
        effects = self.grid.by_segment(by_piece)
        now = sum(weight @ self.knots[index] for index, weight in weights.items())
        return effects, now + drift - np.einsum("kij,kj->i", effects, self.burns)

    @property
    def change(self) -> Array:
        """What all the burns together must do to the final state, to reach the last knot."""
        result: Array = np.einsum("kij,kj->i", self.effects, self.burns) - self.miss
        return result

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.effects).all() and np.isfinite(self.miss).all())

    @property
    def joined(self) -> bool:
        """Whether the knots lie on one path, to round-off."""
        size = np.abs(self.knots[1:] * self._in_metres).max()
        return bool(np.abs(self._defects * self._in_metres).max() <= 1e-8 + 1e-10 * size)

    def moved(self, burns: Array, target: Array) -> Linearised:
        """The model about the path that this one predicts for other burns."""
        change = self.grid.by_piece(burns - self.burns)
        pushes = self._defects + np.einsum("kij,kj->ki", self._by_burn, change)
        shifts = np.zeros_like(self.knots)
        for index, push in enumerate(pushes):
            shifts[index + 1] = self._by_state[index] @ shifts[index] + push
        knots = self.grid.space.shifted(self.knots, shifts)
        return Linearised(self.grid, np.vstack([self.knots[0], knots[1:-1], target]), burns)

    def pieces(self) -> Rows[Piece]:
        """Quintics that meet position, velocity and acceleration at both of their knots."""
        h = np.diff(self.grid.times)[:, None]
        p, v = self.knots[:, :3], self.knots[:, 3:]
        a, last_a = self._accelerations[:, :3], self._accelerations[:, 3:]
        dp = (p[1:] - p[:-1] - h * v[:-1]) / h**2 - 0.5 * a
        dv, da = (v[1:] - v[:-1]) / h - a, last_a - a
        jerk = (60.0 * dp - 24.0 * dv + 3.0 * da) / h
        snap = (-360.0 * dp + 168.0 * dv - 24.0 * da) / h**2
        crackle = (720.0 * dp - 360.0 * dv + 60.0 * da) / h**3
        table = np.hstack([self.grid.times[:-1, None], self.knots[:-1], a, jerk, snap, crackle])
        return Rows(Piece, len(table), np.ascontiguousarray(table))
