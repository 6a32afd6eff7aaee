"""A bag step by step, and the comparison of live commands with the recorded ones."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from formation_ros.kernels.messages import Command, LeaderState, Measurement, step_of
from formation_ros.kernels.vector import norm
from formation_ros.results.bag.gaps import Gaps, describe_gaps, is_in
from formation_ros.results.bag.reader import Bag
from formation_ros.results.summary import number
from formation_ros.runtime.assembly import controller_inputs
from formation_ros.scenario.schema import Scenario
from formation_ros.vehicle.rigid_body import force_in_hill

DIFFERS, NOT_COMPARABLE = 3, 4  # Exit codes
# Round-off is this share of a follower's largest command, plus the last bits of gravity.
_ROUND_OFF = 1e-9
_ACCELERATION_BITS = 1e-14  # m/s^2
_TORQUE_BITS = 1e-15  # N m


class Holes(NamedTuple):
    """What a bag lacks of a replay's needs."""

    inputs: Gaps  # A step that lacks one of these is not replayed
    commands: Gaps  # These are computed, and have nothing to be compared with

    @classmethod
    def of(cls, bag: Bag, scenario: Scenario) -> Holes:
        inputs, commands = bag.gaps(controller_inputs(scenario)), bag.gaps(_commands(scenario))
        # On the wall clock, a command may be missing because its controller skipped the step.
        return cls(inputs | commands, {}) if scenario.mission.realtime else cls(inputs, commands)

    @property
    def first(self) -> float:
        """From this step on, a law or filter with memory has not seen what the recorded one saw."""
        return min((gaps[0].start for gaps in self.inputs.values()), default=math.inf)


def _commands(scenario: Scenario) -> list[str]:
    return [f"/{name}/command" for name in scenario.index]


def replayed_steps(bag: Bag, scenario: Scenario) -> Iterator[tuple[int, dict[str, bytes]]]:
    """Each step that has all its inputs, in order and once, with the commands that it has."""
    holes, topics = Holes.of(bag, scenario), {*controller_inputs(scenario), *_commands(scenario)}
    due = (
        (step, len(topics) - _count(holes.commands.values(), step))
        for step in range(bag.first_step, bag.last_step + 1)
        if not _count(holes.inputs.values(), step)
    )
    waiting: dict[int, dict[str, bytes]] = {}
    step, size = next(due, (-1, 0))
    for topic, cdr in bag.messages(topics):
        own = step_of(cdr)
        if step <= own <= bag.last_step and not _count(holes.inputs.values(), own):
            waiting.setdefault(own, {}).setdefault(topic, cdr)
        while step >= 0 and len(waiting.get(step, ())) == size:
            yield step, waiting.pop(step)
            step, size = next(due, (-1, 0))
        if step < 0:
            return


def _count(gaps: Collection[list[range]], step: int) -> int:
    return sum(is_in(own, step) for own in gaps)


