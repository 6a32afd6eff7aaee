"""A driver's `arm` and `disarm` services. Each answers once the vehicle has done it."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from rclpy.node import Node
from std_srvs.srv import Trigger

from formation_ros.drivers.guard import Guard

_PATIENCE = {True: 10.0, False: 3.0}  # s for arming and for disarming


class _Call(NamedTuple):
    arm: bool
    deadline: float
    answer: Future[Any]


class ArmingServices:
    def __init__(
        self,
        node: Node,
        prefix: str,
        guard: Guard,
        arm: Callable[[], str],
        disarm: Callable[[], None],
    ) -> None:
        """`arm` returns why it will not, or nothing."""
        self._guard, self._arm, self._disarm = guard, arm, disarm
        self._calls: list[_Call] = []
        node.create_service(Trigger, f"{prefix}/arm", self._asked_to_arm)
        node.create_service(Trigger, f"{prefix}/disarm", self._asked_to_disarm)

    def _asked_to_arm(self, *_: Any) -> Any:
        if refusal := self._arm():
            return Trigger.Response(success=False, message=f"not armed: {refusal}")
        return self._answer(arm=True)

    def _asked_to_disarm(self, *_: Any) -> Any:
        self._disarm()
        return self._answer(arm=False)

    def _answer(self, arm: bool) -> Any:
        if self._guard.settled:
            return self._outcome(arm)
        self._calls.append(_Call(arm, time.monotonic() + _PATIENCE[arm], Future()))
        return self._calls[-1].answer

    def _outcome(self, arm: bool) -> Any:
        why, settled = self._guard.disarmed, self._guard.settled
        done = settled and bool(why) != arm
        if done:
            message = "armed" if arm else "disarmed"
        elif arm:
            message = (
                f"not armed: {why.removeprefix('disarmed: ') or 'the vehicle has not answered'}"
            )
        else:
            message = "it sends zero wrenches, but the vehicle has not confirmed the disarming"
        return Trigger.Response(success=done, message=message)

    def tend(self) -> None:
        """Answer the calls whose outcome is known."""
        for call in self._calls[:]:
            failed = call.arm and self._guard.disarmed
            if self._guard.settled or failed or time.monotonic() > call.deadline:
                self._calls.remove(call)
                call.answer.set_result(self._outcome(call.arm))
