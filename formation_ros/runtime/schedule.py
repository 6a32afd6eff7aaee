"""Turns formations and their start times into what each follower flies, and when.

Plans start from the references and the leader's ephemeris, never from the truth, so they
depend on the scenario and the requests alone.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from formation_ros.core.errors import SettingError
from formation_ros.core.settings import suggestion
from formation_ros.core.text import printable
from formation_ros.guidance.base import GuidanceSettings
from formation_ros.guidance.transfer.model import Orbit
from formation_ros.guidance.transfer.pieces import set_from_pieces
from formation_ros.guidance.transfer.plan import HillState, Task, Transfer, plan, shortest_steps
from formation_ros.kernels.messages import LeaderState, Reference
from formation_ros.kernels.program import tick_at
from formation_ros.runtime.graph import in_section
from formation_ros.runtime.start import guidance_of
from formation_ros.scenario.schema import Scenario


@dataclass(frozen=True)
class Order:
    formation: int  # Its place in the scenario's list
    first_step: int
    steps: int
    requested: bool = False


@dataclass(frozen=True)
class Move:
    order: Order
    transfers: dict[int, Transfer]  # By follower


class TooShort(SettingError):
    """The transfer does not fit in its duration."""

    def __init__(self, message: str, shortest: float) -> None:
        super().__init__(message, "duration")
        self.shortest = shortest  # s; infinite if no duration would do


class Planner:
    """Building one checks the formations against the fleet."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.orbit = scenario, Orbit.of(scenario.mission)
        self._movers: list[list[int]] = []
        self.names: dict[str, int] = {}
        for index, formation in enumerate(scenario.formations):
            with in_section("formations", index):
                if self.names.setdefault(formation.name.casefold(), index) != index:
                    message = f"another formation is called {printable(formation.name)}"
                    raise SettingError(f"{message}. Rename one", "name")
                self._movers.append(self._checked_movers(index))
                self.check_length(self.in_steps(formation.duration))

    def _checked_movers(self, index: int) -> list[int]:
        formation, known = self.scenario.formations[index], self.scenario.index
        names = formation.followers or list(known)
        for place, name in enumerate(formation.followers or []):
            if name not in known:
                message = f"no follower is called {printable(name)}. {suggestion(name, known)}"
                raise SettingError(message, "followers", place)
            if name in names[:place]:
                raise SettingError(f"'{name}' is listed twice. Remove one", "followers", place)
        spare = len(formation.slots) - len(names)
        if spare < 0 or (spare and formation.assignment == "fixed"):
            message = (
                f"the number of slots is {len(formation.slots)}, and of followers {len(names)}"
            )
            fix = "Give one slot for each, or list those that move under followers"
            raise SettingError(f"{message}. {fix}", "slots")
        return [known[name] for name in names]

    def check_length(self, steps: int) -> None:
        if steps > self.orbit.longest_steps:
            longest = self.in_seconds(self.orbit.longest_steps)
            message = f"a transfer can take up to {longest:.10g} s here. Shorten it"
            raise SettingError(message, "duration")

    def in_steps(self, seconds: float) -> int:
        """Rounded up."""
        return math.ceil(seconds / self.scenario.mission.dt * (1.0 - 1e-12))

    def in_seconds(self, steps: int) -> float:
        return steps * self.scenario.step_ns / 1e9

    def timed_orders(self) -> list[Order]:
        """Those that start within the run, earliest first."""
        orders = [
            Order(index, self.in_steps(formation.start), self.in_steps(formation.duration))
            for index, formation in enumerate(self.scenario.formations)
            if formation.start is not None
        ]
        due = [order for order in orders if order.first_step <= self.scenario.steps]
        return sorted(due, key=lambda order: order.first_step)

    def move(self, order: Order, earlier: list[Move]) -> Move:
        """Raises `SettingError`, with a key within the formation, if it cannot be flown."""
        formation, movers = self.scenario.formations[order.formation], self._movers[order.formation]
        leader = self._leader(order.first_step)
        starts = tuple(self._start(index, order.first_step, leader, earlier) for index in movers)
        crafts = [self.scenario.followers[index].craft(self.scenario.mission) for index in movers]
        limits = tuple(formation.thrust_share * craft.max_force / craft.mass for craft in crafts)

        def task_for(steps: int) -> Task:
            arrival = order.first_step + steps
            there = self._leader(arrival)
            targets = tuple(_state(self._at(slot, arrival, there)) for slot in formation.slots)
            optimal = formation.assignment == "optimal"
            return Task(self.orbit, order.first_step, steps, starts, limits, targets, optimal)

        transfers = plan(task_for(order.steps))
        if transfers:
            return Move(order, dict(zip(movers, transfers, strict=True)))
        steps = shortest_steps(task_for, order.steps, self.orbit.longest_steps)
        within = f"within {100.0 * formation.thrust_share:g}% of the thrust limits"
        if steps is None:
            longest = self.in_seconds(self.orbit.longest_steps)
            fix = "Bring the slots nearer, or raise max_force or thrust_share"
            message = f"no transfer of up to {longest:.10g} s was found {within}. {fix}"
            raise TooShort(message, math.inf)
        given, shortest = self.in_seconds(order.steps), self.in_seconds(steps)
        message = f"{given:.10g} s is too short for a transfer {within}"
        raise TooShort(f"{message}. The shortest that would do is {shortest:.15g} s", shortest)

    def _leader(self, step: int) -> LeaderState:
        return self.orbit.leaders([step * self.scenario.step_ns])[0]

    def _at(self, guidance: GuidanceSettings, step: int, leader: LeaderState) -> Reference:
        reference, tick = Reference(), tick_at(step, self.scenario.step_ns)
        for call in guidance.calls(self.scenario.mission, leader, reference):
            call.interpret(tick)
        return reference

    def _start(self, index: int, step: int, leader: LeaderState, moves: list[Move]) -> HillState:
        """Where a follower's reference is, which may be part of the way through a transfer."""
        move = next((move for move in reversed(moves) if index in move.transfers), None)
        if move is None:
            reference = self._at(guidance_of(self.scenario, index), step, leader)
        elif step < move.order.first_step + move.order.steps:
            reference, elapsed = Reference(), self.in_seconds(step - move.order.first_step)
            set_from_pieces(reference, move.transfers[index].pieces, elapsed)
        else:
            slots = self.scenario.formations[move.order.formation].slots
            reference = self._at(slots[move.transfers[index].slot], step, leader)
        if reference.free_radius:
            name = self.scenario.followers[index].name
            message = f"{name} has a free phase, so its transfer has no known start"
            raise SettingError(f"{message}. Turn free_phase off, or leave it out of followers")
        return _state(reference)


def _state(reference: Reference) -> HillState:
    return (*reference.position_hill, *reference.velocity_hill)
