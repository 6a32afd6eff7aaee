"""The clock's part in a change of settings: see hosting/changes.py."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from typing import Any

from std_msgs.msg import String

from formation_ros.core.errors import SettingError
from formation_ros.nodes.hosting import changes
from formation_ros.nodes.hosting.names import in_fleet
from formation_ros.nodes.hosting.wire import qos
from formation_ros.nodes.supervisor import RunSupervisor


class ChangeDesk:
    def __init__(self, clock: RunSupervisor, first_free_step: Callable[[], int]) -> None:
        self._clock, self._first_free_step, node = clock, first_free_step, clock.node
        self._scenario = clock.scenario
        self._had: dict[str, int] = {}  # By a process's first node: its entries
        self._newest: dict[str, int] = {}  # By craft: the step of its last change
        topic = in_fleet(node, changes.RUN_CHANGES)
        self._publisher = node.create_publisher(String, topic, qos(changes.KEPT_CHANGES))
        node.create_subscription(String, in_fleet(node, changes.RUN_REQUESTS), self._hear, qos(500))

    def reached(self, processes: Iterable[str]) -> bool:
        """Whether they all have every change."""
        if self._scenario is self._clock.scenario:
            return True
        return all(self._had.get(name) == len(self._scenario.timeline) for name in processes)

    def _hear(self, message: Any) -> None:
        request = json.loads(message.data)
        if "has" in request:
            self._had[request["node"]] = request["has"]
            self._clock.due = 0.0
        else:
            news = {"ticket": request["ticket"], **self._decide(request)}
            self._publisher.publish(String(data=json.dumps(news)))

    def _decide(self, request: dict[str, Any]) -> dict[str, Any]:
        number, craft = len(self._scenario.timeline), request["craft"]
        if request["at_start"] and self._clock.on:
            return {"accepted": True, "message": "it was set when the run started"}
        if request["entries"] != number:
            return {"again": True}
        earliest = max(self._first_free_step(), self._newest.get(craft, 0))
        try:
            changed = changes.with_change(self._scenario, craft, request["set"], earliest)
        except SettingError as error:
            return {"accepted": False, "message": changes.refusal_of(error)}
        step = next(change.step for change in changed.changes if change.entry == number)
        if step > changed.steps or self._clock.over:
            return {"accepted": False, "message": changes.OVER}
        self._scenario, self._newest[craft] = changed, step
        entry = changed.timeline[number].model_dump(mode="json")
        what = ", ".join(f"{key} = {json.dumps(value)}" for key, value in request["set"].items())
        event = {"time_s": entry["at"], "kind": "set", "message": f"{craft}: {what}"}
        self._clock.announce({**event, "entry": entry})
        message = f"from step {step}, at {entry['at']:g} s"
        return {
            "accepted": True,
            "message": message,
            "entry": entry,
            "number": number,
            "step": step,
        }
