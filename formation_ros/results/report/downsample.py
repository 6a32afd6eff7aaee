"""Shrinks a run of any length as it streams past. Samples may repeat or come out of order."""

import math

import numpy as np
from numpy.typing import NDArray

from formation_ros.kernels.struct import Array

Indexes = NDArray[np.int64]


class Envelope:
    """The least and the greatest value in each stretch of steps, so that no peak is lost."""

    def __init__(self, lines: int, steps: range, stretches: int) -> None:
        self._first = steps.start
        self.stride = math.ceil(len(steps) / stretches)
        firsts = np.arange(steps.start, steps.stop, self.stride)
        self.middle_steps = (firsts + np.minimum(firsts + self.stride - 1, steps[-1])) / 2
        self.low = np.full((lines, len(firsts)), np.nan)
        self.high = self.low.copy()

    def add(self, lines: Indexes | int, steps: Indexes, values: Array) -> None:
        """The three arguments broadcast against each other."""
        cells = (lines * self.low.shape[1] + (steps - self._first) // self.stride).ravel()
        values = np.where(np.isfinite(values), values, np.nan).ravel()
        np.fmin.at(self.low.reshape(-1), cells, values)
        np.fmax.at(self.high.reshape(-1), cells, values)

    def add_table(self, steps: Indexes, values: Array) -> None:
        """`values` has a row for each line and a column for each step."""
        self.add(np.arange(len(values))[:, None], steps, values)


class Frames:
    """Whole rows at evenly spaced steps and at the last. In a gap, the newest before it."""

    def __init__(self, lines: int, words: int, steps: range, count: int) -> None:
        self._first = steps.start
        self._stride = stride = max(1, math.ceil((len(steps) - 1) / (count - 1)))
        self.steps = np.minimum(np.arange(steps.start, steps[-1] + stride, stride), steps[-1])
        self._rows = np.full((lines, len(self.steps), words), np.nan)
        self._held = np.full(lines * len(self.steps), -1, np.int64)

    def add(self, lines: Indexes, steps: Indexes, rows: Array) -> None:
        frames = -((self._first - steps) // self._stride)
        cells = lines * len(self.steps) + frames
        np.maximum.at(self._held, cells, steps)
        newest = self._held[cells] == steps
        self._rows[lines[newest], frames[newest]] = rows[newest]

    @property
    def rows(self) -> Array:
        """By line and frame."""
        own = np.where(self._held.reshape(-1, len(self.steps)) >= 0, range(len(self.steps)), 0)
        newest = np.maximum.accumulate(own, axis=1)
        return self._rows[np.arange(len(newest))[:, None], newest]


class Meeting:
    """Brings together the rows that several topics have for one step."""

    _WAITING_WORDS = 200_000

    def __init__(self, lines: int, words: int) -> None:
        self._patience = max(20, self._WAITING_WORDS // (lines * words))  # Steps
        self._steps = np.empty(0, np.int64)
        self._table = np.empty((lines, 0, words))

    def add(self, lines: Indexes, steps: Indexes, rows: Array) -> tuple[Indexes, Array]:
        """The steps that were open, and their rows by line and step: NaN where one is to come."""
        known = np.union1d(self._steps, steps)
        table = np.full((len(self._table), len(known), rows.shape[1]), np.nan)
        table[:, np.searchsorted(known, self._steps)] = self._table
        table[lines, np.searchsorted(known, steps)] = rows
        waiting = np.isnan(table[..., 0]).any(axis=0)
        waiting &= known > steps.min(initial=2**62) - self._patience
        self._steps, self._table = known[waiting], table[:, waiting]
        return known, table


def norms(vectors: Array) -> Array:
    lengths: Array = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return lengths
