"""The player: republishes a bag, with /clock and markers, for viewers."""

from __future__ import annotations

import time

from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import String

from formation_ros.kernels.messages import (
    FLEET_STATUS,
    LEADER,
    RUN_EVENTS,
    RUN_INFO,
    RUN_SUMMARY,
    load,
    step_of,
)
from formation_ros.msg import RunInfo, RunState
from formation_ros.nodes.clock import ClockTopic
from formation_ros.nodes.hosting.context import ProcessContext
from formation_ros.nodes.hosting.names import in_fleet
from formation_ros.nodes.hosting.wire import qos, ros_type
from formation_ros.nodes.markers import Scene
from formation_ros.nodes.supervisor import RunSupervisor
from formation_ros.results.bag.reader import open_bag
from formation_ros.runtime.assembly import Slot, controller_inputs, step_topics
from formation_ros.runtime.graph import Bus, topic_kind

_LEAD = 2.0  # s for viewers to match; nothing tells a player how many there will be
_BURST = 200  # Messages between two turns of the process's loop


class Player(RunSupervisor):
    def __init__(self, process: ProcessContext, node: Node, slot: Slot) -> None:
        scenario = process.scenario
        bag = open_bag(process.options.bag, process.namespace, or_only=True)
        super().__init__(process, node, [slot], bag.last_step)
        self._bus = Bus(scenario)
        self._scene, self._clock = Scene(node, self._bus), ClockTopic(node)
        inputs_only = process.options.inputs_only
        stepped = controller_inputs(scenario) if inputs_only else step_topics(scenario)
        self._buffers = {topic: self._bus.buffer(topic) for topic in stepped}
        kinds = {topic: ros_type(topic_kind(topic)) for topic in stepped}
        kinds.update({RUN_INFO: RunInfo, RUN_EVENTS: String, RUN_SUMMARY: String})
        self._publishers = {
            t: node.create_publisher(k, in_fleet(node, t), qos(100)) for t, k in kinds.items()
        }
        self._messages = bag.messages(kinds)
        self._current = next(self._messages, None)
        self._period, self._origin = scenario.step / (scenario.speed or 1.0), 0.0

    def missing(self) -> str:
        """Inputs are played for controllers, which must not miss the first of them."""
        inputs = self._buffers if self.process.options.inputs_only else ()
        publishers = (self._publishers[topic] for topic in inputs)
        return next((p.topic_name for p in publishers if not p.get_subscription_count()), "")

    def begin(self) -> None:
        self._origin = time.monotonic() + _LEAD
        super().begin()

    def step_is_open(self) -> bool:
        return False

    def advance(self) -> None:
        for _ in range(_BURST):
            if self._current is None:
                self.due = float("inf")
                self.change(RunState.FINISHED)
                return
            topic, cdr = self._current
            step = step_of(cdr) if topic in self._buffers else self.state.step
            self.due = self._origin + step * self._period
            if time.monotonic() < self.due:
                return
            self.state.step = step
            self._publishers[topic].publish(cdr)
            if topic in self._buffers:
                load(self._buffers[topic], cdr)
            if topic == LEADER.name:
                self._clock.send(self._bus.leader.stamp)
            if topic == FLEET_STATUS.name:  # The last message of a step
                self._scene.send_states()
            self._current = next(self._messages, None)

    def tend(self, now: float) -> None:
        super().tend(now)
        if not self.process.options.inputs_only:
            self._scene.find_listeners(now)
        if self.state.step and not self.process.options.inputs_only:
            self._scene.show(now)

    def wind_down(self, failure: str | None) -> bool:
        patience = Duration(seconds=0.1)
        delivered = all(p.wait_for_all_acked(patience) for p in self._publishers.values())
        return super().wind_down(failure) and delivered


def make(process: ProcessContext, node: Node, slot: Slot) -> Player:
    return Player(process, node, slot)
