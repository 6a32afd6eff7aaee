"""Flies several built runs as one program, so that small fleets fill the wide kernels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from formation_ros.core.errors import RunError
from formation_ros.kernels.compiler.entry import LANES
from formation_ros.kernels.grouping import depends_on
from formation_ros.kernels.kernel import Call, Calls, OutsideCall, When, flattened
from formation_ros.kernels.program import Program
from formation_ros.kernels.struct import Struct
from formation_ros.runtime.direct import DirectRun

GROUP = 2 * LANES  # Runs; with more, their structs no longer fit the nearer caches
_LARGEST = 4 * LANES  # Followers; a larger fleet fills the lanes by itself


def can_join(run: DirectRun) -> bool:
    """Only kernels of ours, as their order among the runs must not matter."""
    calls = (call for part in run.parts for call in flattened(part.calls))
    others = [c for c in calls if not isinstance(c, Call | When) or isinstance(c, OutsideCall)]
    small = len(run.scenario.followers) <= _LARGEST
    return small and not run.scenario.timeline and others == [run.monitor.digest.call]


class Together:
    """The runs may differ in noise and true bodies alone. `flights` is as for `DirectRun`."""

    def __init__(self, runs: Sequence[DirectRun], flights: int) -> None:
        self.runs, self._steps = runs, runs[0].scenario.steps + 1
        first, *others = runs
        parts = [[part.calls for part in first.parts], *(_led_by(first, run) for run in others)]
        calls = [call for alike in zip(*parts, strict=True) for own in alike for call in own]
        self._program = Program(calls, runs[0].scenario.step_ns, flights * self._steps)

    def fly(self) -> list[dict[str, Any]] | None:
        """The summaries, or None if one run failed. That stops all, so each must then fly alone."""
        self._program.tick.halt = 0
        try:
            self._program.run(0, self._steps)
        except RunError:
            return None
        if self._program.tick.halt:
            return None
        return [run.monitor.summary("direct", 0.0, None) for run in self.runs]


def _led_by(first: DirectRun, run: DirectRun) -> list[Calls]:
    """The calls of each part. The leaders fly alike, so the first run's serves all if it can."""
    (leader,) = (part for part in run.parts if part.name == "/leader")
    led = [
        [] if part is leader else _swapped(part.calls, run.bus.leader, first.bus.leader)
        for part in run.parts
    ]
    # With a full sky, the plants take more from the leader's calls than its state.
    still_needed = depends_on([call for calls in led for call in calls], leader.calls)
    return [part.calls for part in run.parts] if still_needed else led


def _swapped(calls: Calls, old: Struct, new: Struct) -> Calls:
    swapped: Calls = []
    for call in calls:
        if isinstance(call, Call):
            call = call.kernel.bind(*(new if given is old else given for given in call.arguments))
        elif isinstance(call, When):
            call = replace(call, calls=_swapped(call.calls, old, new))
        swapped.append(call)
    return swapped
