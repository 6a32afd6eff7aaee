"""The start barrier, the watchdog and the state of the run, for whichever node paces it."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Iterable
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from formation_ros.launching.runner import QUICK_PROGRESS
from formation_ros.msg import NodeStatus, RunState
from formation_ros.nodes.hosting.context import ProcessContext
from formation_ros.nodes.hosting.logic import NodeLogic
from formation_ros.nodes.hosting.names import in_fleet
from formation_ros.nodes.hosting.rosout import ERROR, WARN
from formation_ros.nodes.hosting.wire import (
    HEARTBEAT,
    RECONFIGURE,
    RUN_NODES,
    RUN_STATE,
    SLOW_STEP,
    qos,
)
from formation_ros.runtime.assembly import Slot

_STALL_FACTOR = 6.0  # Node timeouts that a step may stay open while every process answers


class RunSupervisor(NodeLogic):
    def __init__(
        self, process: ProcessContext, node: Node, expected: Iterable[Slot], steps: int
    ) -> None:
        super().__init__(process, node)
        self.state = RunState(steps=steps, scenario_hash=process.scenario_hash)
        self._publisher = node.create_publisher(RunState, in_fleet(node, RUN_STATE), qos(1))
        node.create_subscription(NodeStatus, in_fleet(node, RUN_NODES), self._hear, qos(500))
        self._stating = threading.RLock()  # See `stand_in`
        self.open_events()
        self._unmet = {in_fleet(node, slot.name) for slot in expected}
        self._monitor = in_fleet(node, Slot("monitor").name)
        self._foreign = {in_fleet(node, topic) for topic in process.foreign_topics}
        self._processes: dict[str, tuple[Any, float]] = {}  # By first node: status, when heard
        self._noted: set[tuple[str, str]] = set()
        self._broadcast = self._shown = self._told = 0.0
        self._progress_period = 0.1 if os.environ.get(QUICK_PROGRESS) else 5.0
        self.opened = 0.0  # `process.awake` when the open step was opened

    @property
    def on(self) -> bool:
        return self.state.state in (RunState.RUNNING, RunState.PAUSED)

    @property
    def over(self) -> bool:
        return self.state.state in (RunState.FINISHED, RunState.FAILED)

    def begin(self) -> None:
        """Every node is ready."""
        self.change(RunState.RUNNING)

    def step_is_open(self) -> bool:
        raise NotImplementedError

    def change(self, state: int, message: str = "") -> None:
        with self._stating:
            if not self.over:
                self.state.state, self.state.message = state, message
                if message:
                    self.process.rosout.send(self.node, ERROR, message)
                    # The launcher takes the reason from the monitor, which may not have come yet.
                    self.process.options.report_failure |= self._monitor in self._unmet
                self.broadcast()

    def broadcast(self) -> None:
        with self._stating:
            self._publisher.publish(self.state)
            self._broadcast = time.monotonic()

    def stand_in(self, failure: str) -> None:
        self.change(RunState.FAILED, failure) if failure else self.broadcast()

    def note(self, kind: str, message: str, warning: bool = True) -> None:
        time_s = self.state.step * self.scenario.step_ns / 1e9
        self.announce({"time_s": time_s, "kind": kind, "message": message}, warning)

    def _note_once(self, kind: str, name: str, message: str) -> None:
        if (kind, name) not in self._noted:
            self._noted.add((kind, name))
            self.note(kind, message)

    def _hear(self, status: Any) -> None:
        name = status.nodes[0] if status.nodes else ""
        if status.scenario_hash != self.state.scenario_hash:
            self._note_once("refused", name, f"{name} was refused: it has another scenario")
            return
        self._processes[name] = status, self.process.awake
        if ("silent", name) in self._noted:
            self._noted.remove(("silent", name))
            self.note("rejoined", f"{_label(status)} answers again", warning=False)
        if status.failure:
            self.change(RunState.FAILED, status.failure)
        elif status.ready and self._unmet:
            self._unmet.difference_update(status.nodes)
            if not self._unmet and self.state.state == RunState.STARTING:
                self.opened = self.process.awake
                for warning in self.process.options.warnings:  # The launcher has printed them
                    self.process.rosout.send(self.node, WARN, warning)
                self.begin()

    def tend(self, now: float) -> None:
        if now > self._broadcast + HEARTBEAT:
            self.broadcast()
        if self.state.state == RunState.STARTING:
            self._watch_start()
        elif self.on:
            self._watch_run()
            if now > self._shown + self._progress_period:
                self._shown = now
                self.process.say(f"step {self.state.step} of {self.state.steps}")

    def _watch_start(self) -> None:
        awake = self.process.awake
        if awake > self.process.start_timeout:
            self.change(
                RunState.FAILED, f"the run did not start in {awake:.0f} s: {self._absent()}"
            )
        elif awake > self._told + 15.0:
            self._told = awake
            line = f"waiting to start: {self._absent()}"
            self.process.say(line)
            self.process.rosout.send(self.node, WARN, line)

    def _absent(self) -> str:
        heard = {name for status, _ in self._processes.values() for name in status.nodes}
        absent = sorted(self._unmet - heard)
        if absent:
            more = f" and {len(absent) - 4} more" if len(absent) > 4 else ""
            return f"no word from {', '.join(absent[:4])}{more}"
        return self._holdups(status for status, _ in self._processes.values() if not status.ready)

    def _holdups(self, statuses: Iterable[Any]) -> str:
        topics = sorted({status.waiting_for for status in statuses} - {""})
        foreign = [topic for topic in topics if topic in self._foreign]
        if foreign:
            return f"nothing from the external controller on {', '.join(foreign[:4])}"
        return f"nothing on {', '.join(topics[:4])}"

    def _watch_run(self) -> None:
        process, timeout = self.process, self.process.patience
        for name, (status, heard) in self._processes.items():
            if process.awake - heard <= timeout:
                continue
            slot = Slot.named(name.removeprefix(process.namespace))
            may_return = process.options.split or slot.role in ("controller", "navigation")
            if process.realtime and slot.follower and may_return:
                self._note_once("silent", name, f"{_label(status)} is silent; the rest fly on")
            else:
                message = f"{_label(status)} stopped responding at step {self.state.step}"
                self.change(RunState.FAILED, message)
        statuses = [status for status, _ in self._processes.values()]
        working = any(status.waiting_for in (RECONFIGURE, SLOW_STEP) for status in statuses)
        if process.realtime or working or not self.step_is_open():
            self.opened = process.awake
            return
        foreign = any(status.waiting_for in self._foreign for status in statuses)
        limit = timeout + 1.0 if foreign else _STALL_FACTOR * timeout
        if process.awake - self.opened > limit:
            message = f"step {self.state.step} stalled for {limit:g} s: {self._holdups(statuses)}"
            self.change(RunState.FAILED, message)

    def wind_down(self, failure: str | None) -> bool:
        self.change(RunState.FAILED if failure else RunState.FINISHED, failure or "")
        return bool(self._publisher.wait_for_all_acked(Duration(seconds=0.1)))


def _label(status: Any) -> str:
    names = status.nodes
    return ", ".join(names) if len(names) <= 4 else f"{names[0]} ... {names[-1]}"
