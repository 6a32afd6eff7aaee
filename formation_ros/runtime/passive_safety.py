"""Passive safety: the closest approach over the next orbit if all thrust stopped."""

import math

from formation_ros.astro.coasting import coast_point
from formation_ros.astro.environment import Environment, Surface
from formation_ros.astro.hill import hill_to_offset
from formation_ros.core.errors import SettingError
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import FleetStatus, LeaderState, Truth
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import ZERO, Vec3, dot, inline, jit, norm
from formation_ros.scenario.follower import Follower
from formation_ros.scenario.schema import Scenario
from formation_ros.vehicle.leader import LeaderSettings

FORECASTS_PER_ORBIT = 32  # At least; thrust brings the next one forward
_STALE = 0.1  # The share of the closest approach that thrust may have changed it by
_PAIRS_PER_STEP = 500  # A larger fleet waits between forecasts
_STRIDE = 0.05  # rad of a circular orbit at the leader's height, for each step of a forecast


class Coaster(Struct):
    """One craft over one step of a forecast, on inertial axes."""

    before: Vec3
    velocity_before: Vec3
    position: Vec3
    velocity: Vec3
    mass: float
    delta_v: float  # What it had used when the forecast began
    surface: Surface


class Forecast(Struct):
    environment: Environment
    truths: Rows[Truth]
    craft: Rows[Coaster]  # The followers, then the leader
    solid: int  # How many of them can collide
    period: float
    shortest_gap: int  # Steps
    longest_gap: int
    made_at: int
    closest: float


def passive_safety_calls(
    scenario: Scenario, leader: LeaderState, truths: Rows[Truth], status: FleetStatus
) -> Calls:
    if scenario.period is None:
        asked = scenario.requirements.min_passive_separation is not None
        key = ("requirements", "min_passive_separation") if asked else ("passive_safety",)
        raise SettingError("it looks one orbit ahead. Turn gravity on, or remove this key", *key)
    owners: list[Follower | LeaderSettings] = [*scenario.followers, scenario.leader]
    gap = max(1, int(scenario.period / FORECASTS_PER_ORBIT / scenario.mission.dt))
    forecast = Forecast(
        environment=scenario.environment.true(scenario.epoch),
        truths=truths,
        craft=Rows(Coaster, len(owners)),
        solid=len(owners) - scenario.leader.virtual,
        period=scenario.period,
        shortest_gap=math.comb(len(owners), 2) // _PAIRS_PER_STEP,
        longest_gap=gap,
        made_at=-gap,
    )
    for craft, owner in zip(forecast.craft, owners, strict=True):
        craft.mass, craft.surface = owner.mass, owner.surface.build()
    return [forecast_coast.bind(forecast, leader, status)]


@kernel
def forecast_coast(
    tick: StepClock, ahead: Forecast, leader: LeaderState, status: FleetStatus
) -> None:
    age = tick.step - ahead.made_at
    if age >= ahead.longest_gap or (age >= ahead.shortest_gap and _overtaken(ahead)):
        ahead.made_at = tick.step
        _begin(ahead, leader)
        ahead.closest = _closest_approach(ahead, tick.time)
    status.passive_separation = ahead.closest


@inline
def _overtaken(ahead: Forecast) -> bool:
    """In one orbit, a change of speed moves a craft by up to three periods times that change."""
    used = 0.0
    for index in range(len(ahead.truths)):
        used = max(used, ahead.truths[index].delta_v - ahead.craft[index].delta_v)
    return 3.0 * ahead.period * used > _STALE * ahead.closest


@inline
def _begin(ahead: Forecast, leader: LeaderState) -> None:
    for index in range(len(ahead.craft)):
        craft, offset, rate = ahead.craft[index], ZERO, ZERO
        if index < len(ahead.truths):
            truth = ahead.truths[index]
            offset, rate = hill_to_offset(leader, truth.position_hill, truth.velocity_hill)
            craft.delta_v = truth.delta_v
            if truth.mass > 0.0:
                craft.mass = truth.mass
        craft.position = leader.position_inertial + offset
        craft.velocity = leader.velocity_inertial + rate


@inline
def _closest_approach(ahead: Forecast, time: float) -> float:
    craft, environment = ahead.craft, ahead.environment
    left, closest2 = ahead.period, math.inf
    while left > 0.0:
        radius = norm(craft[len(craft) - 1].position)
        if not radius > environment.gravity.radius:  # The leader has come down
            break
        h = min(left, _STRIDE * radius * math.sqrt(radius / environment.gravity.mu))
        for index in range(len(craft)):
            c = craft[index]
            c.before, c.velocity_before = c.position, c.velocity
            c.position, c.velocity = coast_point(
                environment, c.surface, c.mass, c.position, c.velocity, time, h
            )
        for i in range(ahead.solid):
            for j in range(i):
                distance2 = _closest_in_step(craft[i], craft[j], h)
                if distance2 < closest2:
                    closest2 = distance2
        time, left = time + h, left - h
    return math.sqrt(closest2)


@inline
def _closest_in_step(a: Coaster, b: Coaster, h: float) -> float:
    """The least squared distance."""
    start, end = a.before - b.before, a.position - b.position
    start_rate, end_rate = a.velocity_before - b.velocity_before, a.velocity - b.velocity
    if dot(start, start_rate) < 0.0 < dot(end, end_rate):
        return _turning_point(start, h * start_rate, end, h * end_rate)
    return min(dot(start, start), dot(end, end))


@jit
def _turning_point(start: Vec3, start_slope: Vec3, end: Vec3, end_slope: Vec3) -> float:
    """Bisect the cubic through both ends for where the pair stops closing."""
    cubic = 2.0 * (start - end) + start_slope + end_slope
    square = end - start - start_slope - cubic
    s, half, apart = 0.5, 0.25, start
    for _ in range(30):
        apart = start + s * (start_slope + s * (square + s * cubic))
        closing = dot(apart, start_slope + s * (2.0 * square + 3.0 * s * cubic)) < 0.0
        s, half = s + half if closing else s - half, 0.5 * half
    return dot(apart, apart)