class Comparison:
    """`result` has the differences past the tolerance, apart for those after the first hole."""

    def __init__(self, scenario: Scenario, tolerance: float | None, first_hole: float) -> None:
        self._scenario, self._tolerance, self._first_hole = scenario, tolerance, first_hole
        self._commands = 0
        self._groups: dict[str, dict[str, Any]] = {}
        # By follower: the largest recorded force and torque, and the largest differences
        self._peaks = {name: [0.0, 0.0] for name in scenario.index}
        self._differences: dict[tuple[str, str], list[float]] = {}

    def add(
        self, name: str, recorded: Command, live: Command, leader: LeaderState, state: Measurement
    ) -> None:
        self._commands += 1
        _keep_largest(self._peaks[name], (norm(recorded.force), norm(recorded.torque_body)))
        compared = slice(Command.fields["force"].offset, Command.fields["status"].offset)
        if recorded.raw[compared].tobytes() == live.raw[compared].tobytes():
            return
        a, b, same_frame = recorded.force, live.force, recorded.frame == live.frame
        if not same_frame:
            a, b = (
                force_in_hill(c.force, c.frame, leader, state.attitude) for c in (recorded, live)
            )
        sizes = norm(a - b), norm(recorded.torque_body - live.torque_body)
        measurable = same_frame and math.isfinite(sum(sizes))
        kind = "after_hole" if live.step >= self._first_hole else "different"
        if measurable and self._tolerance is not None and max(sizes) <= self._tolerance:
            kind = "tolerated"
        if kind not in self._groups:
            force, torque = (size if math.isfinite(size) else None for size in sizes)
            first = {"step": live.step, "time_s": live.step * self._scenario.step_ns / 1e9}
            group = self._groups.setdefault(kind, {**first, "count": 0, "largest": [0.0, 0.0]})
            group.update(follower=name, force_n=force, torque_nm=torque, other_frame=not same_frame)
        self._groups[kind]["count"] += 1
        _keep_largest(self._groups[kind]["largest"], sizes)
        own = self._differences.setdefault((kind, name), [0.0, 0.0])
        own[:] = map(max, own, sizes) if measurable else (math.inf, math.inf)

    @property
    def result(self) -> dict[str, Any]:
        for group in self._groups.values():
            group["round_off"] = True
        for (kind, name), (force, torque) in self._differences.items():
            mass = self._scenario.followers[self._scenario.index[name]].mass
            peak_force, peak_torque = self._peaks[name]
            small = force <= _ROUND_OFF * peak_force + _ACCELERATION_BITS * mass
            small &= torque <= _ROUND_OFF * peak_torque + _TORQUE_BITS
            self._groups[kind]["round_off"] &= small
        return {"commands": self._commands, "tolerance": self._tolerance, **self._groups}


def _keep_largest(largest: list[float], sizes: tuple[float, float]) -> None:
    largest[:] = (max(old, new) if math.isfinite(new) else old for old, new in zip(largest, sizes))


def judge(result: dict[str, Any], holes: Holes, namespace: str = "") -> tuple[int, str]:
    """The exit code, and the verdict in words."""
    count, tolerated = result["commands"], result.get("tolerated")
    different, after_hole = result.get("different"), result.get("after_hole")
    lacking = holes.inputs | holes.commands
    lines = []
    if different:
        lines += _differences(different, count, "commands differ")
    elif after_hole:
        lines.append(
            f"cannot be compared from step {holes.first:.0f} on: a law or filter with memory needs "
            "every input. Nothing differs before that step"
        )
        lines += _differences(after_hole, count, "commands do not match")
    elif tolerated:
        cause = ", which is only round-off" if tolerated["round_off"] else ""
        lines.append(
            f"within the tolerance of {result['tolerance']:g}: {tolerated['count']} of {count} "
            f"commands differ, by at most {_largest(tolerated)}{cause}"
        )
    elif lacking:
        lines.append(f"the {count} commands that can be compared match the recording, bit for bit")
    else:
        lines.append(f"identical: all {count} commands match the recording, bit for bit")
    if different and after_hole:
        lines.append(f"{after_hole['count']} more do not match after the first missing input")
    if lacking:
        lack = describe_gaps(lacking, namespace)
        lines.append(f"some commands cannot be compared, as the bag lacks {lack}")
    return DIFFERS if different else NOT_COMPARABLE if after_hole else 0, "\n".join(lines)


def _differences(group: dict[str, Any], count: int, what: str) -> list[str]:
    lines = [
        f"first difference at step {group['step']} ({group['time_s']:g} s), {group['follower']}: "
        f"force differs by {number(group['force_n'])} N, torque by {number(group['torque_nm'])} N*m"
        + ", and the force is in another frame"
        * group["other_frame"],
        f"{group['count']} of {count} {what}, by at most {_largest(group)}",
    ]
    if group["round_off"]:
        enough = 10.0 ** math.ceil(math.log10(max(*group["largest"], _TORQUE_BITS)) + 1.0)
        lines.append(
            "that is only round-off, as another processor or maths library gives. "
            f"--tolerance {enough:g} accepts it"
        )
    return lines


def _largest(group: dict[str, Any]) -> str:
    return "{} N and {} N*m".format(*map(number, group["largest"]))
