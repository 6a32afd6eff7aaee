"""What a follower's driver and an external leader share: a device and its tracked state."""

from __future__ import annotations

import math
import time
from typing import Any

from rclpy.node import Node

from formation_ros.drivers.base import Device, HardwareSettings, PlantSettings, VehicleState
from formation_ros.drivers.odometry import Settings as OdometrySettings
from formation_ros.drivers.px4.resets import ResetWatch
from formation_ros.drivers.px4.settings import Settings as Px4Settings
from formation_ros.drivers.tracker import VehicleTracker
from formation_ros.nodes import diagnostics
from formation_ros.nodes.frame_check import FrameCheck
from formation_ros.nodes.hosting.context import ProcessContext
from formation_ros.nodes.hosting.logic import NodeLogic
from formation_ros.nodes.odometry_device import OdometryDevice
from formation_ros.nodes.topic_device import TopicDevice


def _device(node: Node, name: str, settings: HardwareSettings) -> Device:
    if device := settings.device():
        return device
    commanded = name != "leader"
    if isinstance(settings, OdometrySettings):
        return OdometryDevice(node, name, settings, commanded)
    from formation_ros.nodes.px4_device import Px4Device  # It imports px4_msgs

    assert isinstance(settings, Px4Settings)
    return Px4Device(node, name, settings, commanded)


class VehicleLogic(NodeLogic):
    def __init__(
        self, process: ProcessContext, node: Node, name: str, settings: PlantSettings
    ) -> None:
        super().__init__(process, node)
        assert isinstance(settings, HardwareSettings)
        self.name, self.settings = name, settings
        self.tracker = VehicleTracker(settings)
        self.device: Any = _device(node, name, settings)
        self._on_topics = isinstance(self.device, TopicDevice)
        self._resets: ResetWatch | None = None
        if isinstance(settings, Px4Settings):
            self._resets = ResetWatch(settings, self.tracker)
        self._frames: FrameCheck | None = None
        plants = [self.scenario.leader.plant, *(f.plant for f in self.scenario.followers)]
        framed = sum(plant.type == "odometry" for plant in plants)
        if isinstance(settings, OdometrySettings) and framed > 1:
            self._frames = FrameCheck(node, framed, self._warn)
        self._diagnostics = diagnostics.Diagnostics(node)
        self._condition = ""
        self._diagnosed = 0.0
        self.open_events()
        self.device.open()

    def sense(self) -> float:
        """Take the device's newest sample. Returns the fleet's time."""
        now = self.process.time.now()  # First, so that a hold-up cannot make a sample look newer
        sample = self.device.read()
        if sample is not None:
            self._take(sample, now)
        return now

    def _take(self, sample: VehicleState, now: float) -> None:
        if self._on_topics:
            self.tracker.fault = self.device.fault
        if self._frames:
            self._frames.report(self.device.frame)
        if self._resets is None:
            self.tracker.add(sample, now)
        elif reset := self._resets.add(sample, self.device.reset_counter, now):
            self.note(f"{self.name}: {reset.description}", warning=True)
            if reset.too_large:
                self.jumped()

    def jumped(self) -> None:
        """The state has jumped so far that nothing may thrust on it unasked."""
        raise NotImplementedError

    def _hint(self) -> str:
        return f" ({hint})" if self._on_topics and (hint := self.device.hint) else ""

    def missing(self) -> str:
        if self.tracker.sampled == -math.inf:
            source = self.device.state_topic if self._on_topics else f"the device of {self.name}"
            return source + (" (its state is not finite)" if self.tracker.corrupt else self._hint())
        return (self.device.missing() if self._on_topics else "") or super().missing()

    def _warn(self, message: str) -> None:
        self.note(f"warning: {message}", warning=True)

    def note(self, message: str, warning: bool) -> None:
        """To the terminal, /rosout and the run's events."""
        step = max(self.process.run_state.step, *(inlet.used for inlet in self.inlets))
        time_s = step * self.scenario.step_ns / 1e9
        self.announce({"time_s": time_s, "kind": "driver", "message": message}, warning)

    def report(self, now: float, level: bytes, condition: str) -> None:
        """To /diagnostics every second, and there and to the run's events at each change."""
        changed, self._condition = condition != self._condition, condition
        if not (changed or time.monotonic() > self._diagnosed + diagnostics.PERIOD):
            return
        if not self.tracker.fresh(now):
            condition += self._hint()
        if changed and self.tracker.sampled > -math.inf:
            self.note(f"{self.name}: {condition}", warning=level == diagnostics.ERROR)
        self._diagnosed = time.monotonic()
        values = {"state_age_s": now - self.tracker.sampled}
        self._diagnostics.send(
            [diagnostics.status(f"{self.name} driver", level, condition, values)]
        )

    def close(self) -> None:
        self.device.close()
