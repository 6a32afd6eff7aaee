"""What a follower's driver and an external leader share: a device and its tracked state."""

from __future__ import annotations

import math
import time

from rclpy.node import Node

from formation_ros.drivers.base import Device, HardwareSettings, PlantSettings
from formation_ros.drivers.odometry import Settings as OdometrySettings
from formation_ros.drivers.tracker import VehicleTracker
from formation_ros.nodes import diagnostics
from formation_ros.nodes.hosting.context import ProcessContext
from formation_ros.nodes.hosting.logic import NodeLogic
from formation_ros.nodes.odometry_device import OdometryDevice


class VehicleLogic(NodeLogic):
    def __init__(
        self, process: ProcessContext, node: Node, name: str, settings: PlantSettings
    ) -> None:
        super().__init__(process, node)
        assert isinstance(settings, HardwareSettings)
        self.name, self.settings = name, settings
        self.tracker = VehicleTracker(settings)
        device: Device | None = settings.device()
        if device is None:
            assert isinstance(settings, OdometrySettings)
            device = OdometryDevice(node, name, settings, commanded=name != "leader")
        self.device = device
        self._diagnostics = diagnostics.Diagnostics(node)
        self._condition = ""
        self._diagnosed = 0.0
        self.open_events()
        device.open()

    def sense(self) -> float:
        """Take the device's newest sample. Returns the monotonic time."""
        sample = self.device.read()
        now = time.monotonic()
        if sample is not None:
            self.tracker.add(sample, now)
        return now

    def missing(self) -> str:
        if self.tracker.sampled == -math.inf:
            source = getattr(self.device, "state_topic", f"the device of {self.name}")
            return f"{source} ({hint})" if (hint := getattr(self.device, "hint", "")) else source
        return super().missing()

    def report(self, now: float, level: bytes, condition: str) -> None:
        """To /diagnostics every second, and there and to the run's events at each change."""
        changed, self._condition = condition != self._condition, condition
        if not self.tracker.fresh(now) and (hint := getattr(self.device, "hint", "")):
            condition += f" ({hint})"
        step = self.process.run_state.step
        if changed and self.tracker.sampled > -math.inf:
            time_s = step * self.scenario.step_ns / 1e9
            self.announce(
                {"time_s": time_s, "kind": "driver", "message": f"{self.name}: {condition}"}
            )
        if changed or now > self._diagnosed + diagnostics.PERIOD:
            self._diagnosed = now
            values = {"state_age_s": now - self.tracker.sampled}
            self._diagnostics.send(
                [diagnostics.status(f"{self.name} driver", level, condition, values)]
            )

    def close(self) -> None:
        self.device.close()
