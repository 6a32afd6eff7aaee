"""The motion during a transfer, on a grid of times, and its linear model about any path.

The thrust is constant on Hill axes over each segment, which is a whole number of steps.
A segment is integrated in pieces. A knot is the Hill position and velocity between two.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Annotated

import numpy as np

from formation_ros.astro.gravity import Gravity
from formation_ros.astro.hill import free_acceleration
from formation_ros.guidance.transfer.pieces import Piece
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import LeaderState
from formation_ros.kernels.program import Program
from formation_ros.kernels.struct import Array, Rows, Struct
from formation_ros.kernels.vector import X_AXIS, Y_AXIS, Z_AXIS, ZERO, Vec3, cross, jit, norm
from formation_ros.vehicle.leader import fly_leader
from formation_ros.vehicle.mission import Mission

_SEGMENTS = (100, 600)  # The fewest, if the steps allow, and the most
_SEGMENT_ANGLE = 0.13  # rad of orbit at perigee; a burn this long loses 0.07% against an impulse
_PIECE_ANGLE = 0.07
_MAX_PIECES = 40_000
_MAX_ORBITS = 50
_MAX_DURATION = 1e7  # s


@dataclass(frozen=True)
class Orbit:
    """A mission, compared only by what fixes the leader's path, so that runs can share plans."""

    key: str
    mission: Mission = field(compare=False)

    @classmethod
    def of(cls, mission: Mission) -> Orbit:
        sections = mission.environment.model_dump_json(), mission.leader.model_dump_json()
        return cls(repr((mission.step_ns, mission.epoch, sections)), mission)

    @cached_property
    def perigee_rate(self) -> float:
        """In rad/s; 0 without gravity."""
        mission = self.mission
        if not mission.mean_motion:
            return 0.0
        mu, leader = (
            mission.environment.mu,
            mission.leader.first_state(mission.environment, mission.epoch),
        )
        position, velocity = leader.position_inertial, leader.velocity_inertial
        momentum = cross(position, velocity)
        eccentricity = norm(cross(velocity, momentum) / mu - position / norm(position))
        return (mu * (1.0 + eccentricity)) ** 2 / norm(momentum) ** 3

    @property
    def longest_steps(self) -> int:
        """The longest transfer that the grid resolves."""
        longest = _MAX_DURATION
        if self.mission.mean_motion:
            orbits = _MAX_ORBITS * math.tau / self.mission.mean_motion
            longest = min(longest, orbits, _MAX_PIECES * _PIECE_ANGLE / self.perigee_rate)
        return math.ceil(longest / self.mission.dt)

    def leaders(self, times_ns: list[int]) -> Rows[LeaderState]:
        """The leader's ephemeris at increasing times."""
        settings, state = self.mission.environment, LeaderState()
        leader = self.mission.leader.build(settings, settings.true(self.mission.epoch))
        # With steps of a nanosecond, of which it misses nearly all, it can stop at any time.
        program = Program([fly_leader.bind(leader, state)], 1)
        rows = Rows(LeaderState, len(times_ns))
        for row, time_ns in zip(rows.raw, times_ns, strict=True):
            program.run(time_ns)
            row[:] = state.raw
        return rows


class _Arc(Struct):
    """One piece. The kernel fills in what follows the thrust."""

    duration: float
    position: Vec3
    velocity: Vec3
    thrust: Vec3  # m/s^2
    first_acceleration: Vec3
    last_acceleration: Vec3
    # The state at the end: as it is, and with each of the nine inputs moved by about a metre.
    ends: Annotated[Array, (10, 6)]


class _Arcs(Struct):
    gravity: Gravity
    leaders: Rows[LeaderState]  # At the start and middle of each piece, and at the end
    arcs: Rows[_Arc]


