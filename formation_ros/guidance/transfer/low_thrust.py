"""The least fuel when the thrust is at its limit in hundreds of segments or more.

The simplex method then takes minutes, as it changes one segment at a time. Here the switch from
coasting to full thrust, at a primer of length 1, is smoothed. That leaves a convex function of
the few multipliers alone, which Newton's method minimises while the smoothing shrinks.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formation_ros.kernels.struct import Array

_WIDTHS = 0.25 ** np.arange(10)  # Of the switch
_NEWTON_STEPS = 40
_MET = 1e-7  # The miss, where a unit change costs about one


class SmoothedDual:
    """`wide` has a row for each multiplier and three columns for each segment."""

    def __init__(self, wide: Array, caps: Array, wanted: Array) -> None:
        self._wide, self._caps, self._wanted = wide, caps, wanted
        self._barrier = 0.1 / len(wanted)  # Keeps the multipliers of least values above zero

    def _primers(self, y: Array, width: float) -> tuple[Array, Array, Array, Array]:
        primers = (y @ self._wide).reshape(-1, 3)
        size = np.sqrt(np.einsum("ki,ki->k", primers, primers)) + 1e-9
        below, above = (np.sqrt((size + side) ** 2 + width**2) for side in (-1.0, 1.0))
        return primers / size[:, None], size, below, above

    def _value(self, y: Array, width: float) -> float:
        if (y[6:] <= 0.0).any():
            return np.inf
        _, _, below, above = self._primers(y, width)
        barrier = self._barrier * width * np.log(y[6:]).sum()
        return float(self._caps @ (0.5 * (below + above) - 1.0) - y @ self._wanted - barrier)

    def _slopes(self, y: Array, width: float) -> tuple[Array, Array, Array]:
        """The burns, by how much they miss, and how that changes with the multipliers."""
        directions, size, below, above = self._primers(y, width)
        amounts = 0.5 * self._caps * ((size - 1.0) / below + (size + 1.0) / above)
        growth = 0.5 * self._caps * width**2 * (below**-3 + above**-3)
        burns, turning = amounts[:, None] * directions, amounts / size
        along = np.einsum("ikj,kj->ik", self._wide.reshape(len(y), -1, 3), directions)
        curvature = (self._wide * np.repeat(turning, 3)) @ self._wide.T
        curvature += (along * (growth - turning)) @ along.T
        miss = self._wide @ burns.ravel() - self._wanted
        miss[6:] -= self._barrier * width / y[6:]
        curvature[6:, 6:] += np.diag(self._barrier * width / y[6:] ** 2)
        return burns, miss, curvature

    def path(self) -> Iterator[tuple[Array, Array | None]]:
        """Ever better multipliers, and burns whenever these make the change."""
        y = np.concatenate([np.zeros(6), np.full(len(self._wanted) - 6, 1e-3)])
        for width in _WIDTHS:
            for _ in range(_NEWTON_STEPS):
                burns, miss, curvature = self._slopes(y, width)
                if np.abs(miss).max() < _MET:
                    yield y, burns
                    break
                step, now = -np.linalg.solve(curvature, miss), self._value(y, width)
                for _ in range(40):
                    if self._value(y + step, width) <= now + 0.1 * miss @ step + 1e-12:
                        break
                    step *= 0.5
                y = y + step
                yield y, None
