"""The time that paces a run: this computer's, or with `use_sim_time` the one on /clock."""

from __future__ import annotations

import math
import time

from rclpy.node import Node

from formation_ros.core.errors import RunError

CLOCK = "/clock"


class Timebase:
    def __init__(self) -> None:
        self._node: Node | None = None
        self._newest, self._moved = 0, time.monotonic()

    def follow(self, node: Node | None) -> None:
        """Go by the ROS time of this node, or by this computer's again."""
        self._node = node

    @property
    def outside(self) -> bool:
        return self._node is not None

    def now(self) -> float:
        """In s, from any origin. Without `use_sim_time` it is `time.monotonic()`."""
        return self.ros_ns() / 1e9 if self._node else time.monotonic()

    def ros_ns(self) -> int:
        """ROS time, for stamps."""
        if self._node is None:
            return time.time_ns()
        now = int(self._node.get_clock().now().nanoseconds)
        if now < self._newest:
            back, self._newest = (self._newest - now) / 1e9, now
            raise RunError(
                f"{CLOCK} went back by {back:.3g} s. Its simulator was reset, or it has two "
                "publishers"
            )
        if now > self._newest:
            self._newest, self._moved = now, time.monotonic()
        return now

    @property
    def started(self) -> bool:
        """ROS time is zero until the first message on /clock."""
        return self.ros_ns() > 0

    @property
    def stalled_for(self) -> float:
        """Seconds on the wall clock since the time last moved."""
        self.ros_ns()
        return time.monotonic() - self._moved if self._node else 0.0

    def until(self, due: float) -> float:
        """How long one may sleep, in s. A message on /clock ends the sleep by itself."""
        left = due - self.now()
        return math.inf if self._node and left > 0.0 else left
