"""The closest pair of a fleet over a short time, without looking at every pair.

Each craft's path lies in a ball. The balls are kept sorted along one axis, and their order
hardly changes from one search to the next. Only neighbours in that order are compared.
"""

import math

from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import ZERO, Vec3, dot, inline, jit
from formation_ros.runtime.closest.cubic import Cubic, clearly_below, is_still, nearest, nearest_end

_AXIS = Vec3(0.2672612419124244, 0.8017837257372732, 0.5345224838248488)  # Skew to any grid
_PAIRS_EACH = 6  # As in the densest packing of spheres


class Arc(Struct):
    """One craft's motion from the leader, on axes that all arcs of a search share."""

    start: Vec3
    start_velocity: Vec3
    end: Vec3
    end_velocity: Vec3
    spread: float  # m that its ball has to spare


class Ball(Struct):
    key: float  # Where it begins on the axis
    centre: Vec3
    radius: float
    craft: int


class Pair(Struct):
    first: int
    second: int


class Sweep(Struct):
    arcs: Rows[Arc]  # The followers, then the leader
    balls: Rows[Ball]  # Of those that can collide
    drift: Vec3  # The followers' mean move in the last search
    # For `near_pairs.py`: all pairs whose balls' centres are within `span`, if that is above 0
    pairs: Rows[Pair]
    listed: int
    span: float


class Closest(Struct):
    distance: float  # m
    time: float  # s
    first: int
    second: int


def new_sweep(followers: int, virtual_leader: bool) -> Sweep:
    sweep = Sweep(arcs=Rows(Arc, followers + 1), balls=Rows(Ball, followers + (not virtual_leader)))
    for index, ball in enumerate(sweep.balls):
        ball.craft = index
    if len(sweep.balls) > 2:
        sweep.pairs = Rows(Pair, _PAIRS_EACH * followers)
    return sweep


def nothing_yet() -> Closest:
    return Closest(distance=math.inf, second=1)


@inline
def extend(arc: Arc, position: Vec3, velocity: Vec3) -> None:
    """Make it the next arc, which starts where this one ends."""
    arc.start, arc.start_velocity = arc.end, arc.end_velocity
    arc.end, arc.end_velocity = position, velocity


@inline
def between(a: Arc, b: Arc, h: float) -> Cubic:
    return Cubic(
        a.start - b.start,
        h * (a.start_velocity - b.start_velocity),
        a.end - b.end,
        h * (a.end_velocity - b.end_velocity),
    )


@inline
def squared_reach(arc: Arc, h: float, drift: Vec3) -> float:
    """From its end. A cubic stays inside the hull of its four Bezier points."""
    first = arc.start - arc.end + drift
    second = first + (h * arc.start_velocity - drift) / 3.0
    third = (h * arc.end_velocity - drift) / 3.0
    return max(dot(first, first), dot(second, second), dot(third, third))


@inline
def _sort(sweep: Sweep, h: float) -> None:
    """The balls move with the fleet's drift, which changes no distance and keeps them small."""
    balls, drift, moved = sweep.balls, sweep.drift, ZERO
    for i in range(len(balls)):
        craft, j = balls[i].craft, i
        arc = sweep.arcs[craft]
        radius = math.sqrt(squared_reach(arc, h, drift)) + arc.spread
        key = dot(_AXIS, arc.end) - radius
        if abs(key) < math.inf:
            moved += arc.end - arc.start
        else:  # A craft that has diverged must not hide the others
            key = math.inf
        while j > 0 and balls[j - 1].key > key:
            ball, before = balls[j], balls[j - 1]
            ball.key, ball.centre = before.key, before.centre
            ball.radius, ball.craft = before.radius, before.craft
            j -= 1
        ball = balls[j]
        ball.key, ball.centre, ball.radius, ball.craft = key, arc.end, radius, craft
    sweep.drift = moved / (len(sweep.arcs) - 1.0)


@inline
def next_pair(balls: Rows[Ball], i: int, j: int, distance: float) -> tuple[int, int]:
    """The next two balls after (i, j) that come nearer than `distance`. (0, 0) begins and ends."""
    count, gap = len(balls), clearly_below(distance)
    while i < count and gap > 0.0:
        centre, reach = balls[i].centre, gap + balls[i].radius
        last_key = balls[i].key + balls[i].radius + reach
        for k in range(j + 1, count):
            other = balls[k]
            if other.key >= last_key:
                break
            apart, touch = other.centre - centre, reach + other.radius
            if dot(apart, apart) < touch * touch:
                return i, k
        i += 1
        j = i
    return 0, 0


@inline
def try_pair(sweep: Sweep, a: int, b: int, end_time: float, h: float, closest: Closest) -> None:
    path = between(sweep.arcs[a], sweep.arcs[b], h)
    distance, s = nearest_end(path) if is_still(path) else nearest(path, closest.distance)
    if distance < closest.distance:
        closest.distance, closest.time = distance, end_time - (1.0 - s) * h
        closest.first, closest.second = a, b


@jit
def search(sweep: Sweep, end_time: float, h: float, closest: Closest) -> None:
    """Lower `closest` to the least distance on the arcs, which last `h`."""
    balls = sweep.balls
    if len(balls) < 2:
        return
    # The last closest pair is likely to be so again, and then it rules out most others.
    try_pair(sweep, closest.first, closest.second, end_time, h, closest)
    if len(balls) == 2:
        return
    _sort(sweep, h)
    i, j = next_pair(balls, 0, 0, closest.distance)
    while j != 0:
        try_pair(sweep, balls[i].craft, balls[j].craft, end_time, h, closest)
        i, j = next_pair(balls, i, j, closest.distance)
