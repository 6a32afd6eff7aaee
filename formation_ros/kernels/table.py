"""Turns a list of calls into the table of addresses that a `Program` works through."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from formation_ros.kernels.compiler.entry import BRANCH, LANES, PYTHON_CALL, Entry
from formation_ros.kernels.grouping import grouped, overlaps_itself
from formation_ros.kernels.kernel import Call, Calls, PythonCall, When
from formation_ros.kernels.struct import Rows
from formation_ros.kernels.switches import wide_form

WORTH_GROUPING = 1000  # Steps; sorting the calls costs about as much as a few hundred
_BLOCK_START, _BLOCK_END = (Entry.fields[name].offset for name in ("block_start", "block_end"))


class Table:
    def __init__(self, calls: Calls, tick: int, steps: int) -> None:
        self.calls: Calls = []  # For each entry, what it runs
        self._tick, self._steps = tick, steps
        self._rows: list[list[int]] = []
        self._lanes: list[NDArray[np.int64]] = []
        self._stood_for: list[tuple[list[int], list[Call]]] = []  # With their wide kernel's row
        self._add_all(calls)
        self.count = len(self._rows)
        for row, some in self._stood_for:
            row[_BLOCK_START], row[_BLOCK_END] = len(self._rows), len(self._rows) + len(some)
            self._add_plain(some)
        words = np.array(self._rows, np.int64).view(np.float64)
        self.entries = Rows(Entry, len(self._rows), words)

    def _add_all(self, calls: Calls) -> None:
        for item in grouped(calls) if self._steps >= WORTH_GROUPING else calls:
            if isinstance(item, list):
                self._add_group(item)
            elif isinstance(item, Call):
                self._add_plain([item])
            elif isinstance(item, PythonCall):
                self._add(item, PYTHON_CALL, item.wake.address)
            else:
                row = self._add(item, BRANCH, item.switch.address)
                self._add_all(item.calls)
                row[_BLOCK_END] = len(self._rows)

    def _add_group(self, calls: list[Call]) -> None:
        kernel, addresses = calls[0].kernel, [self._addresses(call) for call in calls]
        alone, wide = len(calls) == 1, None
        if kernel.is_wide and not (alone and overlaps_itself(calls[0])):
            shared = [len(set(column)) == 1 for column in zip(*addresses, strict=True)]
            wide = kernel.wide_address(wide_form(calls, shared), len(calls) * self._steps)
        tables = self._lane_tables(addresses) if wide else range(0)
        for first in range(0, len(calls), LANES):
            some = calls[first : first + LANES]
            if wide and (len(some) > 1 or alone):
                self._stood_for.append((self._add(some[0], wide, tables[first // LANES]), some))
            else:
                self._add_plain(some)

    def _add_plain(self, calls: list[Call]) -> None:
        for call in calls:
            self._add(call, call.kernel.address, *self._addresses(call))

    def _lane_tables(self, addresses: list[list[int]]) -> range:
        """Where each four calls' addresses are, argument by argument.

        Spare lanes repeat the last call, which is harmless as all read before any writes.
        A spare table follows, for the last four to look ahead to.
        """
        padded = np.array(addresses + addresses[-1:] * (-len(addresses) % LANES + LANES), np.int64)
        tables = padded.reshape(-1, LANES, len(addresses[0])).transpose(0, 2, 1).copy()
        self._lanes.append(tables)
        return range(tables.ctypes.data, tables.ctypes.data + tables.nbytes, tables[0].nbytes)

    def _addresses(self, call: Call) -> list[int]:
        return [self._tick, *(argument.address for argument in call.arguments)]

    def _add(self, call: Call | PythonCall | When, function: int, *arguments: int) -> list[int]:
        row = [function, *arguments] + [0] * (Entry.words - 1 - len(arguments))
        self._rows.append(row)
        self.calls.append(call)
        return row
