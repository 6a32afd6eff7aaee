"""The environment and the leader, which are checked before the rest of a scenario."""

from __future__ import annotations

import math
from functools import cached_property

from pydantic import Field

from formation_ros.astro.environment import EnvironmentSettings
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import Section
from formation_ros.drivers.base import AnyPlant
from formation_ros.vehicle.leader import LeaderSettings


class LeaderSection(LeaderSettings):
    plant: AnyPlant = Field(default="simulated", validate_default=True)
    hardware: AnyPlant | None = None


class World(Section):
    """The part of a scenario that fixes the length of an orbit."""

    environment: EnvironmentSettings = Field(default_factory=EnvironmentSettings)
    leader: LeaderSection = Field(default_factory=LeaderSection)

    @cached_property
    def mean_motion(self) -> float:
        if self.environment.gravity == "none":
            return 0.0
        if self.leader.orbit is None:
            fix = "Add orbit: {altitude: 500 km}, or set environment.gravity to none"
            raise SettingError(f"the leader needs an orbit. {fix}", "leader", "orbit")
        try:
            return self.leader.orbit.mean_motion(self.environment.mu)
        except SettingError as error:
            raise SettingError(str(error), "leader", "orbit", *error.key) from None

    @property
    def period(self) -> float | None:
        return math.tau / self.mean_motion if self.mean_motion else None
