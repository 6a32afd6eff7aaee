"""One process: its nodes, its heartbeat, and its part in the start and the end of the run."""

from __future__ import annotations

import argparse
import gc
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from formation_ros.core.errors import InputError, RunError, SettingError
from formation_ros.launching.runner import QUICK_PROGRESS, WORK_DONE
from formation_ros.msg import NodeStatus, RunState
from formation_ros.nodes.hosting.context import ProcessContext, say
from formation_ros.nodes.hosting.logic import NodeLogic
from formation_ros.nodes.hosting.waiter import MessageWaiter
from formation_ros.nodes.hosting.wire import HEARTBEAT, RUN_NODES, RUN_STATE, qos
from formation_ros.runtime.assembly import Slot

_TEND = 0.05  # s
_WIND_DOWN = 3.0  # s
_PARTITION = 120.0  # s that a vehicle waits, in its safe state, for the ground to come back


class NodeProcess(ProcessContext):
    def __init__(
        self,
        options: argparse.Namespace,
        ros_arguments: list[str],
        make_logic: Callable[[ProcessContext, Node, Slot], NodeLogic],
    ) -> None:
        super().__init__(options)
        self._make_logic = make_logic
        self._heard = 0.0
        self._met_clock = False
        self._interrupted = False
        self._ros_arguments = ros_arguments
        self._logics: list[NodeLogic] = []
        self._ready = False

    def run(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, self._interrupt)
        with self._blaming(self.slots[0].name, fatal=True):
            rclpy.init(args=self._ros_arguments, signal_handler_options=SignalHandlerOptions.NO)
            nodes = [_node(slot) for slot in self.slots]
        try:
            self._status = nodes[0].create_publisher(NodeStatus, RUN_NODES, qos(1))
            nodes[0].create_subscription(RunState, RUN_STATE, self._hear, qos(1))
            for slot, node in zip(self.slots, nodes, strict=True):
                with self._blaming(slot.name, fatal=True):
                    self._logics.append(self._make_logic(self, node, slot))
            waiter = MessageWaiter(nodes[0].context, nodes)
            gc.freeze()  # A full collection would cost a deadline
            failure = self._fly(waiter)
            self._wind_down(waiter, failure)
            waiter.close()
        finally:
            self._close(nodes)
        if self._interrupted:
            raise RunError(f"{self.slots[0].name} was told to stop before the run had ended")
        if failure and self.options.report_failure:
            raise RunError(failure)

    def _interrupt(self, *_: object) -> None:
        if not self._interrupted:
            self._interrupted = True
            signal.alarm(3)  # Its default action ends a process that is stuck

    def _hear(self, state: Any) -> None:
        if state.scenario_hash != self.scenario_hash:
            if self._met_clock or self.options.alone:
                return  # A stray clock is its own run's problem
            self._beat()  # So that the clock can say whom it turned away
            self._status.wait_for_all_acked(Duration(seconds=1))
            raise InputError(
                f"{self.slots[0].name} was refused: its scenario ({self.scenario_hash[:12]}) is "
                f"not the clock's ({state.scenario_hash[:12]}). Start every computer with the "
                "same file, --set and --hardware"
            )
        self.run_state, self._heard, self._met_clock = state, self.awake, True

    def _fly(self, waiter: MessageWaiter) -> str | None:
        """Returns why the run failed, or None."""
        tended = beaten = time.monotonic() - HEARTBEAT
        started = False
        while not self._interrupted:
            state = self.run_state
            if state.state in (RunState.FINISHED, RunState.FAILED):
                return state.message or None
            active = self._logics if not self.failure else []
            now = time.monotonic()
            if now >= tended + _TEND:
                self.awake, tended = self.awake + min(now - tended, 1.0), now
                if silence := self._clock_silence():
                    return silence
                for logic in self._logics:
                    with self._blaming(logic.node.get_fully_qualified_name()):
                        logic.tend(now)
                was_ready = self._ready
                self._ready = was_ready or not any(s.missing() for s in self._logics)
                if now >= beaten + HEARTBEAT or self._ready != was_ready:
                    beaten = now
                    self._beat()
            on = state.state != RunState.STARTING or self.options.alone
            if on and not started:
                started = True
                for logic in active:
                    self._advance(logic)
            wanted = [inlet.subscription for s in active for inlet in s.waiting]
            wake = min([tended + _TEND, *(logic.due for logic in active)])
            ready = waiter.wait(wanted, wake - time.monotonic())
            now = time.monotonic()
            for logic in active if started else ():
                if now >= logic.due or any(i.pointer in ready for i in logic.waiting):
                    self._advance(logic)
        return "interrupted"

    def _advance(self, logic: NodeLogic) -> None:
        try:
            logic.advance()
        except Exception:
            with self._blaming(logic.node.get_fully_qualified_name()):
                raise

    @contextmanager
    def _blaming(self, name: str, fatal: bool = False) -> Iterator[None]:
        """Turn an exception into the failure of the node `name`."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            if os.environ.get("FORMATION_DEBUG"):
                raise
            plain = isinstance(error, RunError | SettingError)
            text = f"{name}: {error}" if plain else f"{name}: {type(error).__name__}: {error}"
            text = " ".join(text.splitlines())
            if fatal or self.realtime or self.options.alone:  # The launcher may restart it
                raise RunError(text) from None
            self.fail(text)

    def fail(self, message: str) -> None:
        if not self.failure:
            super().fail(message)
            self._beat()

    def _clock_silence(self) -> str | None:
        if self.options.alone:
            return None
        limit = self.scenario.node_timeout + HEARTBEAT
        if not self._met_clock or self.run_state.state == RunState.STARTING:
            limit = self.start_timeout + 5.0
        elif self.realtime and self.options.split and self.slots[0].follower:
            limit = max(limit, _PARTITION)
        if self.awake - self._heard < limit:
            return None
        clock = "/replay" if self.replaying else "/clock"
        if self._met_clock:
            return f"{clock} stopped responding for {limit:.0f} s"
        return f"{clock} was not found in {limit:.0f} s. Check ROS_DOMAIN_ID and --discovery"

    def _beat(self) -> None:
        if self.realtime and not self._interrupted:
            # No clock may be there to notice a hang, and a restart needs the process gone.
            signal.alarm(int(self.scenario.node_timeout) + 1)
        waits = [s.working_on for s in self._logics]
        waits += [s.waiting[0].topic for s in self._logics if s.waiting]
        reasons = waits if self._ready else (logic.missing() for logic in self._logics)
        status = NodeStatus(
            nodes=[slot.name for slot in self.slots],
            scenario_hash=self.scenario_hash,
            ready=self._ready,
            waiting_for=next(filter(None, reasons), ""),
            failure=self.failure,
        )
        self._status.publish(status)

    def _wind_down(self, waiter: MessageWaiter, failure: str | None) -> None:
        if not self._interrupted:
            signal.alarm(0)
        deadline = time.monotonic() + _WIND_DOWN
        left = self._logics
        while (left := [s for s in left if not s.wind_down(failure)]) and not self._interrupted:
            if time.monotonic() > deadline:
                return
            waiter.wait([], 0.02)

    def _close(self, nodes: list[Node]) -> None:
        errors = []
        for logic in self._logics:
            try:
                logic.close()
            except Exception as error:  # The other nodes still have to close
                errors.append(f"{logic.node.get_fully_qualified_name()}: {error}")
        finished = self.run_state.state == RunState.FINISHED and not self._interrupted
        if finished and not errors and os.environ.get(QUICK_PROGRESS):
            say(WORK_DONE)
        for node in nodes:
            node.destroy_node()
        rclpy.try_shutdown()
        if errors:
            raise RunError(errors[0])


def _node(slot: Slot) -> Node:
    # A node has no parameters, and each service that it lacks is less for discovery to carry.
    return Node(
        slot.role,
        namespace=slot.follower,
        enable_rosout=False,
        start_parameter_services=False,
        parameter_overrides=[Parameter("start_type_description_service", value=False)],
    )
