"""What one node does. `PartLogic` drives a part, in lockstep or in real time."""

from __future__ import annotations

import json
import math
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from formation_ros.kernels.messages import RUN_EVENTS, TICK, load
from formation_ros.nodes.hosting.context import ProcessContext
from formation_ros.nodes.hosting.names import in_fleet
from formation_ros.nodes.hosting.rosout import INFO, WARN
from formation_ros.nodes.hosting.wire import DEPTH, LONG_DEPTH, Inlet, Outlet, qos
from formation_ros.results.summary import describe_event
from formation_ros.runtime.changes import PartProgram
from formation_ros.runtime.graph import Part, topic_kind

_ALONE_DEPTH = 5000  # A bag player does not wait for its listeners


class NodeLogic:
    def __init__(self, process: ProcessContext, node: Node) -> None:
        self.process, self.node = process, node
        self.scenario = process.scenario
        self.inlets: list[Inlet] = []
        self.waiting: list[Inlet] = []  # A message on one of these calls `advance`
        self.due = math.inf  # So does this time, by `process.time.now()`
        self.working_on = ""  # A service whose answer holds up the step, for good reason
        self._events: Any = None

    def inlet(self, topic: str, depth: int = DEPTH) -> Inlet:
        # A user's own node, or a bag player, may publish with volatile durability.
        played = self.process.options.alone and not topic.endswith(("/estimate", "/command"))
        foreign = played or topic in self.process.foreign_topics
        depth = _ALONE_DEPTH if self.process.options.alone else depth
        inlet = Inlet(self.node, topic, topic_kind(topic), qos(depth, latched=not foreign))
        self.inlets.append(inlet)
        return inlet

    def open_events(self) -> None:
        self._events = self.node.create_publisher(String, in_fleet(self.node, RUN_EVENTS), qos(100))

    def announce(self, event: dict[str, Any], warning: bool = False) -> None:
        """On the terminal, on /rosout and on /run/events, which is recorded."""
        line = describe_event(event)
        self.process.say(line)
        self.process.rosout.send(self.node, WARN if warning else INFO, line)
        self._events.publish(String(data=json.dumps(event)))

    def missing(self) -> str:
        """What keeps it from being ready to start, or nothing."""
        return next((inlet.name for inlet in self.inlets if not inlet.matched), "")

    def advance(self) -> None:
        """Do what can be done now. Called while the run is on."""

    def tend(self, now: float) -> None:
        """Called a few tens of times a second with the monotonic time, from before the start."""

    def wind_down(self, failure: str | None) -> bool:
        """Called after the run has ended, until it returns True or time runs out."""
        return True

    def close(self) -> None:
        """Called last, however the process ends."""


class PartLogic(NodeLogic):
    def __init__(self, process: ProcessContext, node: Node, part: Part) -> None:
        super().__init__(process, node)
        self.part = part
        self._program = PartProgram([part])
        process.changes.listeners.append(self._follow_timeline)
        for prepare in part.on_open:
            prepare()
        depth = LONG_DEPTH if process.options.outside_recorder else DEPTH
        self._outlets = [Outlet(node, t, part.bus.buffer(t), depth) for t in part.outputs]
        self._current = [(self.inlet(t), part.bus.buffer(t)) for t in part.inputs]
        self._current = self._current or [(self.inlet(TICK.name), TICK.kind())]
        self._earlier = [(self.inlet(t), part.bus.buffer(t)) for t in part.earlier_inputs]
        # The inputs that come last are asked for first, so that a step takes one wake-up.
        self._order = [(inlet, 0) for inlet, _ in reversed(self._current)]
        self._order += [(inlet, 1) for inlet, _ in self._earlier]
        self._checked = 0
        self.step = 0  # The next one
        self._repeated = 0.0
        if process.realtime:
            for _, buffer in self._earlier:
                buffer.step = -1

    def _follow_timeline(self) -> None:
        changes = self.process.changes
        self._program.follow(changes.scenario)
        own = self.part.name.split("/")[1] in (changes.scenario.timeline[-1].craft or ())
        if own and self.step > changes.newest_step:  # Only in real time
            late = f"got the change of step {changes.newest_step} at step {self.step}"
            self.process.warn(self.node, f"{self.node.get_fully_qualified_name()} {late}")

    def advance(self) -> None:
        if self.process.realtime:
            self._take_newest()
        else:
            self._take_in_order()

    def _take_in_order(self) -> None:
        while True:
            while self._checked < len(self._order):
                inlet, lag = self._order[self._checked]
                wanted = self.step - lag
                if wanted >= 0:
                    inlet.pull(wanted)
                    if wanted not in inlet.pending:
                        self.waiting = [inlet]
                        return
                self._checked += 1
            self._checked = 0
            for inlet, buffer in self._current:
                load(buffer, inlet.pop(self.step))
            for inlet, buffer in self._earlier if self.step else ():
                load(buffer, inlet.pop(self.step - 1))
            self.fire(self.step)

    def _take_newest(self) -> None:
        """Wait for the other inputs of a step for half a period at most."""
        for inlet in self.inlets:
            inlet.pull()
        newest = [inlet.newest for inlet, _ in self._current]
        step, now = max(newest), self.process.time.now()
        self.waiting = [inlet for inlet, _ in self._current]
        if step < self.step or min(newest) < 0:
            return
        if min(newest) < step and now < self.due:
            self.due = min(self.due, now + 0.5 * self.scenario.step)
            return
        self.due = math.inf
        for inlet, buffer in (*self._current, *self._earlier):
            if inlet.pending:
                load(buffer, inlet.pop(inlet.newest))
        self.fire(step)

    def fire(self, step: int) -> None:
        self._program.run(step)
        self.step = step + 1
        self.publish()
        while self.part.events:
            self.announce(self.part.events.pop(0))

    def publish(self) -> None:
        for outlet in self._outlets:
            outlet.send()

    def tend(self, now: float) -> None:
        # A user's node may have matched only after step 0 went out.
        stalled = self.step == 1 and self.process.foreign_topics and not self.process.realtime
        if not stalled:
            self._repeated = now
        elif now > self._repeated + 1.0 and self.process.run_state.step == 0:
            self._repeated = now
            for outlet in self._outlets:
                outlet.send()

    def close(self) -> None:
        for close in self.part.on_close:
            close()
