"""The collision avoidance filter: each neighbour bounds the thrust in one direction.

With the gap g and the closing speed s along a direction that is fixed in inertial space,
a pair is safe while it could react and then brake within the gap:

    s * reaction + s^2 / (2 * braking) <= g

The bound is the least thrust for which this still holds at the end of the step.
"""

import math

from formation_ros.astro.gravity import Gravity, gravity
from formation_ros.astro.hill import hill_to_inertial
from formation_ros.control.avoidance.nearest import Region, nearest
from formation_ros.control.avoidance.neighbour_track import Track, coasted, listen
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import (
    AVOIDING,
    FRAME_BODY,
    FRAME_HILL,
    FRAME_INERTIAL,
    Command,
    LeaderState,
    Reference,
    State,
)
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import (
    X_AXIS,
    Z_AXIS,
    ZERO,
    Vec3,
    cross,
    dot,
    finite,
    jit,
    norm,
    unit,
)
from formation_ros.vehicle.limits import Limits, limited, usable
from formation_ros.vehicle.rigid_body import force_in_body, force_in_hill

_SIGMAS = 3.0
_WIDE_BERTH = 4.0  # Keep-out distances
_BLOCKED = 0.5  # The craft is blocked when it gets less than this share of its thrust
_MAX_TURN = 2.2  # rad


class Neighbour(Struct):
    track: Track
    distance: float  # m, the keep-out distance and the margin
    reaction: float  # s
    braking: float  # m/s^2, of the pair
    threat: float  # m/s^2, with which it may close in
    duty: float  # This craft's share of the braking
    allowance: float  # Its share of what the pair may still speed up
    side: float  # 1 or -1, and the opposite for the neighbour


class Barrier(Struct):
    gravity: Gravity
    limits: Limits
    mass: float
    lead: int  # Steps from now until the command takes effect
    has_velocity: int  # 1: the law's state has one, and is for that moment
    own: Track
    neighbours: Rows[Neighbour]
    region: Region
    reach: float  # m; this near to its reference, a blocked craft waits
    crawl: float  # m/s; any faster against its neighbours, it is braking or passing, not blocked
    patience: float  # s, to turn by a radian
    turn: float  # rad, of the command, to the right


class Encounter(Struct):
    """This craft against one neighbour: inertial rates, on Hill axes."""

    offset: Vec3
    rate: Vec3
    tide: Vec3
    braking: float
    position_doubt: float
    speed_doubt: float


@jit
def _demand(pair: Neighbour, e: Encounter, away: Vec3, distance: float, dt: float) -> float:
    """The least thrust per mass along `away`, of both craft together."""
    speed = e.speed_doubt - dot(away, e.rate)
    room = dot(away, e.offset) - distance - e.position_doubt - 0.5 * dt * speed
    lag = pair.reaction + 0.5 * dt
    allowed = 2.0 * room / (lag + math.sqrt(lag * lag + 2.0 * max(room, 0.0) / e.braking))
    return (speed - allowed) / dt - dot(away, e.tide) + pair.threat


@jit
def _right_of(v: Vec3) -> Vec3:
    """Opposite vectors get opposite sides, and a vector in the x-y plane stays in it."""
    side = cross(v, Z_AXIS)
    return unit(side if norm(side) > 0.3 * norm(v) else cross(v, X_AXIS))


@jit
def _passing(pair: Neighbour, e: Encounter, away: Vec3, dt: float) -> tuple[Vec3, float]:
    """The direction that asks least for a wide pass, and what it asks."""
    across = e.rate - dot(e.rate, away) * away
    side = unit(across) if norm(across) > 1e-6 * norm(e.rate) else _right_of(-away)
    low, high, best, least = 0.0, 0.5 * math.pi, away, math.inf
    for _ in range(16):
        angle = 0.5 * (low + high)
        best = math.cos(angle) * away + math.sin(angle) * side
        further = math.cos(angle + 1e-6) * away + math.sin(angle + 1e-6) * side
        least = _demand(pair, e, best, _WIDE_BERTH * pair.distance, dt)
        if _demand(pair, e, further, _WIDE_BERTH * pair.distance, dt) < least:
            low = angle
        else:
            high = angle
    return best, least


@jit
def _doubts(track: Track, age: float, distance: float) -> tuple[float, float]:
    """How far and how fast unseen thrust may have taken it, up to `distance`."""
    gained = min(track.agility * max(age, 0.0), math.sqrt(2.0 * track.agility * distance))
    return min(0.5 * gained * age, distance), gained


