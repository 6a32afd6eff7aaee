"""The constraint force and torque of Cho and Udwadia, at one state.

"Explicit Control Force and Torque Determination for Satellite Formation-Keeping with
Attitude Requirements" asks that each constraint obey phi'' + alpha phi' + beta phi = 0.
Its equations 55 to 59 solve Q = A' (A M^-1 A')^-1 (b - A a) in blocks, and so does `solve`:

- `_orbit_rows` gives alpha_O (58), the least acceleration that meets the orbit rows. With two
  rows, the projector P_1 (57) is `along` times its transpose. With three it is zero.
- The paper's attitude unknowns are the four accelerations of a quaternion, and its last row keeps
  the unit norm (47). Three angular accelerations meet that row by themselves. So it drops out
  with J_0, M_u becomes J, and the torque needs no conversion (32).
- Two pointing rows (46) remain. In them, A_21 `along` is (a1, a2), and A_22 has the rows b1, b2.
- So m D (58) is the inverse of the 2 by 2 matrix s, and (l1, l2) is m alpha_OA (59). The force
  (55) and the torque (56) follow.
"""

from formation_ros.astro.hill import free_acceleration, hill_to_inertial
from formation_ros.astro.rotations import inertial_to_body
from formation_ros.control.attitude import (
    AttitudeLaw,
    attitude_error,
    attitude_torque,
    free_torque,
    line_of_sight,
)
from formation_ros.control.gains import Feedback, capped_stiffness, restoring
from formation_ros.guidance.projected_circle import circle_error
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import (
    FALLING_BACK,
    FRAME_INERTIAL,
    POINT_ALONG,
    POINT_AT_TARGET,
    Command,
    LeaderState,
    Reference,
    State,
)
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import (
    ZERO,
    Mat3,
    Vec3,
    cross,
    dot,
    inline,
    jit,
    norm,
    perpendicular,
    unit,
)
from formation_ros.vehicle.limits import limited

# The pointing rows are singular at 90 degrees, and the circle's row on its axis.
_HAND_OVER_ANGLE, _FALL_BACK_ANGLE = 0.1, 0.4  # rad
# Of the circle's radius. Nothing corrects the speed along a free circle after the hand-over,
# and a wrong speed costs fuel for ever, so that one is late.
_HAND_OVER_RADIUS, _FALL_BACK_RADIUS = 0.002, 0.2
_FALL_BACK_AUTHORITY = 4.0


class SeparationSignals(Struct):
    separation_term_hill_x_mps2: float
    separation_term_hill_y_mps2: float
    separation_term_hill_z_mps2: float


class ConstraintSignals(SeparationSignals):
    acquiring_orbit: float
    acquiring_attitude: float


class Constraints(Struct):
    orbit: Feedback  # kp is beta and kd is alpha
    pointing: Feedback
    spin_damping: float  # 1/s, about the pointed axis, which the constraints leave free
    acquire_orbit: Feedback
    acquire_attitude: AttitudeLaw
    mass: float
    inverse_inertia: Mat3
    may_acquire: int
    acquiring_orbit: int
    acquiring_attitude: int
    force_hill: Vec3
    torque_body: Vec3
    coupling_hill: Vec3  # m/s^2: the term that vanishes when the separation principle holds


@inline
def report_separation(signals: SeparationSignals, term_hill: Vec3) -> None:
    signals.separation_term_hill_x_mps2 = term_hill.x
    signals.separation_term_hill_y_mps2 = term_hill.y
    signals.separation_term_hill_z_mps2 = term_hill.z


@inline
def _points_one_axis(reference: Reference) -> bool:
    return reference.pointing == POINT_AT_TARGET or reference.pointing == POINT_ALONG


@inline
def _falls_back(law: Constraints, reference: Reference, state: State) -> bool:
    """Whether acquisition changes the command. On a timed path with the same gains it does not."""
    if law.acquiring_orbit != 0:
        distance = norm(state.position_hill - reference.position_hill)
        own, other = law.orbit, law.acquire_orbit
        same = capped_stiffness(own, distance) == capped_stiffness(other, distance)
        if reference.free_radius > 0.0 or own.kd != other.kd or not same:
            return True
    return law.acquiring_attitude != 0 and _points_one_axis(reference)


@jit
def choose_mode(law: Constraints, leader: LeaderState, reference: Reference, state: State) -> None:
    """Acquire while the error is large, with hysteresis."""
    error = state.position_hill - reference.position_hill
    error_rate = state.velocity_hill - reference.velocity_hill
    reach = law.orbit.max_acceleration / law.orbit.kp
    radius = reference.free_radius
    if law.acquiring_orbit == 0:
        reach *= _FALL_BACK_AUTHORITY
        if radius > 0.0:
            error, error_rate = circle_error(radius, state.position_hill, state.velocity_hill)
            reach = min(reach, _FALL_BACK_RADIUS * radius)
    elif radius > 0.0:
        reach = min(reach, _HAND_OVER_RADIUS * radius)
    law.acquiring_orbit = norm(error) + norm(error_rate) / law.orbit.kp**0.5 > reach
    angle, rate, _ = attitude_error(leader, reference, state)
    swing = cross(state.rate_body - rate, reference.axis_body)
    reach = _HAND_OVER_ANGLE if law.acquiring_attitude != 0 else _FALL_BACK_ANGLE
    law.acquiring_attitude = norm(angle) + norm(swing) / law.pointing.kp**0.5 > reach


