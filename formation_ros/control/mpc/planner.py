"""One step of the law: set up the program, solve it, and command the first thrust.

A plan leaves two things in hand: a margin from each constraint, and a share of the later thrust.
It gives them up only as far as it must. If even that is not enough, a second program ignores the
reference and does the least harm, and the command is flagged.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from formation_ros.control.base import Ports
from formation_ros.control.mpc import plan, rows
from formation_ros.control.mpc.outlook import Outlook
from formation_ros.control.mpc.plan import NO_BOUND, QuadraticProgram
from formation_ros.control.mpc.walls import HILL, Wall, Walls, clearance, way_round
from formation_ros.control.signals import named
from formation_ros.kernels.kernel import StepClock
from formation_ros.kernels.messages import FALLING_BACK, FORCE_LIMITED, FRAME_HILL
from formation_ros.kernels.struct import Array, Struct
from formation_ros.kernels.vector import Vec3, norm
from formation_ros.vehicle.mission import Craft

SHARE = 0.02  # The default margin, of a constraint's size
SIGMAS = 5.0  # And of the noise
_RESERVE = 0.3  # Of the thrust that the reference leaves over
_PRICES = 1e3, 1e4  # Of the whole reserve and the whole margin: far above any cost of tracking
_HARM = {"cone": 1e2, "speed": 1e5, "zone": 1e7}  # Weights, where they cannot all be kept


class Shown(Struct):
    clearance_m: float
    speed_mps: float
    horizon_s: float
    solver_iterations: float


@dataclass
class Memory:
    """The last plan, from which the next one learns on which side to pass each zone."""

    times: Array | None = None
    positions_hill: Array | None = None


class _Block(NamedTuple):
    """Rows that must not be positive, and how much of the margin each could give up."""

    matrix: Array
    spare: Array
    intervals: rows.Indices
    softness: float  # The excess that does as much harm as a unit of thrust per mass


class Planner:
    def __init__(
        self,
        craft: Craft,
        ports: Ports,
        outlook: Outlook,
        walls: Walls,
        margins: tuple[float | None, float],
    ) -> None:
        self._craft, self._ports, self._outlook, self._walls = craft, ports, outlook, walls
        self._margin, self._speed_margin = margins
        self._memory: Memory = ports.kept.setdefault("mpc", Memory())
        self._shown = named(Shown, ports.signals)
        self._count = count = len(outlook.nodes) - 1
        self._responses = outlook.responses.raw.reshape(count, 9, 6).transpose(0, 2, 1)
        self._views = outlook.views.raw.reshape(count + 1, 3, 6, 6).transpose(1, 0, 3, 2)
        self._times, self._feedforward = outlook.nodes.raw[:, 0], outlook.nodes.raw[:-1, 1:]
        self._has_zones = any(not wall.half_angle for wall in walls.rows)
        self._faces = np.eye(3) if ports.limits.per_axis else rows.BALL
        self._thrust_rows = np.kron(np.eye(count), self._faces)

    def __call__(self, tick: StepClock) -> None:
        o, command = self._outlook, self._ports.command
        command.frame = FRAME_HILL
        if not math.isfinite(o.responses.raw.sum() + self._feedforward.sum() + o.error.raw.sum()):
            command.force = Vec3(math.nan, math.nan, math.nan)  # Flagged, and sent as zero
            return
        self._predict()
        solution, self._shown.solver_iterations = None, 0.0
        if self._within_limits():
            solution = self._solved(self._tracking(self._blocks(self._last_plan(tick.time))))
            if solution is None and self._has_zones:
                solution = self._solved(self._tracking(self._blocks(None)))
        if solution is None:
            command.status |= FALLING_BACK
            solution = self._solved(self._least_harm(self._blocks(None)))
        if solution is None:  # The solver itself has failed
            command.force = -self._craft.mass * 2.0 * o.bandwidth * o.state.velocity
            return
        thrust = self._feedforward[0] + self._gains[0] * solution[:3]
        command.force = Vec3(*(self._craft.mass * thrust).tolist())
        if np.abs(self._faces @ thrust).max() > (1.0 - 1e-6) * o.authority:
            command.status |= FORCE_LIMITED
        if self._has_zones:
            self._memory.times = tick.time + self._times
            self._memory.positions_hill = self._states[:, :3] @ np.append(solution, 1.0)

    def _solved(self, program: QuadraticProgram) -> Array | None:
        solution, iterations = plan.solve(program)
        self._shown.solver_iterations += iterations
        return None if solution is None else solution[: 3 * self._count]

    def _predict(self) -> None:
        o, w, n = self._outlook, self._outlook.bandwidth, 3 * self._count
        self._lengths = lengths = np.diff(self._times)
        typical = w * w * norm(o.error.position) + w * norm(o.error.velocity)
        typical += 1e-3 * (w * w * norm(o.state.position) + w * norm(o.state.velocity))
        self._unit = (typical + np.abs(self._feedforward[0]).max() + 1e-6 * w * w) / math.sqrt(w)
        self._gains = self._unit / np.sqrt(lengths)
        starts = np.column_stack([o.error.raw, o.state.raw])
        both = plan.chained(self._responses, self._gains, starts, self._feedforward + o.unmodelled)
        self._cost = plan.tracking_cost(both[:, :, :-1] / self._unit, lengths, w)
        both[:, :, n] = both[:, :, n + 1]
        self._states = both[:, :, :-1]
        frames = {wall.frame for wall in self._walls.rows} | {self._walls.speed_frame}
        self._seen = {frame: self._views[frame] @ self._states for frame in frames}
        self._shown.horizon_s = self._times[-1]

    def _within_limits(self) -> bool:
        walls, shown = self._walls, self._shown
        self._places = [Vec3(*self._seen[w.frame][0, :3, -1].tolist()) for w in walls.rows]
        self._clearances = list(map(clearance, walls.rows, self._places))
        shown.clearance_m = min(self._clearances, default=0.0)
        shown.speed_mps = math.hypot(*self._seen[walls.speed_frame][0, 3:, -1])
        return shown.clearance_m >= 0.0 and shown.speed_mps <= walls.max_speed

    def _last_plan(self, now: float) -> Array:
        """The last plan's positions at this plan's nodes, or else those without any correction."""
        times, positions = self._memory.times, self._memory.positions_hill
        if times is None or positions is None:
            return self._states[:, :3, -1]
        guess = np.column_stack([np.interp(now + self._times, times, p) for p in positions.T])
        guess[0] = self._outlook.state.position
        return guess

    def _in(self, wall: Wall, path_hill: Array) -> Array:
        return np.asarray((self._views[wall.frame][:, :3, :3] @ path_hill[:, :, None])[:, :, 0])

    def _staying(self, zone: Wall) -> Array:
        """At rest in the cone's frame or Hill's. If the zone would sweep over that, in its own."""
        frame = next((wall.frame for wall in self._walls.rows if wall.half_angle), HILL)
        axes = self._views[frame][:, :3, :3]
        path = self._in(zone, (axes[0] @ self._outlook.state.position) @ axes)
        radii = np.linalg.norm((path - zone.origin) / zone.shape, axis=1)
        return (
            path if radii.min() >= 0.999 * min(1.0, radii[0]) else np.tile(path[0], (len(path), 1))
        )

    def _blocks(self, guess_hill: Array | None) -> list[_Block]:
        """The zones' planes face this path, or else a craft that stays where it is."""
        blocks, times, walls, w = [], self._times, self._walls, self._outlook.bandwidth
        for wall, place, clear in zip(walls.rows, self._places, self._clearances, strict=True):
            seen = self._seen[wall.frame]
            if wall.half_angle:
                if clear < 0.0 and way_round(wall, place):
                    continue
                normals = rows.cone_normals(wall.shape, wall.half_angle)
                excess = rows.cone_excess(normals, np.array(wall.origin), seen, times)
                size, kind = norm(place - wall.origin) * math.sin(wall.half_angle), "cone"
            else:
                guess = self._staying(wall) if guess_hill is None else self._in(wall, guess_hill)
                excess = rows.zone_excess(wall, guess, seen, times, -clear)
                size, kind = min(wall.shape), "zone"
            margin = self._margin
            if margin is None:
                margin = SHARE * size + noise_margin(self._craft, self._outlook.full_bandwidth)
            allowed = self._way_back(excess, margin)
            blocks.append(_block(excess, margin, allowed, w * w * _HARM[kind] ** 0.5))
        if math.isfinite(walls.max_speed):
            excess = rows.speed_excess(walls.max_speed, self._seen[walls.speed_frame], times)
            depth = excess.now + self._speed_margin
            # It closes on the limit over a few steps, as the true thrust may be the stronger.
            closing = max(2.0 * w, 0.5 / (self._craft.mission.dt + self._craft.delay))
            rate = np.where(depth > 0.0, 2.0 * w, closing)
            allowed = depth * np.exp(-rate * excess.times[:, None])
            blocks.append(_block(excess, self._speed_margin, allowed, w * _HARM["speed"] ** 0.5))
        return blocks

    def _way_back(self, excess: rows.Excess, margin: float) -> Array:
        """How deep in the margin each point may be.

        A craft that is in it already leaves at the pace of its feedback. To demand that at once
        would answer every bit of noise with full thrust.
        """
        craft, o = self._craft, self._outlook
        depth = np.maximum(excess.now + margin, -SIGMAS * craft.position_noise)
        pace, deepest = o.bandwidth, float(np.max(depth))
        if deepest > 0.0:
            most = min(math.sqrt(0.3 * o.authority / deepest), self._walls.max_speed / deepest)
            pace = min(pace, most)
        t = excess.times[:, None]
        drift = pace * depth + 3.0 * craft.velocity_noise
        return np.asarray((depth + drift * t) * np.exp(-pace * t))

    def _thrust_limits(self, reserve: float, columns: int) -> tuple[Array, Array, Array]:
        """The first column after the thrusts is the share of the reserve that is used."""
        most, n = self._outlook.authority, 3 * self._count
        if not math.isfinite(most):
            return np.zeros((0, columns)), np.zeros(0), np.zeros(0)
        needed = self._feedforward @ self._faces.T
        held = reserve * np.maximum(most - np.abs(needed).max(1, keepdims=True), 0.0)
        held[0] = 0.0
        gains = self._gains[:, None]
        upper, lower = (most - held - needed) / gains, (held - most - needed) / gains
        matrix = np.zeros((upper.size, columns))
        matrix[:, :n] = self._thrust_rows
        if not reserve:
            return matrix, upper.ravel(), lower.ravel()
        matrix = np.concatenate([matrix, -matrix])
        matrix[:, n] = -np.tile(np.repeat(held / gains, len(self._faces)), 2)
        return matrix, np.append(upper, -lower), np.full(len(matrix), -NO_BOUND)

    def _tracking(self, blocks: list[_Block]) -> QuadraticProgram:
        """Two more unknowns say how much of the reserve and of the margins the plan gives up."""
        n = 3 * self._count
        hessian = np.diag(np.append(np.zeros(n), _PRICES))
        hessian[:n, :n] = self._cost[0]
        thrust, upper, lower = self._thrust_limits(_RESERVE if blocks else 0.0, n + 2)
        parts = [thrust]
        for block in blocks:
            part = np.zeros((len(block.matrix), n + 2))
            part[:, :n], part[:, -1] = block.matrix[:, :n], -block.spare
            parts.append(part)
        free = np.full(n, NO_BOUND)
        bounds = [-block.matrix[:, n] for block in blocks]
        return QuadraticProgram(
            hessian,
            np.append(self._cost[1], _PRICES),
            np.concatenate(parts),
            np.concatenate([free, [1.0, 0.99], upper, *bounds]),
            np.concatenate([-free, [0.0, 0.0], lower, np.full(sum(map(len, bounds)), -NO_BOUND)]),
        )

    def _least_harm(self, blocks: list[_Block]) -> QuadraticProgram:
        """Least thrust, and least excess: one more unknown for each constraint and interval."""
        count, n = self._count, 3 * self._count
        columns = n + count * len(blocks)
        thrust, upper, lower = self._thrust_limits(0.0, columns)
        parts = [thrust]
        for index, block in enumerate(blocks):
            part = np.zeros((len(block.matrix), columns))
            part[:, :n] = block.matrix[:, :n]
            own = np.arange(len(part)), n + index * count + block.intervals
            part[own] = -block.softness * self._gains[block.intervals]
            parts.append(part)
        bounds = [-block.matrix[:, n] for block in blocks]
        hessian, gradient = np.eye(columns), np.zeros(columns)
        for wall, place in zip(self._walls.rows, self._places, strict=True):
            if goal := way_round(wall, place):  # It then stands in for the cone's rows
                errors = self._seen[wall.frame].copy()
                errors[:, :3, -1] -= goal
                cost = plan.tracking_cost(
                    errors / self._unit, self._lengths, self._outlook.bandwidth
                )
                hessian[:n, :n], gradient[:n] = cost
        gradient[:n] += (self._feedforward / self._gains[:, None]).ravel()
        return QuadraticProgram(
            hessian,
            gradient,
            np.concatenate(parts),
            np.concatenate([upper, *bounds]),
            np.append(lower, np.full(sum(map(len, bounds)), -NO_BOUND)),
        )


def _block(excess: rows.Excess, margin: float, allowed: Array, stiffness: float) -> _Block:
    matrix, faces = excess.matrix, excess.matrix.shape[1]
    matrix[:, :, -1] += margin - allowed
    spare = np.maximum(np.maximum(excess.now, 0.0) + margin - allowed, 0.0)
    return _Block(
        matrix.reshape(-1, matrix.shape[2]),
        np.broadcast_to(spare, matrix.shape[:2]).ravel(),
        np.repeat(excess.intervals, faces),
        1.0 / stiffness,
    )


def noise_margin(craft: Craft, bandwidth: float) -> float:
    """In m: what the sensors' noise adds to the default margin."""
    return SIGMAS * craft.position_noise + 3.0 * craft.velocity_noise / bandwidth
