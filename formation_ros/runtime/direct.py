"""The direct engine: all parts in one process, without ROS."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from formation_ros.core.errors import RunError, SettingError
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.struct import Array, Rows, Struct, Word, words_of
from formation_ros.runtime.assembly import build_parts, step_topics
from formation_ros.runtime.changes import PartProgram
from formation_ros.scenario.schema import Scenario

_CALLS_PER_CHUNK = 200_000  # Some tens of milliseconds, so that Ctrl-C and progress stay prompt
_WORDS_PER_CHUNK = 500_000


class _Source(Struct):
    data: Rows[Word]


class _Tape(Struct):
    sources: Rows[_Source]
    data: Rows[Word]
    used: int


@kernel
def _tape(tick: StepClock, tape: _Tape) -> None:
    """Append this step's messages to the tape."""
    used = tape.used
    for index in range(len(tape.sources)):
        words = tape.sources[index].data
        for i in range(len(words)):
            tape.data[used + i].value = words[i].value
        used += len(words)
    tape.used = used


class DirectRun:
    """Building one checks the scenario and compiles its kernels; `fly` then does the steps.

    `on_rows` gets, chunk by chunk, one row for each step with the messages of `topics`
    side by side. The rows are overwritten after it returns.
    """

    def __init__(self, scenario: Scenario, on_rows: Callable[[Array], None] | None = None) -> None:
        refuse_ros_only(scenario)
        self.scenario = scenario
        self._parts = build_parts(scenario)
        self._on_rows = on_rows
        self.bus = self._parts[0].bus
        last: Calls = []
        self._chunk_steps = max(1, _CALLS_PER_CHUNK // sum(len(p.calls) for p in self._parts))
        if on_rows:
            buffers = [self.bus.buffer(topic) for topic in step_topics(scenario)]
            self._row_words = sum(buffer.words for buffer in buffers)
            self._chunk_steps = max(1, min(self._chunk_steps, _WORDS_PER_CHUNK // self._row_words))
            words = Rows(Word, self._chunk_steps * self._row_words)
            self._tape = _Tape(sources=Rows(_Source, len(buffers)), data=words)
            for source, buffer in zip(self._tape.sources, buffers, strict=True):
                source.data = words_of(buffer)
            last.append(_tape.bind(self._tape))
        self._program = PartProgram(self._parts, last)

    def fly(
        self,
        on_progress: Callable[[int], None] | None = None,
        on_event: Callable[[dict[str, Any]], None] | None = None,
        keep_interrupted: bool = False,
    ) -> dict[str, Any]:
        """Returns the summary, also of a run that failed. A `RunError` from a callback stops it."""
        monitor, total = self._parts[-1].backend, self.scenario.steps + 1
        step, failure, started = 0, None, time.perf_counter()
        try:
            while step < total and failure is None:
                try:
                    step += self._program.run(step, min(self._chunk_steps, total - step))
                finally:
                    self._hand_over(on_event)
                failure = monitor.failure()
                if on_progress:
                    on_progress(step - 1)
        except RunError as error:
            failure = str(error)
        except KeyboardInterrupt:
            if not keep_interrupted:
                raise
            failure = "interrupted"
        finally:
            wall_s = time.perf_counter() - started
            for part in self._parts:
                for close in part.on_close:
                    close()
        summary: dict[str, Any] = monitor.summary("direct", wall_s, failure)
        return summary

    def _hand_over(self, on_event: Callable[[dict[str, Any]], None] | None) -> None:
        if self._on_rows and self._tape.used:
            rows = self._tape.data.raw[: self._tape.used].reshape(-1, self._row_words)
            self._tape.used = 0
            self._on_rows(rows)
        for part in self._parts:
            while part.events:
                event = part.events.pop(0)
                if on_event:
                    on_event(event)


def refuse_ros_only(scenario: Scenario) -> None:
    for index, follower in enumerate(scenario.followers):
        if follower.controller.type == "external":
            message = "an external controller is a ROS node. Use --engine ros"
            raise SettingError(message, "followers", index, "controller")
        if follower.plant.is_hardware:
            message = "hardware runs on the wall clock. Use --engine ros, or a simulated plant"
            raise SettingError(message, "followers", index, "plant")
    if scenario.mission.realtime:
        raise SettingError("the direct engine has no wall clock. Use --engine ros", "realtime")
