"""Waits for messages and service requests.

rclpy's executor rebuilds its wait set from every entity of every node for each callback, which
makes a step several times slower. `DirectWaiter` waits on the one topic that each node lacks,
through rclpy's private bindings of the same rcl calls. Where those are not the ones that it
knows, `ExecutorWaiter` does the job with public calls alone.
"""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, Protocol

from rclpy import task
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from formation_ros.nodes.hosting.wire import Inlet

_PARAMETER_PERIOD = 0.02  # s. Six services a node would slow every step if each wait had them
_RESEND_FOR, _RESEND_PERIOD = 10.0, 0.5  # s


class Waiter(Protocol):
    """Serves the services, and the subscriptions with callbacks, that the nodes had at first."""

    def wait(self, wanted: Sequence[Inlet], timeout: float) -> set[int]:
        """Run the callbacks that are due. Returns the `pointer` of each inlet with a message."""

    def close(self) -> None: ...


def _wait_set(node: Node, subscriptions: int, services: int) -> Any:
    from rclpy.impl.implementation_singleton import rclpy_implementation

    return rclpy_implementation.WaitSet(subscriptions, 0, 0, 0, services, 0, node.context.handle)


def knows_bindings(node: Node, kind: Any, topic: str) -> bool:
    """Try each private call that is used here and in `Inlet`, on a topic that stays empty."""
    if os.environ.get("FORMATION_PUBLIC_RCLPY"):
        return False
    subscription = node.create_subscription(kind, topic, lambda _: None, 1)
    try:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        waits = _wait_set(node, 1, 0)
        try:
            waits.clear_entities()
            waits.add_subscription(subscription.handle)
            waits.wait(0)
            set(waits.get_ready_entities("subscription")).discard(subscription.handle.pointer)
        finally:
            waits.destroy_when_not_in_use()
        subscription.handle.take_message(kind, True)
        service = rclpy_implementation.Service
        return all((waits.add_service, service.service_take_request, service.pointer))
    except (ImportError, AttributeError, TypeError):
        return False
    finally:
        node.destroy_subscription(subscription)


class DirectWaiter:
    def __init__(self, nodes: Sequence[Node]) -> None:
        subscriptions = [s for node in nodes for s in node.subscriptions]
        self._listeners = [s for s in subscriptions if not s.raw]
        self._services = [service for node in nodes for service in node.services]
        self._urgent = [s for s in self._services if "rcl_interfaces" not in s.srv_type.__module__]
        self._all_due = 0.0
        self._unsent: list[tuple[float, Callable[[], None]]] = []  # With when to try again
        self._set = _wait_set(nodes[0], len(subscriptions), len(self._services))

    def wait(self, wanted: Sequence[Inlet], timeout: float) -> set[int]:
        waits, services, now = self._set, self._urgent, time.monotonic()
        if now >= self._all_due:
            services, self._all_due = self._services, now + _PARAMETER_PERIOD
        if self._unsent and now >= self._unsent[0][0]:
            self._unsent.pop(0)[1]()
        waits.clear_entities()
        for listener in self._listeners:
            waits.add_subscription(listener.handle)
        for inlet in wanted:
            waits.add_subscription(inlet.subscription.handle)
        for service in services:
            waits.add_service(service.handle)
        waits.wait(max(0, int(timeout * 1e9)))
        ready = set(waits.get_ready_entities("subscription"))
        for listener in self._listeners:
            if listener.handle.pointer in ready:
                while taken := listener.handle.take_message(listener.msg_type, False):
                    listener.callback(taken[0])
        if services and (asked := waits.get_ready_entities("service")):
            for service in services:
                if service.handle.pointer in asked:
                    self._answer(service)
        return ready

    def _answer(self, service: Any) -> None:
        request, header = service.handle.service_take_request(service.srv_type.Request)
        if request is not None:
            response = service.callback(request, service.srv_type.Response())
            if isinstance(response, Future):  # It answers later
                response.add_done_callback(lambda f: self._send(service, f.result(), header))
            else:
                self._send(service, response, header)

    def _send(self, service: Any, response: Any, header: Any, failures: int = 0) -> None:
        """A request can outrun the discovery of its client. rclpy then drops the response."""
        with warnings.catch_warnings(record=True) as timed_out:
            warnings.simplefilter("always", RuntimeWarning)
            service.send_response(response, header)
        if timed_out and failures * _RESEND_PERIOD < _RESEND_FOR:
            again = partial(self._send, service, response, header, failures + 1)
            self._unsent.append((time.monotonic() + _RESEND_PERIOD, again))

    def close(self) -> None:
        self._set.destroy_when_not_in_use()


class ExecutorWaiter:
    def __init__(self, nodes: Iterable[Node]) -> None:
        self._executor = SingleThreadedExecutor()
        for node in nodes:
            for service in node.services:
                service.callback = self._patient(service.callback)
            self._executor.add_node(node)

    def _patient(self, callback: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        async def answer(request: Any, empty: Any) -> Any:
            response = callback(request, empty)
            if not isinstance(response, Future):
                return response
            later = task.Future(executor=self._executor)
            response.add_done_callback(lambda done: later.set_result(done.result()))
            return await later

        return answer

    def wait(self, wanted: Sequence[Inlet], timeout: float) -> set[int]:
        self._executor.spin_once(0.0 if any(i.queue for i in wanted) else max(0.0, timeout))
        return {inlet.pointer for inlet in wanted if inlet.queue}

    def close(self) -> None:
        self._executor.shutdown()