@jit
def _orbit_rows(
    law: Constraints, reference: Reference, state: State, free: Vec3
) -> tuple[Vec3, Vec3]:
    """The least acceleration that meets the orbit constraints, and the direction left free."""
    p, v = state.position_hill, state.velocity_hill
    radius, across2 = reference.free_radius, p.y * p.y + p.z * p.z
    if law.acquiring_orbit != 0 or radius == 0.0 or across2 == 0.0:
        gains = law.acquire_orbit if law.acquiring_orbit != 0 else law.orbit
        feedback = restoring(gains, p - reference.position_hill, v - reference.velocity_hill)
        return reference.acceleration_hill + feedback - free, ZERO
    alpha, beta = law.orbit.kd, law.orbit.kp
    circle, plane = Vec3(0.0, 2.0 * p.y, 2.0 * p.z), Vec3(2.0, 0.0, -1.0)  # Gradients, eq. 34
    r_circle = (
        -2.0 * (v.y * v.y + v.z * v.z)
        - dot(circle, free + alpha * v)
        - beta * (across2 - radius * radius)
    )
    r_plane = -dot(plane, free + alpha * v + beta * p)
    along = cross(circle, plane)
    least = cross(r_circle * plane - r_plane * circle, along) / dot(along, along)
    return least, unit(along)


@jit
def solve(law: Constraints, leader: LeaderState, reference: Reference, state: State) -> None:
    """Set `force_hill`, `torque_body` and `coupling_hill`."""
    attitude_law = law.acquire_attitude
    free = free_acceleration(attitude_law.gravity, leader, state.position_hill, state.velocity_hill)
    thrust, along = _orbit_rows(law, reference, state, free)
    law.force_hill = law.mass * thrust
    law.coupling_hill = ZERO
    q, w, axis = state.attitude, state.rate_body, reference.axis_body
    given = limited(thrust, law.orbit.max_acceleration, 0)
    sight, sight_dot, sight_ddot = line_of_sight(leader, reference, state, free + given)
    if law.acquiring_attitude != 0 or not _points_one_axis(reference) or norm(sight) < 1e-6:
        law.torque_body = attitude_torque(attitude_law, leader, reference, state)
        return
    # The line of sight in the body frame, whose two components across the axis must vanish.
    spin_torque = -law.spin_damping * dot(w, axis) * (attitude_law.inertia @ axis)
    w_dot = law.inverse_inertia @ (free_torque(attitude_law, leader, state) + spin_torque)
    xi, xi_rate = inertial_to_body(q, sight), inertial_to_body(q, sight_dot)
    xi_dot = xi_rate - cross(w, xi)
    xi_ddot = inertial_to_body(q, sight_ddot) - cross(w, xi_rate + xi_dot) - cross(w_dot, xi)
    wanted = -xi_ddot - law.pointing.kd * xi_dot - law.pointing.kp * xi
    moved = ZERO  # How a push in the free direction moves the line of sight
    if reference.pointing == POINT_AT_TARGET:
        moved = -inertial_to_body(q, hill_to_inertial(leader, along))
    e1 = perpendicular(axis)
    e2 = cross(axis, e1)
    a1, a2, b1, b2 = dot(e1, moved), dot(e2, moved), cross(e1, xi), cross(e2, xi)
    s11 = a1 * a1 / law.mass + dot(b1, law.inverse_inertia @ b1)
    s12 = a1 * a2 / law.mass + dot(b1, law.inverse_inertia @ b2)
    s22 = a2 * a2 / law.mass + dot(b2, law.inverse_inertia @ b2)
    r1, r2, determinant = dot(e1, wanted), dot(e2, wanted), s11 * s22 - s12 * s12
    l1, l2 = (s22 * r1 - s12 * r2) / determinant, (s11 * r2 - s12 * r1) / determinant
    law.coupling_hill = along * ((a1 * l1 + a2 * l2) / law.mass)
    law.force_hill += law.mass * law.coupling_hill
    law.torque_body = l1 * b1 + l2 * b2 + spin_torque


@kernel
def control_constraint(
    tick: StepClock,
    law: Constraints,
    leader: LeaderState,
    reference: Reference,
    state: State,
    command: Command,
    signals: ConstraintSignals,
) -> None:
    """Equations 55 and 56, or PD feedback that acquires the constraints from far off."""
    if law.may_acquire != 0:
        choose_mode(law, leader, reference, state)
    solve(law, leader, reference, state)
    command.force = hill_to_inertial(leader, law.force_hill)
    command.frame = FRAME_INERTIAL
    command.torque_body = law.torque_body
    if _falls_back(law, reference, state):
        command.status |= FALLING_BACK
    report_separation(signals, law.coupling_hill)
    signals.acquiring_orbit = law.acquiring_orbit
    signals.acquiring_attitude = law.acquiring_attitude
