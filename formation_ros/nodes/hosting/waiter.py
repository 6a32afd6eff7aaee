"""Waits for messages and service requests.

rclpy's executor rebuilds its wait set from every entity of every node for each
callback. This waits on the one topic that each node lacks, through the same rcl calls.
"""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any

from rclpy.context import Context
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node


class MessageWaiter:
    def __init__(self, context: Context, nodes: Iterable[Node]) -> None:
        """Serves the services and the subscriptions with callbacks that the nodes have now."""
        subscriptions = [s for node in nodes for s in node.subscriptions]
        self._listeners = [s for s in subscriptions if not s.raw]
        self._services = [service for node in nodes for service in node.services]
        self._set = rclpy_implementation.WaitSet(
            len(subscriptions), 0, 0, 0, len(self._services), 0, context.handle
        )

    def wait(self, wanted: Iterable[Any], timeout: float) -> set[int]:
        """Run the callbacks that are due. Returns the pointers of the ready subscriptions."""
        waits = self._set
        waits.clear_entities()
        for subscription in (*self._listeners, *wanted):
            waits.add_subscription(subscription.handle)
        for service in self._services:
            waits.add_service(service.handle)
        waits.wait(max(0, int(timeout * 1e9)))
        ready = set(waits.get_ready_entities("subscription"))
        for listener in self._listeners:
            if listener.handle.pointer in ready:
                while taken := listener.handle.take_message(listener.msg_type, False):
                    listener.callback(taken[0])
        if self._services:
            asked = waits.get_ready_entities("service")
            for service in self._services:
                if service.handle.pointer in asked:
                    self._answer(service)
        return ready

    def _answer(self, service: Any) -> None:
        request, header = service.handle.service_take_request(service.srv_type.Request)
        if request is not None:
            response = service.callback(request, service.srv_type.Response())
            if isinstance(response, Future):  # It answers later
                response.add_done_callback(lambda f: service.send_response(f.result(), header))
            else:
                service.send_response(response, header)

    def close(self) -> None:
        self._set.destroy_when_not_in_use()
