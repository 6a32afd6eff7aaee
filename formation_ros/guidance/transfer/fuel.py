"""The least fuel that makes a given change in the final state, under a linear model.

    minimise sum |b_k|   so that   sum E_k b_k = change   and   |b_k| <= cap_k

Here b_k is the burn of segment k and E_k its effect. Any rows after the six of the final state
are least values, with >= for =. A linear program mixes burns along fixed directions. Its
multipliers y give the primer vector E_k' y, which is the direction to add next, and a bound
from below on the fuel, which says when to stop.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array, eye_array, hstack

from formation_ros.guidance.transfer.low_thrust import SmoothedDual
from formation_ros.kernels.struct import Array

GAP = 2e-3  # Between the fuel and its bound
_ROUNDS = 40
_REWEIGHTINGS = 60
_MISS_PRICE = 1e4  # Of a unit miss, where a unit change costs about one
_BATCH = 300  # Segments that join the linear program at a time
_LOW_THRUST = 100  # Segments at their caps, past which the program is slow

Indices = np.typing.NDArray[np.intp]


def lengths(vectors: Array) -> Array:
    result: Array = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return result


class FuelProblem:
    def __init__(self, effects: Array, caps: Array) -> None:
        """`effects` has a matrix of three columns for each segment. A cap may be infinite."""
        self.caps, self._rows = caps, effects.shape[1]
        # Metres and metres per second differ by far too much for the solver: whiten them.
        wide = effects.transpose(1, 0, 2).reshape(self._rows, -1)
        rows = np.maximum(lengths(wide), 1e-30)
        axes, sizes, _ = np.linalg.svd(wide[:6] / rows[:6, None], full_matrices=False)
        self._whiten = np.diag(np.sqrt(len(caps)) / rows)
        self._whiten[:6, :6] = (axes / np.maximum(sizes, 1e-12)).T @ self._whiten[:6, :6]
        self._effects = self._whiten @ effects
        self._wide = self._whiten @ wide

    def size(self, change: Array) -> float:
        """In m/s: the fuel for it, within a small factor."""
        wanted = self._whiten @ change
        return float(lengths(np.concatenate([wanted[:6], np.maximum(wanted[6:], 0.0)])))

    def _primers(self, multipliers: Array) -> Array:
        result: Array = (multipliers @ self._wide).reshape(*multipliers.shape[:-1], -1, 3)
        return result

    def _grams(self) -> Array:
        final = self._effects[:, :6]
        return (final @ final.transpose(0, 2, 1)).reshape(-1, 36)

    def _least_squares(self, grams: Array, weights: Array, wanted: Array) -> Array:
        """The multipliers for which the burns weight_k * primer_k make the final change."""
        gram, found = (weights @ grams).reshape(*weights.shape[:-1], 6, 6), np.zeros_like(wanted)
        found[..., :6] = np.linalg.solve(gram, wanted[..., :6, None])[..., 0]
        return found

    def guess(self, changes: Array) -> Array:
        """Nearly the best multipliers for each of many changes, by reweighted least squares."""
        wanted, grams = changes @ self._whiten.T, self._grams()
        sizes = np.maximum(lengths(wanted[:, :6]), 1e-30)[:, None]
        caps, weights = self.caps / sizes, np.ones((len(changes), len(self.caps)))
        for _ in range(_REWEIGHTINGS):
            weights += 1e-9 * weights.max(axis=1, keepdims=True) + 1e-30
            multipliers = self._least_squares(grams, weights, wanted / sizes)
            primers = np.maximum(lengths(self._primers(multipliers)), 1e-30)
            weights = np.minimum(weights * primers, caps / primers)
        return multipliers

    def _fill(self, multipliers: Array, changes: Array) -> tuple[Array, Array]:
        """The burns must give y' change, and give the most where the primer is longest.

        Returns the fuel in each segment, in that order, and whether it is enough.
        """
        needs = np.maximum(np.sum(multipliers * (changes @ self._whiten.T), axis=-1), 0.0)[:, None]
        primers = np.atleast_2d(np.maximum(lengths(self._primers(multipliers)), 1e-30))
        order = np.argsort(-primers, axis=1, kind="stable")
        primers = np.take_along_axis(primers, order, axis=1)
        most = np.minimum(primers * self.caps[order], 2.0 * needs)
        given = np.cumsum(most, axis=1)
        fuel = np.clip(needs - (given - most), 0.0, most) / primers
        return fuel, given[:, -1] >= needs[:, 0]

    def bounds(self, multipliers: Array, changes: Array) -> Array:
        """No burns make each change for less. It is infinite where none can make it at all."""
        fuel, enough = self._fill(multipliers, changes)
        return np.where(enough, fuel.sum(axis=1), np.inf)

    def solve(
        self, change: Array, guess: Array | None = None, gap: float = GAP
    ) -> tuple[Array | None, float]:
        """The burns, or None if the caps are too low, and the best bound that was found."""
        count, size = len(self.caps), self.size(change)
        if size < 1e-12:
            return np.zeros((count, 3)), 0.0
        wanted, caps = self._whiten @ change / size, np.minimum(self.caps / size, _MISS_PRICE)
        multipliers = self.guess(change[None])[0] if guess is None else guess
        bound, burns = 0.0, None
        # Burns along every axis, scattered by the golden ratio so as not to follow the orbit
        scattered = np.unique((np.arange(_BATCH) * 0.6180339887 % 1.0 * count).astype(np.intp))
        segments = np.repeat(np.union1d(scattered, [count - 1]), 6)
        directions = np.tile(np.vstack([np.eye(3), -np.eye(3)]), (len(segments) // 6, 1))
        worth = lengths(self._primers(multipliers)) + 1.0  # Of a new direction in each segment
        for _ in range(_ROUNDS):
            bound = max(bound, self.bounds(multipliers, change[None])[0])
            if bound == np.inf:
                break
            if burns is not None and lengths(burns).sum() <= bound * (1.0 + gap):
                break
            if np.count_nonzero(self._fill(multipliers, change[None])[0]) > _LOW_THRUST:
                return self._solve_smoothed(change, bound, gap)
            best = np.argsort(-worth, kind="stable")[:_BATCH]
            best = best[worth[best] > 1e-7]
            if not len(best):
                break
            primers = self._primers(multipliers)[best]
            segments = np.concatenate([segments, best])
            directions = np.vstack([directions, primers / (lengths(primers)[:, None] + 1e-300)])
            solution = self._mix(segments, directions, wanted, caps)
            if solution is None:
                break
            amounts, missed, multipliers, cap_prices = solution
            if missed < 1e-9:
                burns = np.zeros((count, 3))
                np.add.at(burns, segments, size * amounts[:, None] * directions)
            worth = lengths(self._primers(multipliers)) - 1.0 - cap_prices
        return burns, float(bound)

    def _solve_smoothed(
        self, change: Array, bound: float, gap: float
    ) -> tuple[Array | None, float]:
        size, burns = self.size(change), None
        dual = SmoothedDual(self._wide, self.caps / size, self._whiten @ change / size)
        for multipliers, found in dual.path():
            bound = max(bound, self.bounds(multipliers, change[None])[0])
            burns = burns if found is None else size * found
            if bound == np.inf:
                return None, bound
            if burns is not None and lengths(burns).sum() <= bound * (1.0 + gap):
                break
        return burns, float(bound)

    def _mix(
        self, segments: Indices, directions: Array, wanted: Array, caps: Array
    ) -> tuple[Array, float, Array, Array] | None:
        """The amount of each direction, the miss, the multipliers and the price of each cap."""
        count, rows = len(segments), self._rows
        columns = np.einsum("kij,kj->ik", self._effects[segments], directions)
        used, places = np.unique(segments, return_inverse=True)
        sums = csc_array(
            (np.ones(count), (places, np.arange(count))), shape=(len(used), count + 2 * rows)
        )
        # Shortfalls and then excesses. An excess over a least value is free.
        miss_prices = np.concatenate([np.full(rows + 6, _MISS_PRICE), np.zeros(rows - 6)])
        result = linprog(
            np.concatenate([np.ones(count), miss_prices]),
            A_ub=sums,
            b_ub=caps[used],
            A_eq=hstack([csc_array(columns), eye_array(rows), -eye_array(rows)]),
            b_eq=wanted,
            method="highs-ds",
            options={"presolve": False},
        )
        if not result.success:
            return None
        cap_prices = np.zeros(len(caps))
        cap_prices[used] = -result.ineqlin.marginals
        amounts, missed = result.x[:count], result.x[count : count + rows + 6].sum()
        return amounts, missed, result.eqlin.marginals, cap_prices

    def nudge(self, burns: Array, change: Array) -> Array:
        """A small addition that makes a small change, mostly to burns that are under way."""
        sizes = lengths(burns)
        room = np.maximum(1.0 - sizes / np.maximum(self.caps, 1e-300), 0.0)
        weights = sizes * room + 0.02 * sizes.mean() + 1e-30
        multipliers = self._least_squares(self._grams(), weights, self._whiten @ change)
        addition: Array = weights[:, None] * self._primers(multipliers)
        return addition
