"""What the components are told when they are built."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from formation_ros.astro.environment import EnvironmentSettings
from formation_ros.kernels.vector import Mat3
from formation_ros.vehicle.leader import Leader, LeaderSettings


@dataclass(frozen=True)
class Mission:
    """What holds for the whole fleet."""

    step_ns: int
    steps: int
    seed: int
    epoch: datetime
    environment: EnvironmentSettings
    leader: LeaderSettings
    mean_motion: float  # rad/s; 0 without gravity
    realtime: bool

    @property
    def dt(self) -> float:
        return self.step_ns / 1e9

    @property
    def duration(self) -> float:
        return self.steps * self.step_ns / 1e9

    def new_leader(self, *, true: bool) -> Leader:
        """At time 0, in the true environment or in the one that controllers know."""
        return Leader((self._true_leader if true else self._known_leader).raw.copy())

    # Every follower needs several, and building each anew would dominate a short case.
    @cached_property
    def _true_leader(self) -> Leader:
        return self.leader.build(self.environment, self.environment.true(self.epoch))

    @cached_property
    def _known_leader(self) -> Leader:
        return self.leader.build(self.environment, self.environment.known())


@dataclass(frozen=True)
class Craft:
    """What a follower knows of itself. Its true mass and inertia are not among it."""

    mission: Mission
    name: str
    mass: float  # kg
    inertia: Mat3  # kg m^2, body axes
    max_force: float  # N, in every direction; infinite without a limit
    max_torque: float  # N m, likewise
    position_noise: float  # m, on each axis
    velocity_noise: float  # m/s
    attitude_noise: float  # rad
    rate_noise: float  # rad/s
    delay: float  # s, from a measurement to the start of the command that answers it
    position_period: float = 0.0  # s between samples; 0 if there is one at every step
    attitude_period: float = 0.0
