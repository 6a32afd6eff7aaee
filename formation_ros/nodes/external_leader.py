"""A leader that is a real vehicle. The fleet follows it and sends it nothing."""

from __future__ import annotations

from rclpy.node import Node
from std_srvs.srv import Trigger

from formation_ros.kernels.messages import LEADER, TICK, LeaderState, stamp
from formation_ros.kernels.program import tick_at
from formation_ros.kernels.vector import IDENTITY
from formation_ros.nodes import diagnostics
from formation_ros.nodes.hosting.context import ProcessContext
from formation_ros.nodes.hosting.names import in_fleet
from formation_ros.nodes.hosting.wire import Outlet
from formation_ros.nodes.vehicle import VehicleLogic
from formation_ros.runtime.assembly import Slot


class ExternalLeader(VehicleLogic):
    def __init__(self, process: ProcessContext, node: Node) -> None:
        super().__init__(process, node, "leader", process.scenario.leader.plant)
        self._ticks = self.inlet(TICK.name)
        self._state = LeaderState(inertial_to_hill=IDENTITY)
        self._outlet = Outlet(node, LEADER.name, self._state)
        self._stop = (
            node.create_client(Trigger, in_fleet(node, "/fleet/stop"))
            if self.settings.type == "px4"
            else None
        )

    def jumped(self) -> None:
        """The followers would chase the jump."""
        assert self._stop is not None
        self._stop.call_async(Trigger.Request())

    def advance(self) -> None:
        self.waiting = [self._ticks]
        self._ticks.pull()
        if not self._ticks.pending:
            return
        step, now, state = self._ticks.newest, self.sense(), self._state
        self._ticks.pop(step)
        if self.tracker.fresh(now):  # Otherwise no commands follow, and every driver goes safe
            state.position_inertial, state.attitude = self.tracker.pose_at(now)
            state.velocity_inertial, state.rate_body = self.tracker.velocity, self.tracker.rate
            stamp(state, tick_at(step, self.scenario.step_ns))
            self._outlet.send()

    def tend(self, now: float) -> None:
        now = self.sense()
        if self.tracker.fresh(now):
            self.report(now, diagnostics.OK, "tracked")
        else:
            self.report(now, diagnostics.ERROR, self.tracker.fault or "stale state")


def make(process: ProcessContext, node: Node, slot: Slot) -> ExternalLeader:
    return ExternalLeader(process, node)
