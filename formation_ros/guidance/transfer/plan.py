"""Assigns craft to slots and finds the transfer of each."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from formation_ros.guidance.transfer.fuel import GAP, FuelProblem, lengths
from formation_ros.guidance.transfer.model import Grid, Linearised, Orbit, grid_of
from formation_ros.guidance.transfer.pieces import Piece
from formation_ros.kernels.struct import Array, Rows

HillState = tuple[float, ...]  # Position and velocity

_ROOM = 0.995  # Of the thrust goes to the linear program, and the rest to what it leaves out
_ASSIGNMENT_GAP = 5e-3
_ASSIGNMENT_ROUNDS = 20  # After the first that is feasible
_PROGRAMS, _CORRECTIONS = 5, 20
_SEARCH_GAP = 2e-3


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


@dataclass(frozen=True)
class Transfer:
    slot: int
    pieces: Rows[Piece]
    delta_v: float  # m/s


class _Options:
    """What one craft would pay for each slot. A price is a bound from below until it is settled."""

    def __init__(self, task: Task, grid: Grid, craft: int) -> None:
        start, self.caps = np.array(task.starts[craft]), task.accelerations[craft] * grid.segments
        self.targets = np.array(task.targets if task.optimal else task.targets[craft : craft + 1])
        knots, coast = np.tile(start, (len(grid.times), 1)), np.zeros((len(self.caps), 3))
        self.model = Linearised(grid, knots, coast)
        self._problem = FuelProblem(self.model.effects, _ROOM * self.caps)
        self._changes = self.targets - start - self.model.miss
        self._guesses = self._problem.guess(self._changes)
        self.prices = self._problem.bounds(self._guesses, self._changes)
        self.burns: dict[int, Array | None] = {}

    def settle(self, slot: int, gap: float) -> float:
        if slot not in self.burns:
            burns = self._problem.solve(self._changes[slot], self._guesses[slot], gap)
            self.burns[slot] = burns
            self.prices[slot] = math.inf if burns is None else lengths(burns).sum()
        return float(self.prices[slot])

    def flown(self, slot: int) -> Linearised | None:
        """Correct the burns until they reach the slot under the full dynamics."""
        model, burns, target = self.model, self.burns[slot], self.targets[slot]
        for attempt in range(_CORRECTIONS):
            if burns is None:
                break
            model = model.moved(burns, target)
            if model.joined:
                return model
            if not (np.isfinite(model.effects).all() and np.isfinite(model.miss).all()):
                break
            problem = FuelProblem(model.effects, _ROOM * self.caps)
            change = np.einsum("kij,kj->i", model.effects, burns) - model.miss
            if attempt < _PROGRAMS and problem.size(model.miss) > GAP * problem.size(change):
                burns = problem.solve(change, problem.guess(change[None])[0])
            else:
                burns = burns + problem.nudge(burns, -model.miss)
                burns *= np.minimum(1.0, self.caps / (lengths(burns) + 1e-300))[:, None]
        return None


def _assign(task: Task, gap: float) -> list[tuple[_Options, int]] | None:
    """Assign by the bounds, settle the prices that this picks, and repeat until it stands."""
    if task.steps < 2:  # One burn cannot set both position and velocity
        return None
    grid = grid_of(task.orbit, task.first_step, task.steps)
    fleet = [_Options(task, grid, craft) for craft in range(len(task.starts))]
    if not task.optimal:
        feasible = all(o.prices[0] < math.inf for o in fleet)
        feasible = feasible and all(o.settle(0, gap) < math.inf for o in fleet)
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


@lru_cache(maxsize=64)
def plan(task: Task) -> tuple[Transfer, ...] | None:
    """A transfer for each craft, or None if there is none within the limits."""
    transfers = []
    with np.errstate(all="ignore"):
        try:
            for craft, (options, slot) in enumerate(_assign(task, GAP) or []):
                model = options.flown(slot)
                if model is None:
                    return None
                delta_v = float(lengths(model.burns).sum())
                transfers.append(Transfer(slot if task.optimal else craft, model.pieces(), delta_v))
        except np.linalg.LinAlgError:  # A path so wild that the model overflows
            return None
    return tuple(transfers) or None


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
