"""What the components are told when they are built."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from formation_ros.astro.environment import EnvironmentSettings
from formation_ros.kernels.messages import LeaderState
from formation_ros.kernels.program import Program
from formation_ros.kernels.struct import Rows
from formation_ros.kernels.vector import Mat3
from formation_ros.vehicle.leader import Leader, LeaderSettings, fly_leader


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

    @property
    def elliptic(self) -> bool:
        """Whether the leader stays near a Kepler ellipse, as a helix or a period needs."""
        return self.mean_motion != 0.0

    def leader_states(self, times_ns: Sequence[int]) -> Rows[LeaderState]:
        """The true leader at increasing times, as it would broadcast itself."""
        state, rows = LeaderState(), Rows(LeaderState, len(times_ns))
        # With steps of a nanosecond, of which it misses nearly all, it can stop at any time.
        program = Program([fly_leader.bind(self.new_leader(true=True), state)], 1)
        for row, time_ns in zip(rows.raw, times_ns, strict=True):
            program.run(time_ns)
            row[:] = state.raw
        return rows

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
