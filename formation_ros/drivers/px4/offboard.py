"""Takes a PX4 vehicle into offboard mode and arms it, and gives it back disarmed.

The link is best-effort, so a command is repeated until the vehicle's status shows its effect.
"""

from __future__ import annotations

import math
from enum import Enum, auto
from typing import NamedTuple

from formation_ros.drivers.base import HardwareSettings
from formation_ros.drivers.guard import ARMING, Guard
from formation_ros.drivers.tracker import VehicleTracker
from formation_ros.kernels.vector import ZERO, Vec3
from formation_ros.vehicle.limits import Limits

ARMED, OFFBOARD = 2, 14  # Of VehicleStatus's arming_state and nav_state
_REFUSALS = {1: "rejected for now", 2: "denied", 3: "unsupported", 4: "failed"}

_LEAD_IN = 1.0  # s of heartbeats that PX4 asks for before offboard mode
_FLUSH = 0.4  # s of zero wrenches in offboard mode, which replace the last mode's last setpoint
_RETRY = 0.5  # s; also the longest that a command is taken to be under way
_PATIENCE = 6.0  # s for all of arming
_OVERDUE = 12  # Commands to disarm, about a second's worth, after which the silence is reported
_STATUS_TIMEOUT = 2.0  # s; PX4 sends its status twice a second, and at each change
_GAP = 0.5  # s of silence, either way, that may have set off PX4's offboard-loss failsafe
_AFTER_GAP = 3.0  # s for which a change of mode is put down to that failsafe


class Status(NamedTuple):
    """The fields of VehicleStatus that matter here."""

    arming_state: int
    nav_state: int
    failsafe: bool
    system_id: int
    component_id: int


class Request(NamedTuple):
    """The fields of a VehicleCommand that say what to do."""

    command: int
    param1: float
    param2: float


ENTER_OFFBOARD = Request(176, 1.0, 6.0)  # DO_SET_MODE: a custom mode, PX4's number 6
ARM = Request(400, 1.0, 0.0)  # COMPONENT_ARM_DISARM
DISARM = Request(400, 0.0, 21196.0)  # Forced, or PX4 refuses while it thinks it is airborne


class Phase(Enum):
    IDLE = auto()  # Nothing is sent: setpoints would fight those of PX4's own controllers
    ARMING = auto()
    FLYING = auto()
    DISARMING = auto()


