"""The least fuel that makes a given change in the final state, under a linear model.

    minimise sum |b_k|   so that   sum E_k b_k = change   and   |b_k| <= cap_k

Here b_k is the burn of segment k and E_k its effect. A linear program mixes burns along
fixed directions. Its multipliers y give the primer vector E_k' y, which is the direction
to add next, and a bound from below on the fuel, which says when to stop.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array, eye_array, hstack

from formation_ros.kernels.struct import Array

GAP = 2e-3  # Between the fuel and its bound
_ROUNDS = 40
_REWEIGHTINGS = 60
_MISS_PRICE = 1e4  # Of a unit miss, where a unit change costs about one


def lengths(vectors: Array) -> Array:
    result: Array = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return result


class FuelProblem:
    def __init__(self, effects: Array, caps: Array) -> None:
        """`effects` has a 6 by 3 matrix for each segment. A cap may be infinite."""
        self.caps = caps
        # Metres and metres per second differ by far too much for the solver: whiten them.
        wide = effects.transpose(1, 0, 2).reshape(6, -1)
        rows = lengths(wide)
        axes, sizes, _ = np.linalg.svd(wide / rows[:, None], full_matrices=False)
        scales = np.sqrt(len(caps)) / np.maximum(sizes, 1e-12)
        self._whiten = scales[:, None] * axes.T / rows
        self._effects = self._whiten @ effects
        self._wide = self._whiten @ wide
        self._grams = (self._effects @ self._effects.transpose(0, 2, 1)).reshape(-1, 36)

    def size(self, change: Array) -> float:
        """In m/s: the fuel for it, within a small factor."""
        return float(lengths(self._whiten @ change))

    def _primers(self, multipliers: Array) -> Array:
        result: Array = (multipliers @ self._wide).reshape(*multipliers.shape[:-1], -1, 3)
        return result

    def _least_squares(self, weights: Array, wanted: Array) -> Array:
        """The multipliers for which the burns weight_k * primer_k make the change."""
        gram = (weights @ self._grams).reshape(*weights.shape[:-1], 6, 6)
        return np.linalg.solve(gram, wanted[..., None])[..., 0].astype(np.float64)

    def guess(self, changes: Array) -> Array:
        """Nearly the best multipliers for each of many changes, by reweighted least squares."""
        wanted = changes @ self._whiten.T
        sizes = np.maximum(lengths(wanted), 1e-30)[:, None]
        caps, weights = self.caps / sizes, np.ones((len(changes), len(self.caps)))
        for _ in range(_REWEIGHTINGS):
            weights += 1e-9 * weights.max(axis=1, keepdims=True) + 1e-30
            multipliers = self._least_squares(weights, wanted / sizes)
            primers = np.maximum(lengths(self._primers(multipliers)), 1e-30)
            weights = np.minimum(weights * primers, caps / primers)
        return multipliers

    def bounds(self, multipliers: Array, changes: Array) -> Array:
        """No burns make each change for less. It is infinite where none can make it at all.

        The burns must give y' change, and give the most where the primer is longest.
        """
        needs = np.abs(np.sum(multipliers * (changes @ self._whiten.T), axis=-1))[:, None]
        primers = np.atleast_2d(np.maximum(lengths(self._primers(multipliers)), 1e-30))
        order = np.argsort(-primers, axis=1, kind="stable")
        primers = np.take_along_axis(primers, order, axis=1)
        most = np.minimum(primers * self.caps[order], 2.0 * needs)
        given = np.cumsum(most, axis=1)
        fuel = np.sum(np.clip(needs - (given - most), 0.0, most) / primers, axis=1)
        return np.where(given[:, -1] >= needs[:, 0], fuel, np.inf)

    def solve(self, change: Array, guess: Array, gap: float = GAP) -> Array | None:
        """The burns, or None if the caps are too low."""
        count, size = len(self.caps), self.size(change)
        if size < 1e-12:
            return np.zeros((count, 3))
        wanted, caps = self._whiten @ change / size, np.minimum(self.caps / size, _MISS_PRICE)
        multipliers, bound, burns = guess, 0.0, None
        segments = np.repeat(np.arange(count), 6)
        directions = np.tile(np.vstack([np.eye(3), -np.eye(3)]), (count, 1))
        worth = np.ones(count, dtype=bool)
        for _ in range(_ROUNDS):
            bound = max(bound, self.bounds(multipliers, change[None])[0])
            if bound == np.inf:
                break
            if burns is not None and lengths(burns).sum() <= bound * (1.0 + gap):
                break
            primers = self._primers(multipliers)[worth]
            segments = np.concatenate([segments, np.flatnonzero(worth)])
            directions = np.vstack([directions, primers / (lengths(primers)[:, None] + 1e-300)])
            solution = self._mix(segments, directions, wanted, caps)
            if solution is None:
                break
            amounts, missed, multipliers, cap_prices = solution
            if missed < 1e-9:
                burns = np.zeros((count, 3))
                np.add.at(burns, segments, size * amounts[:, None] * directions)
            worth = lengths(self._primers(multipliers)) > 1.0 + cap_prices + 1e-7
            if not worth.any():
                break
        return burns

    def _mix(
        self, segments: np.typing.NDArray[np.intp], directions: Array, wanted: Array, caps: Array
    ) -> tuple[Array, float, Array, Array] | None:
        """The amount of each direction, the miss, the multipliers and the price of each cap."""
        count = len(segments)
        columns = np.einsum("kij,kj->ik", self._effects[segments], directions)
        sums = csc_array(
            (np.ones(count), (segments, np.arange(count))), shape=(len(caps), count + 12)
        )
        result = linprog(
            np.concatenate([np.ones(count), np.full(12, _MISS_PRICE)]),
            A_ub=sums,
            b_ub=caps,
            A_eq=hstack([csc_array(columns), eye_array(6), -eye_array(6)]),
            b_eq=wanted,
            method="highs-ds",
            options={"presolve": False},
        )
        if not result.success:
            return None
        amounts, missed = result.x[:count], result.x[count:].sum()
        return amounts, missed, result.eqlin.marginals, -result.ineqlin.marginals

    def nudge(self, burns: Array, change: Array) -> Array:
        """A small addition that makes a small change, mostly to burns that are under way."""
        sizes = lengths(burns)
        room = np.maximum(1.0 - sizes / np.maximum(self.caps, 1e-300), 0.0)
        weights = sizes * room + 0.02 * sizes.mean() + 1e-30
        primers = self._primers(self._least_squares(weights, self._whiten @ change))
        addition: Array = weights[:, None] * primers
        return addition
