"""The thrust that the reference will need over the horizon.

A law is told only the reference of this step. For the later intervals it takes the simplest guess
that fits: a steady velocity in one of the frames, or else a steady thrust, which is none for a free
orbit. The guess decides only which constraints the plan expects to meet.
"""

from formation_ros.control.mpc.outlook import Motion, Outlook
from formation_ros.control.mpc.walls import LEADER
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import Reference
from formation_ros.kernels.struct import Rows
from formation_ros.kernels.vector import ZERO, Mat3, Vec3, inverse, jit, norm, transpose

_CAUTION = 1e-6  # Keeps the thrust finite over an interval of a whole orbit, in which it cancels


@jit
def _applied(columns: Rows[Motion], first: int, r: Vec3, v: Vec3) -> tuple[Vec3, Vec3]:
    """Six columns times a position and a velocity."""
    position, velocity = ZERO, ZERO
    for axis in range(3):
        a, b = columns[first + axis], columns[first + 3 + axis]
        position += r[axis] * a.position + v[axis] * b.position
        velocity += r[axis] * a.velocity + v[axis] * b.velocity
    return position, velocity


@jit
def _effect(columns: Rows[Motion], first: int) -> tuple[Mat3, Mat3]:
    """Three columns as the rows of two matrices."""
    x, y, z = columns[first], columns[first + 1], columns[first + 2]
    return Mat3(x.position, y.position, z.position), Mat3(x.velocity, y.velocity, z.velocity)


@jit
def _nearest_push(moves: Mat3, speeds: Mat3, miss: Vec3, miss_rate: Vec3, h: float) -> Vec3:
    """The least-squares push for a miss in position, over the interval's length, and in rate."""
    weight, ridge = 1.0 / (h * h), _CAUTION * h * h
    normal = Mat3(
        weight * (moves @ moves.x) + speeds @ speeds.x + Vec3(ridge, 0.0, 0.0),
        weight * (moves @ moves.y) + speeds @ speeds.y + Vec3(0.0, ridge, 0.0),
        weight * (moves @ moves.z) + speeds @ speeds.z + Vec3(0.0, 0.0, ridge),
    )
    return inverse(normal) @ (weight * (moves @ miss) + speeds @ miss_rate)


@kernel
def feed_forward(tick: StepClock, o: Outlook, ref: Reference) -> None:
    """The first thrust meets the reference's next velocity, and the others follow the guess."""
    dt, a, j = tick.dt, ref.acceleration_hill, ref.jerk_hill
    r, v = ref.position_hill, ref.velocity_hill
    next_r, next_v = r + dt * (v + dt * (0.5 * a + dt / 6.0 * j)), v + dt * (a + 0.5 * dt * j)
    coasted = _applied(o.responses, 0, r, v)[1]
    push = inverse(transpose(_effect(o.responses, 6)[1])) @ (next_v - coasted)

    steady, least, place, rate = -1, dt * norm(push - o.unmodelled), ZERO, ZERO
    for frame in range(LEADER + 1):
        now = _applied(o.views, 6 * frame, r, v)
        change = norm(_applied(o.views, 6 * (3 + frame), next_r, next_v)[1] - now[1])
        if change <= least:
            steady, least, place, rate = frame, change, now[0], now[1]

    for k in range(len(o.nodes) - 1):
        r, v = _applied(o.responses, 9 * k, r, v)
        moves, speeds = _effect(o.responses, 9 * k + 6)
        if k > 0 and steady >= 0:
            end, view = o.nodes[k + 1].time, 6 * (3 * (k + 1) + steady)
            to_hill = _effect(o.views, view)[0]
            goal = to_hill @ (place + end * rate)
            goal_rate = to_hill @ (rate - _applied(o.views, view, goal, ZERO)[1])
            push = _nearest_push(moves, speeds, goal - r, goal_rate - v, end - o.nodes[k].time)
        o.nodes[k].feedforward = push - o.unmodelled
        r, v = r + transpose(moves) @ push, v + transpose(speeds) @ push