class Offboard:
    def __init__(self) -> None:
        self.phase = Phase.IDLE
        self.status: Status | None = None
        self.ended = ""  # Why PX4, and not the driver, ended the flight or the arming
        self._taken = False  # The driver has set out to arm the vehicle at some time
        self._began = self._heard = self._asked_at = self._arm_sent = -math.inf
        self._asked: Request | None = None
        self._disarms_sent = 0
        self._offboard_since = math.inf
        self._last_state = self._last_sent = self._gap_ended = -math.inf

    @property
    def left_armed(self) -> bool:
        """Whether the vehicle may be armed by the driver's doing."""
        armed = self.status is not None and self.status.arming_state == ARMED
        return self._taken and (armed or self.phase is not Phase.IDLE)

    @property
    def overdue(self) -> bool:
        return self.phase is Phase.DISARMING and self._disarms_sent > _OVERDUE

    def status_fault(self, now: float) -> str:
        if self.status is None:
            return "no status has come from PX4"
        return "stale PX4 status" if now - self._heard > _STATUS_TIMEOUT else ""

    def arm(self, now: float) -> str:
        """Start arming. Returns why it will not, or nothing."""
        if self.phase is Phase.DISARMING:
            return "PX4 is still being disarmed"
        if fault := self.status_fault(now):
            return fault
        if self.phase is Phase.IDLE:
            self.phase, self._taken, self.ended = Phase.ARMING, True, ""
            self._began, self._last_sent, self._asked = now, now, None
        return ""

    def disarm(self, why: str = "") -> None:
        if self.status is not None:
            self.phase, self.ended = Phase.DISARMING, why

    def hear_state(self, now: float) -> None:
        if now - self._last_state > _GAP:
            self._gap_ended = now
        self._last_state = now

    def hear_status(self, status: Status, now: float) -> None:
        self.status, self._heard = status, now
        armed, offboard = status.arming_state == ARMED, status.nav_state == OFFBOARD
        self._offboard_since = min(self._offboard_since, now) if offboard else math.inf
        if self.phase is Phase.DISARMING:
            # A request to arm that is still under way would undo it.
            if not armed and now - self._arm_sent > _RETRY:
                self.phase = Phase.IDLE
        elif self.phase is Phase.ARMING:
            if armed and offboard and self._asked:
                self.phase, self._arm_sent = Phase.FLYING, -math.inf
        elif self.phase is Phase.FLYING and not armed:
            self.disarm("PX4 was disarmed from elsewhere")  # Which clears the wrench it holds
        elif self.phase is Phase.FLYING and not offboard:
            # The offboard-loss failsafe selects its mode as a pilot would, so the flag can clear.
            silent = now - min(self._last_state, self._last_sent) > _GAP
            if status.failsafe or silent or now - self._gap_ended < _AFTER_GAP:
                self.disarm(f"PX4 fell into a failsafe (nav_state {status.nav_state})")
            else:
                self.phase = Phase.IDLE
                self.ended = f"PX4 was switched to nav_state {status.nav_state}, and is still armed"

    def hear_answer(self, command: int, result: int) -> None:
        """From a VehicleCommandAck."""
        asked = self._asked if self.phase is Phase.ARMING else None
        if asked and asked.command == command and result in _REFUSALS:
            what = "to arm" if asked == ARM else "offboard mode"
            self.disarm(f"PX4 refused {what} ({_REFUSALS[result]}): see its preflight checks")

    def beat(self, now: float) -> Request | None:
        """Called with each wrench that is sent. Returns the command to send with it."""
        if self.phase is not Phase.IDLE and now - self._last_sent > _GAP:
            self._gap_ended = now
        self._last_sent = now
        if self.phase is Phase.ARMING and now - self._began > _PATIENCE:
            what = "arm" if self._asked == ARM else "enter offboard mode"
            self.disarm(f"PX4 did not {what} in {_PATIENCE:g} s")
        if self.phase is Phase.DISARMING:
            self._disarms_sent += 1
            return DISARM
        self._disarms_sent = 0
        if self.phase is not Phase.ARMING or now - self._began < _LEAD_IN:
            return None
        # Armed in any other mode, PX4 would fly the vehicle itself.
        assert self.status is not None
        request = ARM if self._asked and self.status.nav_state == OFFBOARD else ENTER_OFFBOARD
        if request == ARM and now - self._offboard_since < _FLUSH:
            return None
        if request == self._asked and now - self._asked_at < _RETRY:
            return None
        self._asked, self._asked_at = request, now
        if request == ARM:
            self._arm_sent = now
        return request


class Px4Guard(Guard):
    """Every rule of the guard, with PX4 armed only while the guard is."""

    def __init__(
        self,
        settings: HardwareSettings,
        tracker: VehicleTracker,
        limits: Limits,
        dt: float,
        offboard: Offboard,
    ) -> None:
        super().__init__(settings, tracker, limits, dt)
        self._offboard = offboard

    @property
    def settled(self) -> bool:
        return self._offboard.phase in (Phase.IDLE, Phase.FLYING)

    def arm(self, now: float) -> str:
        return self.refusal(now) or self._offboard.arm(now) or super().arm(now)

    def disarm(self, reason: str = "disarmed", asked: bool = False) -> None:
        super().disarm(reason)
        if asked or self._offboard.left_armed:  # A run that only watched leaves the vehicle alone
            self._offboard.disarm()

    def wrench(self, now: float) -> tuple[Vec3, Vec3, str]:
        offboard = self._offboard
        if not self.disarmed and offboard.phase in (Phase.IDLE, Phase.DISARMING):
            super().disarm(f"disarmed: {offboard.ended}")
        force, torque, reason = super().wrench(now)
        if offboard.overdue:
            reason += "; but PX4 has not confirmed it"
        elif offboard.phase is Phase.ARMING:
            reason = ARMING
        reason = reason or offboard.status_fault(now)
        return (ZERO, ZERO, reason) if reason else (force, torque, "")
