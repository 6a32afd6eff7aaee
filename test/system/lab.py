"""The test's own node as a vehicle that stays where it is put."""

import os
import sys
import time
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import WrenchStamped
from graph_support import Graph
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

ZERO = (0.0,) * 6


class Watcher:
    """What a driver sends to its vehicle, and what it says of itself."""

    def __init__(self, graph, name, fleet=""):
        self.graph, self.name, self._prefix = graph, name, f"{fleet}/{name}"
        self.wrenches, self.condition = [], None
        graph.node.create_subscription(WrenchStamped, f"{self._prefix}/wrench", self._take, 100)
        graph.node.create_subscription(DiagnosticArray, f"{fleet}/diagnostics", self._read, 100)

    def _take(self, message):
        force, torque = message.wrench.force, message.wrench.torque
        self.wrenches.append((force.x, force.y, force.z, torque.x, torque.y, torque.z))

    def _read(self, report):
        for status in report.status:
            if status.name.endswith(f"{self.name} driver"):
                self.condition = status.message

    def pushes(self):
        """Wait for a new wrench that is not zero."""
        seen = len(self.wrenches)
        return self.graph.until(lambda: [w for w in self.wrenches[seen:] if w != ZERO])[-1]

    def rests(self, reason):
        """Wait for a zero wrench for this reason."""
        seen = len(self.wrenches)
        self.graph.until(
            lambda: reason in (self.condition or "") and self.wrenches[seen:][-1:] == [ZERO]
        )

    def arm(self):
        """A loaded computer can let the state go stale for a moment, which is a refusal."""
        deadline = time.monotonic() + 60
        while not (response := self.graph.call(f"{self._prefix}/arm")).success:
            assert time.monotonic() < deadline, response.message


class Parked(Watcher):
    def __init__(self, graph, name):
        super().__init__(graph, name)
        self.state, self.silent = Odometry(), False
        self._states = graph.node.create_publisher(
            Odometry, f"/{name}/odom", qos_profile_sensor_data
        )
        graph.node.create_timer(0.02, self._send)

    def _send(self):
        if not self.silent:
            self.state.header.stamp = self.graph.node.get_clock().now().to_msg()
            self._states.publish(self.state)


def main(name):
    """For another network namespace: park there, arm the driver, and print what it does."""
    graph = Graph(Path(), int(os.environ["ROS_DOMAIN_ID"]))
    vehicle = Parked(graph, name)
    graph.reaches("RUNNING")
    vehicle.arm()
    while True:
        vehicle.pushes()
        print("pushed", flush=True)
        graph.until(lambda: vehicle.wrenches[-1] == ZERO)
        print("free", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
