"""Runs parts through a timeline. Both engines step their parts with this.

At a change, the parts that it concerns are built anew from the changed settings, and take over
the state of the old ones.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from formation_ros.kernels.carry_over import carry_over
from formation_ros.kernels.kernel import Calls
from formation_ros.kernels.program import Program
from formation_ros.runtime.assembly import Slot, build_part, slots
from formation_ros.runtime.graph import Part
from formation_ros.scenario.schema import Scenario
from formation_ros.scenario.timeline import Change

# Default gains and the filter's tuning follow the noise and the limits.
_ROLES = {
    "controller": ("controller",),
    "sensors": ("sensors", "navigation", "controller"),
    "actuators": ("plant", "navigation", "controller"),
}


class PartProgram:
    """Like a `Program`, for these parts and then the calls in `last`."""

    def __init__(self, parts: Sequence[Part], last: Calls | None = None) -> None:
        self._parts, self._last = {part.name: part for part in parts}, last or []
        self._made: set[tuple[str, int, int]] = set()  # Part, entry and follower
        self.follow(parts[0].bus.scenario)
        self._link()

    def follow(self, scenario: Scenario) -> None:
        """Take up a scenario whose timeline has grown. An entry that is overdue acts at once."""
        self._scenario = scenario
        self._pending = sorted(
            (change.step + _lag(slot), slot.name, change.entry, change.follower)
            for change, slot in concerned(scenario, scenario.changes)
            if slot.name in self._parts
            and (slot.name, change.entry, change.follower) not in self._made
        )

    def run(self, first_step: int, count: int = 1) -> int:
        """Run `count` steps, or fewer if a kernel halts the run. Returns how many ran."""
        if not self._pending:
            return self._program.run(first_step, count)
        step, end = first_step, first_step + count
        while step < end and not self._program.tick.halt:
            self._make_changes(step)
            stop = min(self._pending[0][0], end) if self._pending else end
            step += self._program.run(step, stop - step)
        return step - first_step

    def _make_changes(self, step: int) -> None:
        if not self._pending or self._pending[0][0] > step:
            return
        due = [item[1:] for item in self._pending if item[0] <= step]
        self._pending = self._pending[len(due) :]
        self._made.update(due)
        settings = {lag: self._scenario.at_step(step - lag) for lag in (0, 1)}
        for name in dict.fromkeys(name for name, _, _ in due):
            part, slot = self._parts[name], Slot.named(name)
            before = build_part(part.bus.sharing(part.bus.scenario), slot)
            after = build_part(part.bus.sharing(settings[_lag(slot)]), slot)
            carry_over(part.calls, before.calls, after.calls)
            part.calls, part.bus = after.calls, after.bus
        self._link()

    def _link(self) -> None:
        calls = [call for part in self._parts.values() for call in part.calls]
        self._program = Program(calls + self._last, self._scenario.step_ns)


def _lag(slot: Slot) -> int:
    """At step k a plant flies the command of step k - 1, so it keeps that step's limits."""
    return int(slot.role == "plant")


def concerned(scenario: Scenario, changes: Sequence[Change]) -> Iterator[tuple[Change, Slot]]:
    """Each change, with each part that it alters."""
    if not changes:
        return
    present = set(slots(scenario))
    avoiding = [Slot("controller", f.name) for f in scenario.followers if f.avoidance]
    for change in changes:
        roles = {role for section in change.sections for role in _ROLES[section]}
        found = {Slot(role, change.settings.name) for role in roles}
        if change.sections != {"controller"}:  # They allow for its thrust and its noise
            found.update(avoiding)
        yield from ((change, slot) for slot in sorted(found & present))
