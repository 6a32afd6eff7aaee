"""The recorder: inside the start barrier and the lockstep, so that it misses nothing."""

from __future__ import annotations

import json
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from formation_ros.kernels.messages import RUN_EVENTS, RUN_SUMMARY, Tick
from formation_ros.nodes.hosting.context import ProcessContext
from formation_ros.nodes.hosting.logic import NodeLogic
from formation_ros.nodes.hosting.names import in_fleet
from formation_ros.nodes.hosting.wire import RECORDER_DONE, Outlet, qos
from formation_ros.results.recording import RunBag
from formation_ros.runtime.assembly import Slot


class Recorder(NodeLogic):
    def __init__(self, process: ProcessContext, node: Node) -> None:
        super().__init__(process, node)
        self._bag = RunBag(process.options.folder, self.scenario, "ros", process.namespace)
        self._channels = [(self.inlet(t, 200), c) for t, c in self._bag.channels.items()]
        self._done = Outlet(node, RECORDER_DONE, Tick())
        self._summary: dict[str, Any] | None = None
        self._step = 0
        self._events_due: list[str] = []
        node.create_subscription(String, in_fleet(node, RUN_EVENTS), self._event, qos(100))
        node.create_subscription(String, in_fleet(node, RUN_SUMMARY), self._keep_summary, qos(1))

    def _event(self, message: Any) -> None:
        self._events_due.append(message.data)

    def _keep_summary(self, message: Any) -> None:
        self._summary = json.loads(message.data)

    def advance(self) -> None:
        while not self.process.realtime:
            step = self._step
            for inlet, _ in reversed(self._channels):  # The monitor's message comes last
                inlet.pull(step)
                if step not in inlet.pending:
                    self.waiting = [inlet]
                    return
            for inlet, channel in self._channels:
                self._bag.writer.write(channel, step * self.scenario.step_ns, inlet.pop(step))
            self._done.buffer.step, self._step = step, step + 1
            self._done.send()

    def _write_what_came(self) -> None:
        for inlet, _ in self._channels:
            inlet.pull()
        came = [(s, i) for i, (inlet, _) in enumerate(self._channels) for s in inlet.pending]
        for step, index in sorted(came):
            inlet, channel = self._channels[index]
            self._bag.writer.write(channel, step * self.scenario.step_ns, inlet.pop(step))

    def _write_events(self) -> None:
        while self._events_due:
            self._bag.write_event(json.loads(self._events_due.pop(0)))

    def tend(self, now: float) -> None:
        if self.process.failure:
            return
        if self.process.realtime:
            self._write_what_came()
        self._write_events()
        self._bag.flush_if_due()

    def wind_down(self, failure: str | None) -> bool:
        return self._summary is not None

    def close(self) -> None:
        if not self.process.failure:
            self._write_what_came()  # The step at which a run fails is the one to look at
            self._write_events()
        self._bag.close(None if self.process.failure else self._summary)


def make(process: ProcessContext, node: Node, slot: Slot) -> Recorder:
    return Recorder(process, node)
