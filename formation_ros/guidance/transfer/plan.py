"""Assigns craft to slots and finds the transfer of each."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from formation_ros.guidance.transfer.apart import Pass, Traffic, keep_apart
from formation_ros.guidance.transfer.fuel import GAP, FuelProblem, lengths
from formation_ros.guidance.transfer.grid import Grid, Orbit, grid_of
from formation_ros.guidance.transfer.model import Linearised
from formation_ros.guidance.transfer.pieces import Piece
from formation_ros.guidance.transfer.shooting import ROOM, corrected, least_fuel
from formation_ros.kernels.struct import Array, Rows

HillState = tuple[float, ...]  # Position and velocity

_ASSIGNMENT_GAP = 5e-3
_ASSIGNMENT_ROUNDS = 20  # After the first that is feasible
_TIGHT = 1.02  # A bound this near to the fuel is not worth raising
_SEARCH_GAP = 2e-3


@dataclass(frozen=True)
class Bystander:
    """A body that takes no part in a transfer, and that the others must keep clear of."""

    key: object  # Equal for equal paths
    knots: Callable[[Grid], Array] = field(compare=False)


@dataclass(frozen=True)
class Task:
    """All that a plan depends on."""

    orbit: Orbit
    first_step: int
    steps: int
    starts: tuple[HillState, ...]  # Of each craft, at the first step
    accelerations: tuple[float, ...]  # m/s^2, the most that each may use
    targets: tuple[HillState, ...]  # Of each slot, on arrival
    optimal: bool  # If not, each craft takes the slot of its own number
    bystanders: tuple[Bystander, ...]
    keep_outs: tuple[float | None, ...]  # m, of each craft and then each bystander


@dataclass(frozen=True)
class Transfer:
    slot: int
    pieces: Rows[Piece]
    spent: tuple[Array, Array]  # The times from its start, and the m/s used by each
    detour: float  # m/s of the fuel that keep it clear of the others
    bound: float  # m/s: without the detour, no plan within the thrust limit takes less
    impulsive_bound: float  # m/s: nor any plan at all
    too_close: Pass | None  # The worst pass that no detour was found for

    @property
    def delta_v(self) -> float:
        return float(self.spent[1][-1])


class _Options:
    """What one craft would pay for each slot. A price is a bound from below until it is settled."""

    def __init__(self, task: Task, grid: Grid, craft: int) -> None:
        start, self.caps = np.array(task.starts[craft]), task.accelerations[craft] * grid.segments
        self.targets = np.array(task.targets if task.optimal else task.targets[craft : craft + 1])
        self.model = Linearised(grid, grid.space.abreast(start), np.zeros((len(self.caps), 3)))
        self._problem = FuelProblem(self.model.effects, ROOM * self.caps)
        ends = np.tile(self.model.knots[-1], (len(self.targets), 1))
        self._changes = grid.space.between(ends, self.targets, slice(-1, None)) - self.model.miss
        self._guesses = self._problem.guess(self._changes)
        self.prices = self._problem.bounds(self._guesses, self._changes)
        self.burns: dict[int, Array | None] = {}

    def settle(self, slot: int, gap: float) -> float:
        if slot not in self.burns:
            burns = self._problem.solve(self._changes[slot], self._guesses[slot], gap)[0]
            self.burns[slot] = burns
            self.prices[slot] = math.inf if burns is None else lengths(burns).sum()
        return float(self.prices[slot])

    def flown(self, slot: int) -> Linearised | None:
        burns, target = self.burns[slot], self.targets[slot]
        return None if burns is None else corrected(self.model.moved(burns, target), self.caps)


def _assign(task: Task, gap: float) -> list[tuple[_Options, int]] | None:
    """Assign by the bounds, settle the prices that this picks, and repeat until it stands."""
    if task.steps < 2:  # One burn cannot set both position and velocity
        return None
    grid = grid_of(task.orbit, task.first_step, task.steps)
    fleet = []
    for craft in range(len(task.starts)):
        fleet.append(_Options(task, grid, craft))
        if fleet[-1].prices.min() == math.inf:
            return None
    if not task.optimal:
        feasible = all(o.settle(0, gap) < math.inf for o in fleet)
        return [(options, 0) for options in fleet] if feasible else None
    best, least, rounds = None, math.inf, 0
    while rounds < _ASSIGNMENT_ROUNDS:
        prices = np.array([options.prices for options in fleet])
        try:
            rows, slots = linear_sum_assignment(prices)
        except ValueError:  # Every assignment has a craft that cannot make it
            break
        bound = prices[rows, slots].sum()
        choice = list(zip(fleet, slots.tolist(), strict=True))
        total = sum(options.settle(slot, gap) for options, slot in choice)
        if total < least:
            best, least = choice, total
        if best and (gap == math.inf or least <= bound * (1.0 + _ASSIGNMENT_GAP) + 1e-12):
            break
        rounds += best is not None
    return best


def _bounds(model: Linearised, acceleration: float) -> tuple[float, float]:
    """Within the thrust limit, and without one."""
    sizes, caps = lengths(model.burns), ROOM * acceleration * model.grid.segments
    fuel = float(sizes.sum())
    bound = min(least_fuel(model, acceleration, fuel / _TIGHT), fuel)
    if (sizes < 0.99 * caps).all():
        return bound, bound
    return bound, min(least_fuel(model, math.inf, fuel / _TIGHT), bound)


def _transfers(task: Task) -> tuple[Transfer, ...] | None:
    direct, caps, slots = [], [], []
    for craft, (options, slot) in enumerate(_assign(task, GAP) or []):
        if (model := options.flown(slot)) is None:
            return None
        direct.append(model)
        caps.append(options.caps)
        slots.append(slot if task.optimal else craft)
    if not direct:
        return None
    grid = direct[0].grid
    paths = [model.knots for model in direct] + [body.knots(grid) for body in task.bystanders]
    traffic = Traffic(grid.times, paths, list(task.keep_outs))
    edges, transfers = np.cumsum([0.0, *grid.segments]), []
    for craft, model in enumerate(keep_apart(traffic, direct, caps)):
        spent = np.cumsum([0.0, *lengths(model.burns)])
        detour = max(spent[-1] - np.cumsum(lengths(direct[craft].burns))[-1], 0.0)
        bounds = _bounds(direct[craft], task.accelerations[craft])
        worst = next(iter(traffic.passes(craft, model.knots)), None)
        transfers.append(
            Transfer(slots[craft], model.pieces(), (edges, spent), float(detour), *bounds, worst)
        )
    return tuple(transfers)


@lru_cache(maxsize=64)
def plan(task: Task) -> tuple[Transfer, ...] | None:
    """A transfer for each craft, or None if there is none within the limits."""
    with np.errstate(all="ignore"):
        try:
            return _transfers(task)
        except np.linalg.LinAlgError:  # A path so wild that the model overflows
            return None


def _looks_feasible(task: Task) -> bool:
    with np.errstate(all="ignore"):
        try:
            return _assign(task, math.inf) is not None
        except np.linalg.LinAlgError:
            return False


def shortest_steps(task_for: Callable[[int], Task], too_few: int, most: int) -> int | None:
    """The fewest steps, up to `most`, for which `plan` succeeds."""
    enough = too_few
    while enough == too_few or not _looks_feasible(task_for(enough)):
        if enough >= most:
            return None
        too_few, enough = enough, min(2 * enough, most)
    while enough - too_few > max(1, _SEARCH_GAP * enough):
        middle = (enough + too_few) // 2
        if _looks_feasible(task_for(middle)):
            enough = middle
        else:
            too_few = middle
    # The search used the linear model alone, and the full dynamics can need a little longer.
    for attempt in range(10):
        if plan(task_for(enough)):
            return enough
        enough = min(enough + math.ceil(_SEARCH_GAP * 2**attempt * enough), most)
    return None
