"""Runs a list of calls step after step, without leaving compiled code between kernels."""

from __future__ import annotations

import ctypes

from formation_ros.kernels.compiler.entry import (
    ALL_DONE,
    BRANCH,
    Entry,
    first_word,
    invoke,
    prefetch,
)
from formation_ros.kernels.compiler.failure import kernel_error
from formation_ros.kernels.compiler.options import interpreting
from formation_ros.kernels.kernel import Call, Calls, OutsideCall, PythonCall, StepClock, kernel
from formation_ros.kernels.struct import Rows, Struct, Word
from formation_ros.kernels.table import Table
from formation_ros.kernels.vector import inline

_CACHED = 200  # Entries; the structs of fewer stay in the nearest cache
REST = 16  # Steps for which a wide kernel is not tried, after its calls have gone different ways


class Cursor(Struct):
    entries: Rows[Entry]
    count: int  # Of a step. The plain calls that wide kernels stand for follow, out of the way
    next_entry: int
    stop_step: int
    error: Word


_NEXT_ENTRY = Cursor.fields["next_entry"].offset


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


@inline
def _run_wide(tick: StepClock, cursor: Cursor, after: int) -> int:
    """The entry before `after`, or else its plain calls. If one raises, the entry after that."""
    entry = cursor.entries[after - 1]
    if not 0 < entry.rest_until - tick.step <= REST:
        status = invoke(entry, cursor.error)
        if status == ALL_DONE:
            return 0
        if status > 0:
            return after
        entry.rest_until = tick.step + REST
    for index in range(entry.block_start, entry.block_end):
        if invoke(cursor.entries[index], cursor.error) > 0:
            return index + 1
    return 0


@kernel
def advance(tick: StepClock, cursor: Cursor) -> None:
    """Work up to `stop_step`, or to a Python call that is due or a kernel that has raised."""
    while tick.step < cursor.stop_step:
        set_step(tick, tick.step)
        index = cursor.next_entry
        while index < cursor.count:
            entry = cursor.entries[index]
            index += 1
            if entry.function > BRANCH:
                if entry.block_end == 0:
                    if index + 2 < cursor.count > _CACHED:
                        prefetch(cursor.entries[index + 2])
                    failed = index if invoke(entry, cursor.error) > 0 else 0
                else:
                    failed = _run_wide(tick, cursor, index)
                if failed != 0:
                    cursor.next_entry = failed
                    return
            elif entry.function == BRANCH:
                if first_word(entry) == 0:
                    index = entry.block_end
            elif tick.step >= first_word(entry):
                cursor.next_entry = index
                return
        cursor.next_entry = 0
        tick.step += 1
        if tick.halt != 0:
            return


class Program:
    """Building one compiles its kernels, or loads them from the cache.

    If it is told of enough `steps` ahead, it does four calls of a kernel at once where it can.
    """

    def __init__(self, calls: Calls, step_ns: int, steps: int = 0) -> None:
        self.tick = tick_at(0, step_ns)
        self._calls, self._interpreted = calls, interpreting()
        if not self._interpreted:
            self._link(steps)

    def _link(self, steps: int) -> None:
        tick = self.tick.address
        self._table = Table(self._calls, tick, steps)
        self._flat = self._table.calls
        self.cursor = Cursor(entries=self._table.entries, count=self._table.count)
        self._cursor_words = self.cursor.raw.data.cast("B").cast("q")  # Quicker than its fields
        self._unused = Word()  # For the result and the exception, as in `invoke`
        self._addresses = self._unused.address, self._unused.address, tick, self.cursor.address
        prototype = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 4)
        self._advance = prototype(advance.address)

    def run(self, first_step: int, count: int = 1) -> int:
        """Run `count` steps, or fewer if a kernel halts the run. Returns how many ran."""
        if self._interpreted:
            return self._interpret(first_step, count)
        self.tick.step = first_step
        self.cursor.stop_step = first_step + count
        self.cursor.next_entry = 0
        self._advance(*self._addresses)
        self.resume()
        return self.tick.step - first_step

    def resume(self) -> None:
        """Finish a run of `advance` that has stopped for Python or for an error."""
        while entry := self._cursor_words[_NEXT_ENTRY]:
            call = self._flat[entry - 1]
            if isinstance(call, Call):
                raise self._failure(call)
            assert isinstance(call, PythonCall)
            call.function(self.tick)
            self._advance(*self._addresses)

    def _failure(self, call: Call) -> BaseException:
        if isinstance(call, OutsideCall):
            return call.failure(self.tick)
        name, address = call.kernel.function.__name__, self.cursor.error.value
        return kernel_error(address, name, self.tick.step, lambda: call.interpret(self.tick))

    def _interpret(self, first_step: int, count: int) -> int:
        for done in range(count):
            set_step(self.tick, first_step + done)
            for call in self._calls:
                call.interpret(self.tick)
            self.tick.step += 1
            if self.tick.halt != 0:
                return done + 1
        return count