@jit
def _pull(field: Gravity, leader: LeaderState, position_hill: Vec3) -> Vec3:
    position = leader.position_inertial + hill_to_inertial(leader, position_hill)
    return leader.inertial_to_hill @ gravity(field, position)


@jit
def _bound(
    tick: StepClock, b: Barrier, e: Encounter, leader: LeaderState, state: State, wish: Vec3
) -> float:
    """Fill in `b.region`.

    Returns the least relative speed of the neighbours that deny `wish`: infinite if none does.
    """
    own, region, now = b.own, b.region, (tick.step + b.lead) * tick.dt
    position, velocity, own_age = state.position_hill, state.velocity_hill, 0.0
    region.count, slowest = 0, math.inf
    listen(b.gravity, leader, own, tick.dt)
    if b.has_velocity == 0:
        own_age = now - own.time
        position, velocity = coasted(b.gravity, leader, own, own_age)
    pull = _pull(b.gravity, leader, position)
    for index in range(len(b.neighbours)):
        pair = b.neighbours[index]
        track, there, moving, age = pair.track, ZERO, ZERO, 0.0
        if len(track.broadcast) > 0:
            listen(b.gravity, leader, track, tick.dt)
            age = now - track.time
            there, moving = coasted(b.gravity, leader, track, age)
        if track.known == 0 or own.known == 0:
            continue
        e.offset = position - there
        e.rate = velocity - moving + cross(leader.hill_rate, e.offset)
        e.tide = pull - _pull(b.gravity, leader, there)
        e.braking = max(pair.braking - norm(e.tide), 0.25 * pair.braking)
        own_far, own_fast = _doubts(own, own_age, pair.distance)
        far, fast = _doubts(track, age, pair.distance)
        noise = min(_SIGMAS * math.sqrt(own.pp + track.pp), _WIDE_BERTH * pair.distance)
        e.position_doubt = noise + own_far + far
        noise = min(_SIGMAS * math.sqrt(own.vv + track.vv), math.sqrt(e.braking * pair.distance))
        e.speed_doubt = noise + own_fast + fast
        away = unit(e.offset)
        if norm(e.offset) == 0.0:  # Of two craft at one point, the earlier goes up
            away = X_AXIS * pair.side
        demand = _demand(pair, e, away, pair.distance, tick.dt)
        if pair.allowance * demand < -2.0 * region.radius:
            continue
        if norm(e.offset) > _WIDE_BERTH * pair.distance:
            aside, passing = _passing(pair, e, away, tick.dt)
            if passing < demand:
                away, demand = aside, passing
        if finite(away) and math.isfinite(demand):
            wall = region.walls[region.count]
            wall.normal = away
            share = pair.duty if demand > 0.0 else pair.allowance
            wall.bound = share * demand
            region.count += 1
            if dot(away, wish) < wall.bound:
                slowest = min(slowest, norm(velocity - moving))
    return slowest


@kernel
def avoid(
    tick: StepClock,
    b: Barrier,
    e: Encounter,
    leader: LeaderState,
    reference: Reference,
    state: State,
    command: Command,
) -> None:
    """Change the force by the least that keeps clear of every neighbour."""
    force = limited(command.force, b.limits.max_force, b.limits.per_axis)
    wish = force_in_hill(force, command.frame, leader, state.attitude) / b.mass
    slowest = _bound(tick, b, e, leader, state, wish)
    if slowest == math.inf or not usable(command):
        b.turn = max(b.turn - tick.dt / b.patience, 0.0)
        return
    thrust = nearest(b.region, wish)
    # Where the wish is denied and nothing tips the craft to one side, all keep right.
    far = norm(reference.position_hill - state.position_hill) > b.reach
    blocked = far and slowest < b.crawl and dot(thrust, wish) < _BLOCKED * dot(wish, wish)
    b.turn = max(0.0, min(b.turn + (tick.dt if blocked else -tick.dt) / b.patience, _MAX_TURN))
    if b.turn > 0.0:
        turned = math.cos(b.turn) * wish + math.sin(b.turn) * norm(wish) * _right_of(wish)
        thrust = nearest(b.region, turned)
    force = b.mass * thrust
    if command.frame == FRAME_INERTIAL:
        force = hill_to_inertial(leader, force)
    elif command.frame == FRAME_BODY:
        force = force_in_body(force, FRAME_HILL, leader, state.attitude)
    command.force = force
    command.status |= AVOIDING
