"""The replay node: it stands in for everything but the controllers and their filters."""

from __future__ import annotations

import json
import math
import time

from rclpy.node import Node

from formation_ros.kernels.messages import LEADER, Command, LeaderState, Measurement, load
from formation_ros.launching.plan import replay_nodes
from formation_ros.launching.replay import SETTINGS
from formation_ros.msg import RunState
from formation_ros.nodes.clock import ClockTopic
from formation_ros.nodes.hosting.context import ProcessContext
from formation_ros.nodes.hosting.names import in_fleet
from formation_ros.nodes.hosting.wire import qos, ros_type
from formation_ros.nodes.supervisor import RunSupervisor
from formation_ros.results.bag.reader import open_bag
from formation_ros.results.folder import write_json
from formation_ros.results.replay import Comparison, Holes, replayed_steps
from formation_ros.runtime.assembly import Slot, controller_inputs
from formation_ros.runtime.graph import topic_kind


class Replay(RunSupervisor):
    def __init__(self, process: ProcessContext, node: Node, slot: Slot) -> None:
        scenario = process.scenario
        bag = open_bag(process.options.bag, process.namespace, or_only=True)
        super().__init__(process, node, [slot, *replay_nodes(scenario)], bag.last_step)
        self._publishers = {
            topic: node.create_publisher(ros_type(topic_kind(topic)), in_fleet(node, topic), qos())
            for topic in controller_inputs(scenario)
        }
        self._commands = {f.name: self.inlet(f"/{f.name}/command") for f in scenario.followers}
        self._clock = ClockTopic(node)
        self._steps = replayed_steps(bag, scenario)
        self._current = next(self._steps, None)
        self._sent = False
        tolerance = json.loads((process.options.folder / SETTINGS).read_bytes())["tolerance"]
        self._comparison = Comparison(scenario, tolerance, Holes.of(bag, scenario).first)
        self._period, self._origin = scenario.step / (scenario.speed or math.inf), 0.0

    def begin(self) -> None:
        self._origin = time.monotonic()
        super().begin()

    def step_is_open(self) -> bool:
        return self._sent

    def advance(self) -> None:
        self.due, self.waiting = math.inf, []
        while self.on and self._current:
            step, recorded = self._current
            if not self._sent:
                if time.monotonic() < (due := self._origin + step * self._period):
                    self.due = due
                    return
                self._send(step, recorded)
            for inlet in self.inlets:
                inlet.pull(step)
                if step not in inlet.pending:
                    self.waiting = [inlet]
                    return
            self._compare(step, recorded)
            self._current, self._sent = next(self._steps, None), False
            self.due = 0.0  # Through the process's loop, so that the heartbeat goes on
            return
        if self.on:
            write_json(self.process.options.folder / "replay.json", self._comparison.result)
            self.change(RunState.FINISHED)

    def _send(self, step: int, recorded: dict[str, bytes]) -> None:
        for topic, publisher in self._publishers.items():
            publisher.publish(recorded[topic])
        self._clock.send(int.from_bytes(recorded[LEADER.name][4:12], "little"))
        self.state.step, self.opened, self._sent = step, self.process.awake, True

    def _compare(self, step: int, recorded: dict[str, bytes]) -> None:
        leader, state, before, now = LeaderState(), Measurement(), Command(), Command()
        load(leader, recorded[LEADER.name])
        for name, inlet in self._commands.items():
            load(now, inlet.pop(step))
            if inlet.topic in recorded:
                load(state, recorded[f"/{name}/measurement"])
                load(before, recorded[inlet.topic])
                self._comparison.add(name, before, now, leader, state)

    def wind_down(self, failure: str | None) -> bool:
        if failure:
            write_json(self.process.options.folder / "replay.json", {"failure": failure})
        return super().wind_down(failure)


def make(process: ProcessContext, node: Node, slot: Slot) -> Replay:
    return Replay(process, node, slot)
