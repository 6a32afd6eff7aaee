"""What the components are told when they are built."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from formation_ros.astro.bodies import BODIES
from formation_ros.astro.environment import EnvironmentSettings, SurfaceSettings
from formation_ros.kernels.kernel import Calls
from formation_ros.kernels.messages import LeaderState
from formation_ros.kernels.program import Program
from formation_ros.kernels.struct import Rows
from formation_ros.kernels.vector import Mat3, norm
from formation_ros.vehicle.leader import Leader, LeaderSettings, fly_leader

_CALM = 0.01  # Of the central body's tide: the most that third bodies may add to an ellipse
_HOP = 600.0  # s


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

    @cached_property
    def elliptic(self) -> bool:
        """Whether the leader stays near a Kepler ellipse, as a helix or a period needs."""
        settings, orbit = self.environment, self.leader.orbit
        if self.mean_motion == 0.0 or orbit is None:
            return False
        if not orbit.is_ellipse(settings):
            return False
        return not settings.third_bodies or self.third_body_tide < _CALM * self.mean_motion**2

    @cached_property
    def third_body_tide(self) -> float:
        """The sum of their mu / distance^3 at the leader's start, in 1/s^2."""
        settings = self.environment
        if not settings.third_bodies:
            return 0.0
        from formation_ros.astro.ephemeris import body_position, ephemeris

        start, tide = self._known_leader.leader_body.position_inertial, 0.0
        for name in settings.third_bodies:
            place = body_position(ephemeris(settings.body, self.epoch, 0.0, [name]), 0, 0.0)
            tide += BODIES[name].mu / norm(place - start) ** 3
        return tide

    def leader_states(self, times_ns: Sequence[int]) -> Rows[LeaderState]:
        """The true leader at increasing times, as it would broadcast itself."""
        state, rows, hop_ns = LeaderState(), Rows(LeaderState, len(times_ns)), 2**62
        calls: Calls = [fly_leader.bind(self.new_leader(true=True), state)]
        if self.leader.needs_sky(self.environment):
            from formation_ros.vehicle.in_sky import SharedSky

            sky = SharedSky(self.environment, self.epoch, max(times_ns, default=0) / 1e9, _HOP)
            calls, hop_ns = sky.leading(self.leader, state), round(_HOP * 1e9)
        # With steps of a nanosecond, of which it misses nearly all, it can stop at any time.
        program = Program(calls, 1)
        program.run(0)
        for row, time_ns in zip(rows.raw, times_ns, strict=True):
            while state.step < time_ns:
                program.run(min(state.step + hop_ns, time_ns))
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
        leader = self.leader.build(self.environment, self.environment.known())
        leader.learns = self.leader.needs_sky(self.environment)
        return leader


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
    min_impulse: float = 0.0  # N s, of the thrusters' shortest pulse
    surface: SurfaceSettings = field(default_factory=SurfaceSettings)
