"""The attitude half of the `output_feedback` law, which runs before the other.

The lower rows of equation 58 give P' tau. Multiplied by T', they are
tau = T' (k e_f2 - g ε) - tau_knr - J P ((g - 1) ε - 2 e_f2), with g = k1 / ζ^4. The feed-forward
stands for -tau_knr (36). It takes the goal's whole inertial rate, whereas the paper, which does
not know the leader's rate, takes only the part relative to the leader.
"""

import math

from formation_ros.astro.gravity import Gravity, gradient_torque
from formation_ros.astro.hill import hill_to_inertial
from formation_ros.astro.rotations import (
    body_to_inertial,
    conjugate,
    from_rotation_vector,
    inertial_to_body,
    normalise,
    turn_between,
    vector_part,
)
from formation_ros.control.attitude import line_of_sight
from formation_ros.control.output_feedback.velocity_filter import (
    Loop,
    advance,
    approach_share,
    is_usable,
)
from formation_ros.guidance.extrapolate import extrapolate
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import (
    POINT_ATTITUDE,
    POINT_NOWHERE,
    Command,
    LeaderState,
    Measurement,
    Reference,
    State,
)
from formation_ros.kernels.struct import Struct, copy
from formation_ros.kernels.vector import ZERO, Mat3, Quat, Vec3, cross, dot, jit, norm

_LEAST_SCALAR = 0.5  # |ζ| at 120 degrees: the paper's torque grows as its inverse fourth power


class OutputAttitude(Struct):
    loop: Loop
    inertia: Mat3
    gravity: Gravity
    link_delay: float  # s, from the sensor
    repeats_after: float  # s, after which an unchanged attitude can be a new sample
    started: int
    sample: Quat
    sample_time: float
    position_time: float
    goal: Quat
    error: Quat  # From the goal to the craft, with no change of sign between samples
    feedback: Vec3  # N m
    rate_body: Vec3  # What the filter implies
    reference: Reference  # At the time of a sample
    placed: State  # The craft's position at that time


@jit
def _aim(law: OutputAttitude, leader: LeaderState, state: State) -> tuple[Vec3, Vec3]:
    """Moves the goal. Returns its rate and acceleration on the craft's axes.

    With one axis to point, the goal follows the target by the least turn, and never spins.
    """
    ref = law.reference
    if law.started == 0:
        law.goal = state.attitude
    rate, rate_dot = ZERO, ZERO
    if ref.pointing == POINT_ATTITUDE:
        law.goal = ref.attitude
        rate = body_to_inertial(ref.attitude, ref.rate_body)
        rate_dot = body_to_inertial(ref.attitude, ref.rate_dot_body)
    elif ref.pointing != POINT_NOWHERE:
        sight, moving, bending = line_of_sight(leader, ref, law.placed, ref.acceleration_hill)
        range2 = dot(sight, sight)
        if range2 > 1e-12:
            turn = turn_between(body_to_inertial(law.goal, ref.axis_body), sight)
            law.goal = normalise(from_rotation_vector(turn) * law.goal)
            rate = cross(sight, moving) / range2
            rate_dot = (cross(sight, bending) - 2.0 * dot(sight, moving) * rate) / range2
    return inertial_to_body(state.attitude, rate), inertial_to_body(state.attitude, rate_dot)


@jit
def _to_rate(epsilon: Vec3, zeta: float, v: Vec3) -> Vec3:
    """P v, where P is the inverse of T = (ζ I + ε×) / 2."""
    top = zeta * v - cross(epsilon, v) + dot(epsilon, v) / zeta * epsilon
    return top * (2.0 / (zeta * zeta + dot(epsilon, epsilon)))


@jit
def _turn(law: OutputAttitude, attitude: Quat, elapsed: float) -> Vec3:
    """Sets the feedback torque. Returns the filter's estimate of the rate error."""
    q, last, loop = conjugate(law.goal) * attitude, law.error, law.loop
    if q.w * last.w + dot(vector_part(q), vector_part(last)) < 0.0:
        q = Quat(-q.w, -q.x, -q.y, -q.z)
    law.error = q
    epsilon, zeta = vector_part(q), math.copysign(max(abs(q.w), _LEAST_SCALAR), q.w)
    g = loop.gain / (zeta * zeta) ** 2
    angle = 2.0 * math.atan2(norm(epsilon), abs(q.w))
    pull = approach_share(loop, g, angle, 2.0 * norm(epsilon) / abs(zeta)) * epsilon
    advance(loop, epsilon, (g - loop.k) * pull, elapsed)
    outer = loop.k * loop.filtered - g * pull
    torque = 0.5 * loop.unit * (zeta * outer - cross(epsilon, outer))
    torque -= law.inertia @ _to_rate(epsilon, zeta, (g - 1.0) * pull - 2.0 * loop.filtered)
    law.feedback = loop.bandwidth**2 * torque
    return -loop.bandwidth * _to_rate(epsilon, zeta, loop.filtered + pull)


@kernel
def turn_without_rates(
    tick: StepClock,
    law: OutputAttitude,
    leader: LeaderState,
    ref: Reference,
    state: Measurement,
    command: Command,
) -> None:
    """The torque of equation 58, from the newest attitude sample."""
    # The age is that of the position. An attitude that arrives alone is known by its change.
    attitude, last, instant = state.attitude, law.sample, 1e-3 * tick.dt
    together = tick.time - state.age > law.position_time + instant or law.started == 0
    age = state.age if together else min(state.age, law.link_delay)
    elapsed = tick.time - age - law.sample_time if law.started != 0 else 0.0
    changed = attitude.w != last.w or norm(vector_part(attitude) - vector_part(last)) > 0.0
    fresh = elapsed > instant and (changed or (together and elapsed > law.repeats_after - instant))
    law.position_time = tick.time - state.age

    then, placed = law.reference, law.placed
    copy(then, ref)
    extrapolate(then, -state.age)
    miss = state.position_hill - then.position_hill
    copy(then, ref)
    extrapolate(then, -age)
    back = from_rotation_vector(-age * leader.hill_rate)  # The Hill axes have turned since
    placed.position_hill = body_to_inertial(back, then.position_hill + miss)
    placed.velocity_hill = body_to_inertial(back, then.velocity_hill)
    rate, rate_dot = _aim(law, leader, state)
    if fresh or law.started == 0:
        law.rate_body = rate + _turn(law, attitude, elapsed)
        law.started, law.sample, law.sample_time = 1, attitude, tick.time - age

    torque = cross(rate, law.inertia @ rate) + law.inertia @ rate_dot
    if law.gravity.extended_body != 0:
        place = leader.position_inertial + hill_to_inertial(leader, placed.position_hill)
        torque -= gradient_torque(law.gravity, law.inertia, inertial_to_body(attitude, place))
    usable = is_usable(law.loop, tick.time - law.sample_time)
    command.torque_body = torque + law.feedback if usable else torque
