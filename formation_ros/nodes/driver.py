"""A follower's driver: in place of its plant and sensors, between the controller and a vehicle."""

from __future__ import annotations

import math
import time

import numpy as np
from rclpy.node import Node

from formation_ros.astro.rotations import body_to_inertial, from_axes, inertial_to_body
from formation_ros.core.errors import RunError
from formation_ros.drivers.guard import ARMING, Guard
from formation_ros.drivers.px4.offboard import Px4Guard
from formation_ros.drivers.tracker import swap_body_axes
from formation_ros.kernels.messages import (
    HAS_RATE,
    HAS_VELOCITY,
    LEADER,
    NON_FINITE,
    Command,
    LeaderState,
    Measurement,
    State,
    Truth,
    load,
)
from formation_ros.kernels.vector import ZERO, Quat, Vec3, norm
from formation_ros.nodes import diagnostics
from formation_ros.nodes.arming import ArmingServices
from formation_ros.nodes.hosting.context import ProcessContext
from formation_ros.nodes.hosting.names import in_fleet
from formation_ros.nodes.hosting.wire import Outlet
from formation_ros.nodes.vehicle import VehicleLogic
from formation_ros.runtime.assembly import Slot
from formation_ros.vehicle.limits import usable
from formation_ros.vehicle.rigid_body import force_in_body

_REPEAT = 0.1  # s between wrenches when no command comes
_EXPECTED = ("disarmed", ARMING)  # Reasons for a zero wrench that are no fault
_LAST_WAIT = 1.5  # s for a vehicle to confirm that it is disarmed; a signal leaves 3 s in all


