"""The times at which a transfer is worked out, and the leader at each.

The thrust is constant on Hill axes over each segment, which is a whole number of steps.
A segment is integrated in pieces. A knot is the Hill position and velocity between two.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from formation_ros.astro.relative_elements import conic
from formation_ros.guidance.transfer.curved import Curved
from formation_ros.kernels.messages import LeaderState
from formation_ros.kernels.struct import Array, Rows
from formation_ros.vehicle.mission import Mission

NODES = 4  # Leader states for each piece, which is integrated whole and in halves
_FEWEST_SEGMENTS = 100  # If the steps allow
_SEGMENT_ANGLE = 0.13  # rad of orbit; a burn this long loses 0.07% against an impulse
_PIECE_ANGLE = 0.07
_NEARLY_ROUND = 0.05  # Up to this eccentricity, segments are of equal length
_MAX_ORBITS, _MAX_DURATION = 1000, 5e7  # s
_SEARCHED_ORBITS, _SEARCHED_DURATION = 200, 1e7  # s


@dataclass(frozen=True)
class Orbit:
    """A mission, compared only by what fixes the leader's path, so that runs can share plans."""

    key: str
    mission: Mission = field(compare=False)

    @classmethod
    def of(cls, mission: Mission) -> Orbit:
        sections = mission.environment.model_dump_json(), mission.leader.model_dump_json()
        return cls(repr((mission.step_ns, mission.epoch, sections)), mission)

    def _steps(self, orbits: float, seconds: float) -> int:
        if self.mission.mean_motion:
            seconds = min(seconds, orbits * math.tau / self.mission.mean_motion)
        return math.ceil(seconds / self.mission.dt)

    @property
    def longest_steps(self) -> int:
        """The longest transfer that is planned."""
        return self._steps(_MAX_ORBITS, _MAX_DURATION)

    def searched_steps(self, too_few: int) -> int:
        """How far to look for a duration that would do."""
        usual = self._steps(_SEARCHED_ORBITS, _SEARCHED_DURATION)
        return min(max(usual, 4 * too_few), self.longest_steps)


def _progress(mission: Mission, first_step: int, steps: int) -> tuple[Array, Array]:
    """A table of steps since the start against the angle swept, which grows fastest at perigee.

    The angle's rate is sqrt((1 + e) mu / r^3), which is the orbit's own rate at perigee.
    """
    ends, n = np.array([0.0, steps]), mission.mean_motion
    if not n:
        return ends, np.zeros(2)
    mu, first = mission.environment.mu, mission.leader_states([0])[0]
    orbit = conic(mu, first.position_inertial, first.velocity_inertial)
    e, kepler = math.hypot(orbit.e_cos, orbit.e_sin), n * steps * mission.dt
    if e <= _NEARLY_ROUND:
        return ends, np.array([0.0, kepler * math.sqrt((1.0 + e) / (1.0 - e) ** 3)])
    # Perigee comes earlier or later than Kepler's laws say, so the leader is asked twice an orbit.
    marks = np.linspace(0.0, steps, 2 + int(kepler / math.pi))
    leaders = mission.leader_states([round((first_step + m) * mission.step_ns) for m in marks])
    orbits = (conic(mu, leader.position_inertial, leader.velocity_inertial) for leader in leaders)
    steady = n * mission.dt * marks
    means = np.array([math.atan2(o.e_sin, o.e_cos) - o.centre for o in orbits])
    means = steady + np.unwrap(means - steady)
    eccentric = np.arange(means[0] - 1.0, means[-1] + 1.0, 0.02)
    mean = eccentric - e * np.sin(eccentric)
    swept = 0.02 * np.cumsum(np.sqrt((1.0 + e) / (1.0 - e * np.cos(eccentric))))
    inside = np.concatenate([means[:1], mean[(mean > means[0]) & (mean < means[-1])], means[-1:]])
    angles = np.interp(inside, mean, swept)
    return np.interp(inside, means, marks), angles - angles[0]


class Grid:
    def __init__(self, orbit: Orbit, first_step: int, steps: int) -> None:
        mission = orbit.mission
        marks, angles = _progress(mission, first_step, steps)
        count = min(steps, max(_FEWEST_SEGMENTS, math.ceil(angles[-1] / _SEGMENT_ANGLE)))
        shares = np.linspace(0.0, 1.0, count + 1)
        even = np.interp(shares * angles[-1], angles, marks) if angles[-1] else shares * steps
        edges = np.unique(np.rint(even).astype(np.int64))
        swept = np.diff(np.interp(edges, marks, angles))
        # The number of pieces in each segment, and the first of them
        self.splits = np.maximum(np.ceil(swept / _PIECE_ANGLE), 1).astype(np.int64)
        self.firsts = np.cumsum(self.splits) - self.splits
        edges_ns = (edges * mission.step_ns).tolist()
        nodes_ns = [
            a + (b - a) * k // (NODES * split)
            for a, b, split in zip(edges_ns, edges_ns[1:], self.splits.tolist())
            for k in range(NODES * split)
        ] + edges_ns[-1:]
        self.segments: Array = np.diff(edges) * mission.dt  # s, the length of each
        self.times: Array = np.array(nodes_ns[::NODES]) / 1e9  # s, of the knots
        run_times_ns = [first_step * mission.step_ns + time_ns for time_ns in nodes_ns]
        self.leaders = mission.leader_states(run_times_ns)
        self.knot_times_ns = run_times_ns[::NODES]  # From the start of the run
        self.knot_leaders = Rows(LeaderState, len(self.times), self.leaders.raw[::NODES].copy())
        self.gravity = mission.environment.gravity_field()
        # Over less than half an orbit, paths are nearer to straight lines than to ellipses.
        self.space = Curved(self.gravity.mu if angles[-1] > math.pi else 0.0, self.knot_leaders)

    def by_piece(self, values: Array) -> Array:
        """From a row for each segment."""
        return np.repeat(values, self.splits, axis=0)

    def by_segment(self, values: Array) -> Array:
        """The sums of a row for each piece."""
        result: Array = np.add.reduceat(values, self.firsts)
        return result


@lru_cache(maxsize=2)  # The longest take 150 MB each
def grid_of(orbit: Orbit, first_step: int, steps: int) -> Grid:
    return Grid(orbit, first_step, steps)