@jit
def _runge_kutta(a: _Arcs, index: int, p: Vec3, v: Vec3, thrust: Vec3) -> tuple[Vec3, Vec3]:
    h = a.arcs[index].duration
    stage_p, stage_v, end_p, end_v = p, v, p, v
    for stage in range(4):
        leader = a.leaders[2 * index + (stage + 1) // 2]
        acceleration = thrust + free_acceleration(a.gravity, leader, stage_p, stage_v)
        weight = h / 6.0 if stage == 0 or stage == 3 else h / 3.0
        end_p, end_v = end_p + weight * stage_v, end_v + weight * acceleration
        ahead = h if stage == 2 else 0.5 * h
        stage_p, stage_v = p + ahead * stage_v, v + ahead * acceleration
    return end_p, end_v


@kernel
def _fly_arcs(tick: StepClock, a: _Arcs) -> None:
    for index in range(len(a.arcs)):
        arc = a.arcs[index]
        h, ends = arc.duration, arc.ends
        for case in range(10):
            axis = X_AXIS if case % 3 == 1 else Y_AXIS if case % 3 == 2 else Z_AXIS
            p, v = _runge_kutta(
                a,
                index,
                arc.position + (axis if 1 <= case <= 3 else ZERO),
                arc.velocity + (axis / h if 4 <= case <= 6 else ZERO),
                arc.thrust + (axis / (h * h) if case >= 7 else ZERO),
            )
            ends[case, 0], ends[case, 1], ends[case, 2] = p
            ends[case, 3], ends[case, 4], ends[case, 5] = v
            if case == 0:
                first, last = a.leaders[2 * index], a.leaders[2 * index + 2]
                free = free_acceleration(a.gravity, first, arc.position, arc.velocity)
                arc.first_acceleration = arc.thrust + free
                arc.last_acceleration = arc.thrust + free_acceleration(a.gravity, last, p, v)


def load_model() -> None:
    """Compile the kernel now, if it is not in the cache."""
    Program([_fly_arcs.bind(_Arcs())], 1)


class Grid:
    def __init__(self, orbit: Orbit, first_step: int, steps: int) -> None:
        mission = orbit.mission
        angle = orbit.perigee_rate * steps * mission.dt
        count = min(steps, max(_SEGMENTS[0], min(math.ceil(angle / _SEGMENT_ANGLE), _SEGMENTS[1])))
        self.split = split = max(1, math.ceil(angle / count / _PIECE_ANGLE))
        edges = [steps * k // count * mission.step_ns for k in range(count + 1)]
        parts = 2 * split
        halves = [a + (b - a) * k // parts for a, b in pairwise(edges) for k in range(parts)]
        halves.append(edges[-1])
        self.segments: Array = np.diff(edges) / 1e9  # s, the length of each
        self.times: Array = np.array([time_ns / 1e9 for time_ns in halves[::2]])  # s, of the knots
        self.leaders = orbit.leaders([first_step * mission.step_ns + t for t in halves])
        self.gravity = mission.environment.gravity_field()


@lru_cache(maxsize=16)
def grid_of(orbit: Orbit, first_step: int, steps: int) -> Grid:
    return Grid(orbit, first_step, steps)


class Linearised:
    """The motion near `knots` under `burns`, the velocity change of each segment in m/s.

    The knots need not lie on one path: each piece starts afresh from its own knot and
    misses the next by its defect (multiple shooting), so nothing drifts far from them.
    """

    def __init__(self, grid: Grid, knots: Array, burns: Array) -> None:
        self.grid, self.knots, self.burns = grid, knots, burns
        h = np.diff(grid.times)[:, None]
        self._lengths = np.repeat(grid.segments, grid.split)[:, None]
        arcs = _Arcs(gravity=grid.gravity, leaders=grid.leaders, arcs=Rows(_Arc, len(h)))
        thrust = np.repeat(burns, grid.split, axis=0) / self._lengths
        arcs.arcs.raw[:, :10] = np.hstack([h, knots[:-1], thrust])
        Program([_fly_arcs.bind(arcs)], 1).run(0)
        self._accelerations = arcs.arcs.raw[:, 10:16]
        ends = arcs.arcs.raw[:, 16:].reshape(-1, 10, 6)
        scales = np.repeat(np.hstack([np.ones_like(h), h, h * h / self._lengths]), 3, axis=1)
        jacobians = ((ends[:, 1:] - ends[:, :1]) * scales[:, :, None]).transpose(0, 2, 1)
        self._by_state, self._by_burn = jacobians[:, :, :6].copy(), jacobians[:, :, 6:]
        self._defects = ends[:, 0] - knots[1:]
        onward = np.empty_like(self._by_state)
        onward[-1] = np.eye(6)
        for index in range(len(h) - 1, 0, -1):
            onward[index - 1] = onward[index] @ self._by_state[index]
        # What each burn does to the final state, and by how much that passes the last knot.
        self.effects: Array = (onward @ self._by_burn).reshape(-1, grid.split, 6, 3).sum(axis=1)
        self.miss: Array = np.einsum("kij,kj->i", onward, self._defects)
        self._in_metres = np.repeat(np.hstack([np.ones_like(h), h]), 3, axis=1)

    @property
    def joined(self) -> bool:
        """Whether the knots lie on one path, to round-off."""
        size = np.abs(self.knots[1:] * self._in_metres).max()
        return bool(np.abs(self._defects * self._in_metres).max() <= 1e-8 + 1e-10 * size)

    def moved(self, burns: Array, target: Array) -> Linearised:
        """The model about the path that this one predicts for other burns."""
        change = np.repeat(burns - self.burns, self.grid.split, axis=0)
        pushes = self._defects + np.einsum("kij,kj->ki", self._by_burn, change)
        shifts = np.zeros_like(self.knots)
        for index, push in enumerate(pushes):
            shifts[index + 1] = self._by_state[index] @ shifts[index] + push
        return Linearised(self.grid, np.vstack([(self.knots + shifts)[:-1], target]), burns)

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