class Driver(VehicleLogic):
    def __init__(self, process: ProcessContext, node: Node, name: str) -> None:
        scenario = process.scenario
        follower = scenario.followers[scenario.index[name]]
        super().__init__(process, node, name, follower.plant)
        self._fitted = follower.fitted
        rules = (self.settings, self.tracker, follower.actuators.limits(), scenario.step)
        px4 = self.settings.type == "px4"
        self._guard = Px4Guard(*rules, self.device.offboard) if px4 else Guard(*rules)
        self._leader, self._leader_came = LeaderState(step=-1), -math.inf
        self._truth = Truth(mass=follower.true_mass or follower.mass)
        self._measurement = Measurement()
        self._leaders, self._commands = self.inlet(LEADER.name), self.inlet(f"/{name}/command")
        self._outlets = [
            Outlet(node, f"/{name}/measurement", self._measurement),
            Outlet(node, f"/{name}/truth", self._truth),
        ]
        self._sent, self._sent_at = (ZERO, ZERO), -math.inf
        self._written = -math.inf  # On the wall clock, which goes on when the fleet's stops
        self._arm_at_start, self._stops = process.options.arm, 0
        self._ended = False
        self._services = ArmingServices(
            node, in_fleet(node, f"/{name}"), self._guard, self._arm, self._disarm
        )

    def _arm(self) -> str:
        if self._ended:
            return "the run has ended"
        self._obey_stop()
        return self._clock_fault() or self._guard.arm(self.sense())

    def _clock_fault(self) -> str:
        """While an outside clock stands still, no state or command would ever grow stale."""
        stopped = self.process.time.stalled_for > self.settings.state_timeout
        return "/clock has stopped" if stopped else ""

    def _disarm(self) -> None:
        self._arm_at_start = False
        self._guard.disarm(asked=True)
        self._drive(self.sense())

    def jumped(self) -> None:
        if not self._guard.disarmed:
            self._guard.disarm("disarmed: the state jumped in an estimator reset")

    def _obey_stop(self) -> None:
        if self.process.run_state.stops > self._stops:
            self._stops, self._arm_at_start = self.process.run_state.stops, False
            self._guard.disarm("disarmed: fleet-wide stop", asked=True)

    def advance(self) -> None:
        self.waiting = self.inlets
        for inlet in self.inlets:
            inlet.pull()
        now, leader = self.sense(), self._leader
        if self._leaders.pending:
            load(leader, self._leaders.pop(self._leaders.newest))
            self._leader_came = now
            self._measure(now)
        # A command for a step that is not open yet is no answer to any measurement.
        answers = [step for step in self._commands.pending if step <= leader.step]
        if answers:
            command = Command()
            load(command, self._commands.pop(max(answers)))
            self._accept(command, now)
            self._drive(now)
        self._commands.pending.clear()

    def _place(self, state: State, position: Vec3, attitude: Quat) -> None:
        """In orbit the lab's axes stand for the Hill axes; without gravity, for inertial ones."""
        leader, in_orbit = self._leader, self.scenario.mean_motion != 0.0
        state.stamp, state.step = leader.stamp, leader.step
        state.position_hill = position - (ZERO if in_orbit else leader.position_inertial)
        state.velocity_hill = self.tracker.velocity - (
            ZERO if in_orbit else leader.velocity_inertial
        )
        state.attitude = from_axes(leader.inertial_to_hill) * attitude
        state.rate_body = self.tracker.rate + inertial_to_body(attitude, leader.hill_rate)

    def _measure(self, now: float) -> None:
        tracker, out, truth = self.tracker, self._measurement, self._truth
        position, attitude = tracker.pose_at(now)
        self._place(truth, position, attitude)
        truth.force_hill, truth.torque_body = (
            body_to_inertial(attitude, self._sent[0]),
            self._sent[1],
        )
        self._place(out, tracker.position, tracker.attitude)
        out.age = min(now - tracker.sampled, self.settings.state_timeout)
        if self.scenario.mean_motion == 0.0:  # The offset from where the leader was at the time
            out.position_hill += out.age * self._leader.velocity_inertial
        out.valid = self._fitted if tracker.fresh(now) else 0
        missing = Vec3(math.nan, math.nan, math.nan)
        if not out.valid & HAS_VELOCITY:
            out.velocity_hill = missing
        if not out.valid & HAS_RATE:
            out.rate_body = missing
        if not out.valid:
            out.position_hill, out.attitude = missing, Quat(math.nan, *missing)
        for outlet in self._outlets:
            outlet.send()

    def _accept(self, command: Command, now: float) -> None:
        dt, leader = self.scenario.step, self._leader
        issued = self._leader_came - (leader.step - command.step) * dt
        if not usable(command):
            self._guard.command(ZERO, ZERO, issued, NON_FINITE)
            return
        # The vehicle holds a body force, so turn it by the attitude at the middle of the hold.
        attitude = from_axes(leader.inertial_to_hill) * self.tracker.pose_at(now + 0.5 * dt)[1]
        force = force_in_body(command.force, command.frame, leader, attitude)
        self._guard.command(force, command.torque_body, issued, command.status)

    def _drive(self, now: float, only_changes: bool = False) -> None:
        force, torque, reason = self._guard.wrench(now)
        if not reason and (reason := self._clock_fault()):
            force, torque = ZERO, ZERO
        due = max(now - self._sent_at, time.monotonic() - self._written) >= _REPEAT
        if due or not only_changes or (force, torque) != self._sent:
            self._write(force, torque, now)
        self._services.tend()
        level = diagnostics.WARN if reason in _EXPECTED else diagnostics.ERROR
        self.report(now, level if reason else diagnostics.OK, reason or "armed")

    def _write(self, force: Vec3, torque: Vec3, now: float) -> None:
        if norm(self._sent[0]):
            self._truth.delta_v += norm(self._sent[0]) * (now - self._sent_at) / self._truth.mass
        self._sent, self._sent_at, self._written = (force, torque), now, time.monotonic()
        if self.settings.frame == "ned":
            force, torque = swap_body_axes(force), swap_body_axes(torque)
        self.device.write(np.array(force), np.array(torque))

    def tend(self, now: float) -> None:
        now = self.sense()
        self._obey_stop()
        if self._arm_at_start and self._commands.used >= 0:
            self._arm_at_start = False  # One try: a refused vehicle must not set off later
            if refusal := self._guard.arm(now):
                self._guard.disarm(f"disarmed: {refusal}")
        self._drive(now, only_changes=True)

    def wind_down(self, failure: str | None) -> bool:
        self._let_go()
        return True

    def _let_go(self) -> None:
        if not self._ended:
            self._ended = True
            self._guard.disarm()
        self.device.write(np.zeros(3), np.zeros(3))
        self._services.tend()

    def close(self) -> None:
        try:
            self._let_go()
            if not self._guard.settled:
                self._await_disarming()
        finally:
            super().close()

    def _await_disarming(self) -> None:
        began = time.monotonic()
        again = began + 0.5 * _REPEAT
        while not self._guard.settled and (now := time.monotonic()) < began + _LAST_WAIT:
            if now >= again:
                again = now + 0.5 * _REPEAT
                self._let_go()
            self.process.serve(again - now)
        if not self._guard.settled:
            # A warning too, since a run that has failed already shows no second error.
            self.process.warn(self.node, f"{self.name} MAY STILL BE ARMED. Stop it by hand")
            raise RunError(f"{self.name} did not confirm the command to disarm")


def make(process: ProcessContext, node: Node, slot: Slot) -> Driver:
    assert slot.follower is not None
    return Driver(process, node, slot.follower)
