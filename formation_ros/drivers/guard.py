"""Decides what a vehicle may be sent. Whatever is in doubt gives a zero wrench."""

from __future__ import annotations

import math

from formation_ros.drivers.base import HardwareSettings
from formation_ros.drivers.tracker import VehicleTracker
from formation_ros.kernels.messages import FRAME_BODY, NON_FINITE, Command
from formation_ros.kernels.vector import ZERO, Vec3, norm
from formation_ros.vehicle.limits import Limits, enforce

ARMING = "arming"


class Guard:
    def __init__(
        self, settings: HardwareSettings, tracker: VehicleTracker, limits: Limits, dt: float
    ) -> None:
        self._settings, self._tracker, self._limits = settings, tracker, limits
        self._command_timeout = settings.command_timeout or max(0.5, 2.5 * dt)
        self._command, self._commanded = Command(), -math.inf
        self.disarmed = "disarmed"  # Why it is; empty while it is armed

    @property
    def settled(self) -> bool:
        """False while a vehicle that has to confirm it is being armed or disarmed."""
        return True

    def refusal(self, now: float) -> str:
        """Why it would not arm, or nothing."""
        return self._state_fault(now) or self._breach()

    def arm(self, now: float) -> str:
        """Returns why it will not, or nothing."""
        refusal = self.refusal(now)
        if not refusal:
            self.disarmed = ""
        return refusal

    def disarm(self, reason: str = "disarmed", asked: bool = False) -> None:
        """`asked`: by an operator, and not by a rule or the end of the run."""
        self.disarmed = reason

    def command(self, force_body: Vec3, torque_body: Vec3, issued: float, status: int = 0) -> None:
        """`issued` is the fleet's time at the step that the command answers."""
        command = Command(
            force=force_body, torque_body=torque_body, frame=FRAME_BODY, status=status
        )
        enforce(self._limits, command)
        if self._settings.planar:
            command.force = command.force._replace(z=0.0)
            command.torque_body = Vec3(0.0, 0.0, command.torque_body.z)
        reachable = self._settings.within_reach(command.force, command.torque_body)
        command.force, command.torque_body = reachable
        self._command, self._commanded = command, issued

    def wrench(self, now: float) -> tuple[Vec3, Vec3, str]:
        """Force and torque on body axes, and why they are zero if they have to be."""
        if not self.disarmed and (breach := self._breach()):
            self.disarm(f"disarmed: {breach}")  # It stays so until somebody has looked
        reason = self.disarmed or self._state_fault(now)
        if not reason and now - self._commanded > self._command_timeout:
            reason = "stale command"
        if not reason and self._command.status & NON_FINITE:
            reason = "non-finite command"
        if reason:
            return ZERO, ZERO, reason
        return self._command.force, self._command.torque_body, ""

    def _state_fault(self, now: float) -> str:
        if self._tracker.corrupt:
            return "non-finite state"
        if self._tracker.sampled == -math.inf:
            return "no state has come yet"
        return "" if self._tracker.fresh(now) else self._tracker.fault or "stale state"

    def _breach(self) -> str:
        if self._tracker.fault:
            return self._tracker.fault
        box, fastest = self._settings.boundary, self._settings.max_speed
        position = self._tracker.position
        if box and not all(low <= p <= high for low, p, high in zip(box.min, position, box.max)):
            return "outside the boundary"
        return "over max_speed" if fastest and norm(self._tracker.velocity) > fastest else ""
