"""A bag step by step, and the comparison of live commands with the recorded ones."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import Any

from formation_ros.kernels.messages import Command, LeaderState, Measurement, step_of
from formation_ros.kernels.vector import norm
from formation_ros.results.bag.reader import Bag
from formation_ros.results.summary import number
from formation_ros.vehicle.rigid_body import force_in_hill


def complete_steps(bag: Bag, topics: Collection[str]) -> Iterator[tuple[int, dict[str, bytes]]]:
    """Each step that has a message on every topic, in order and once."""
    open_steps: dict[int, dict[str, bytes]] = {}
    done = -1
    for topic, cdr in bag.messages(topics):
        step = step_of(cdr)
        if step <= done:
            continue
        messages = open_steps.setdefault(step, {})
        messages.setdefault(topic, cdr)
        if len(messages) == len(topics):
            # Each topic is recorded in order, so an earlier step's gap will never be filled.
            open_steps = {later: m for later, m in open_steps.items() if later > step}
            done = step
            yield step, messages


class Comparison:
    def __init__(self, step_ns: int) -> None:
        self._step_ns = step_ns
        self.result: dict[str, Any] = {
            "commands": 0,
            "different": 0,
            "first": None,
            "largest_force_n": 0.0,
            "largest_torque_nm": 0.0,
        }

    def add(
        self, name: str, recorded: Command, live: Command, leader: LeaderState, state: Measurement
    ) -> None:
        result = self.result
        result["commands"] += 1
        compared = slice(Command.fields["force"].offset, Command.fields["status"].offset)
        if recorded.raw[compared].tobytes() == live.raw[compared].tobytes():
            return
        a, b = recorded.force, live.force
        if recorded.frame != live.frame:
            a, b = (
                force_in_hill(c.force, c.frame, leader, state.attitude) for c in (recorded, live)
            )
        force, torque = (
            size if math.isfinite(size) else None
            for size in (norm(a - b), norm(recorded.torque_body - live.torque_body))
        )
        result["different"] += 1
        result["largest_force_n"] = max(result["largest_force_n"], force or 0.0)
        result["largest_torque_nm"] = max(result["largest_torque_nm"], torque or 0.0)
        if result["first"] is None:
            when = {"step": live.step, "time_s": live.step * self._step_ns / 1e9}
            result["first"] = {**when, "follower": name, "force_n": force, "torque_nm": torque}


def describe_comparison(result: dict[str, Any]) -> str:
    first = result["first"]
    if first is None:
        return f"identical: all {result['commands']} commands match the recording, bit for bit"
    return (
        f"first difference at step {first['step']} ({first['time_s']:g} s), {first['follower']}: "
        f"force differs by {number(first['force_n'])} N, "
        f"torque by {number(first['torque_nm'])} N*m\n"
        f"{result['different']} of {result['commands']} commands differ, by at most "
        f"{number(result['largest_force_n'])} N and {number(result['largest_torque_nm'])} N*m"
    )
