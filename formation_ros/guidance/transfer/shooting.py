"""From the burns of a linear model to burns that reach the slot under the full dynamics."""

from __future__ import annotations

import numpy as np

from formation_ros.guidance.transfer.fuel import GAP, FuelProblem, lengths
from formation_ros.guidance.transfer.model import Linearised
from formation_ros.kernels.struct import Array

ROOM = 0.995  # Of the thrust goes to the linear program, and the rest to what it leaves out
_PROGRAMS, _CORRECTIONS = 8, 25


def near(model: Linearised, problem: FuelProblem) -> bool:
    """Whether what is left to correct costs too little to matter."""
    return problem.size(model.miss) <= GAP * problem.size(model.change)


def corrected(model: Linearised, caps: Array, programs: int = _PROGRAMS) -> Linearised | None:
    """The model about a path that reaches the last knot, or None if none is found."""
    for attempt in range(_CORRECTIONS):
        if model.joined:
            return model
        if not model.finite:
            break
        problem = FuelProblem(model.effects, ROOM * caps)
        if attempt < programs and not near(model, problem):
            burns = problem.solve(model.change)[0]
            if burns is None:
                break
        else:
            burns = model.burns + problem.nudge(model.burns, -model.miss)
            burns *= np.minimum(1.0, caps / (lengths(burns) + 1e-300))[:, None]
        model = model.moved(burns, model.knots[-1])
    return None


def least_fuel(model: Linearised, acceleration: float, enough: float) -> float:
    """A bound from below for paths near this one, with thrust that may change at every piece.

    The search for a higher bound stops at `enough`.
    """
    problem = FuelProblem(model.piece_effects, ROOM * acceleration * np.diff(model.grid.times))
    guess = problem.guess(model.change[None])[0]
    bound = float(problem.bounds(guess, model.change[None])[0])
    return bound if bound >= enough else problem.solve(model.change, guess, 5.0 * GAP)[1]
