"""Runs a list of calls step after step, without leaving compiled code between kernels."""

from __future__ import annotations

import ctypes
from typing import Annotated

import numpy as np

from formation_ros.kernels.kernel import MAX_ARGUMENTS, Call, Calls, StepClock, kernel
from formation_ros.kernels.struct import Array, Rows, Struct, Word
from formation_ros.kernels.vector import inline


class _Entry(Struct):
    function: int  # 0 for a Python call, whose first argument is then its `Wake`
    arguments: Annotated[Array, MAX_ARGUMENTS]


class _Cursor(Struct):
    entries: Rows[_Entry]
    next_entry: int
    stop_step: int


def invoke(entry: _Entry) -> int:
    """Call the entry's kernel. The result is above 0 if it raised."""
    raise NotImplementedError("for compiled code only")


def prefetch(entry: _Entry) -> None:
    """Start loading the entry's arguments. A large fleet does not fit the nearest caches."""
    raise NotImplementedError("for compiled code only")


def wake_step(entry: _Entry) -> int:
    raise NotImplementedError("for compiled code only")


@inline
def set_step(tick: StepClock, step: int) -> None:
    nanoseconds = step * tick.step_ns
    tick.step = step
    tick.time = nanoseconds / 1e9
    tick.stamp = (nanoseconds // 1_000_000_000) | (nanoseconds % 1_000_000_000) << 32


def tick_at(step: int, step_ns: int) -> StepClock:
    tick = StepClock(step_ns=step_ns, dt=step_ns / 1e9)
    set_step(tick, step)
    return tick


@kernel
def _advance(tick: StepClock, cursor: _Cursor) -> None:
    """Work up to `stop_step`, or to a Python call that is due or a kernel that has raised."""
    while tick.step < cursor.stop_step:
        set_step(tick, tick.step)
        index = cursor.next_entry
        while index < len(cursor.entries):
            entry = cursor.entries[index]
            index += 1
            if index + 2 < len(cursor.entries):
                prefetch(cursor.entries[index + 2])
            if tick.skip > 0:
                tick.skip -= 1
            elif entry.function != 0:
                if invoke(entry) > 0:
                    cursor.next_entry = index
                    return
            elif tick.step >= wake_step(entry):
                cursor.next_entry = index
                return
        cursor.next_entry = 0
        tick.step += 1
        if tick.halt != 0:
            return


class Program:
    """Building one compiles its kernels, or loads them from the cache."""

    def __init__(self, calls: Calls, step_ns: int) -> None:
        self.tick = tick_at(0, step_ns)
        self._calls = calls
        self._cursor = _Cursor(entries=Rows(_Entry, len(calls)))
        table = self._cursor.entries.raw.view(np.int64)
        tick = self.tick.address
        for row, call in zip(table, calls, strict=True):
            if isinstance(call, Call):
                words = [call.kernel.address, tick, *(a.address for a in call.arguments)]
            else:
                words = [0, call.wake.address]
            row[: len(words)] = words
        self._unused = Word()  # For the result and the exception, as in `invoke`
        self._addresses = self._unused.address, self._unused.address, tick, self._cursor.address
        prototype = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 4)
        self._advance = prototype(_advance.address)

    def run(self, first_step: int, count: int = 1) -> int:
        """Run `count` steps, or fewer if a kernel halts the run. Returns how many ran."""
        self.tick.step = first_step
        self._cursor.stop_step = first_step + count
        self._cursor.next_entry = 0
        while True:
            self._advance(*self._addresses)
            if self._cursor.next_entry == 0:
                return self.tick.step - first_step
            call = self._calls[self._cursor.next_entry - 1]
            if isinstance(call, Call):
                raise RuntimeError(f"the kernel {call.kernel.function.__name__} raised an error")
            call.function(self.tick)
