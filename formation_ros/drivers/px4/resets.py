"""Follows a PX4 state through the resets of its estimator."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

from formation_ros.drivers.base import VehicleState
from formation_ros.drivers.px4.settings import Settings
from formation_ros.drivers.tracker import VehicleTracker


class Reset(NamedTuple):
    description: str
    too_large: bool


class ResetWatch:
    """The new estimate is always taken as it is: an offset would move the boundary with it."""

    def __init__(self, settings: Settings, tracker: VehicleTracker) -> None:
        self._settings, self._tracker = settings, tracker
        self._counter: int | None = None  # Of the newest sample that the tracker took

    def add(self, sample: VehicleState, reset_counter: int, now: float) -> Reset | None:
        """Give the tracker a sample. Returns the reset that came with it, if one did."""
        earlier = copy.copy(self._tracker)
        self._tracker.add(sample, now)
        if self._tracker.sampled == earlier.sampled:
            return None
        before, self._counter = self._counter, reset_counter
        if before in (None, reset_counter):
            return None
        distance, angle = self._tracker.jump_from(earlier)
        return Reset(
            f"PX4's estimator was reset by {distance:.3f} m and {math.degrees(angle):.1f} deg",
            distance > self._settings.max_reset_distance or angle > self._settings.max_reset_angle,
        )
