"""A long approach in orbit with little thrust.

A law that cancels the relative dynamics runs away once the Coriolis and tidal terms exceed
its thrust. While it would, this stage flies with those dynamics instead. It uses the fastest
of a family of Clohessy-Wiltshire regulators that the thrust can afford, which converges
from any state of the linear model.

The regulator of rate g is u = -B' P x, where A'P + P A - P B B' P = -g P. Then x' P x decays
at the rate g, and bounds u. Time is in units of 1 / n, so one family serves every orbit.
"""

import math
from functools import cache

import numpy as np

from formation_ros.astro.gravity import Gravity
from formation_ros.astro.hill import free_acceleration, hill_to_inertial
from formation_ros.control.base import FeedbackLaw, Ports
from formation_ros.guidance.projected_circle import circle_error
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import (
    APPROACHING,
    FRAME_INERTIAL,
    Command,
    LeaderState,
    Reference,
    State,
)
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import Mat3, Vec3, dot, jit, mat3, norm
from formation_ros.vehicle.mission import Craft

_RATES = tuple(4.0 * 2.0 ** (-0.5 * level) for level in range(22))
_HYSTERESIS = 3  # Levels from handing back to taking over
_OVERDRAW = 1.5  # The decay survives a command that is cut by up to half


class Regulator(Struct):
    """The blocks of P, and the most that |u|^2 / x' P x can be."""

    position: Mat3
    mixed: Mat3  # Velocity rows, position columns
    velocity: Mat3
    peak: float


class Approach(Struct):
    regulators: Rows[Regulator]
    fastest: int  # The first that the step allows
    gravity: Gravity
    mean_motion: float
    mass: float
    max_force: float
    active: int


@cache
def _regulators() -> Rows[Regulator]:
    a, one = np.eye(6, k=3), np.eye(6)
    a[3, 0], a[3, 4], a[4, 3], a[5, 2] = 3.0, 2.0, -2.0, -1.0
    inputs = np.diag([0.0, 0.0, 0.0, 1.0, 1.0, 1.0])
    rows = Rows(Regulator, len(_RATES))
    for row, rate in zip(rows, _RATES, strict=True):
        shifted = a + 0.5 * rate * one  # The inverse of P obeys a Lyapunov equation
        lyapunov = np.kron(shifted, one) + np.kron(one, shifted)
        p = np.linalg.inv(np.linalg.solve(lyapunov, inputs.ravel()).reshape(6, 6))
        blocks = mat3(p[:3, :3]), mat3(p[3:, :3]), mat3(p[3:, 3:])
        row.position, row.mixed, row.velocity = blocks
        row.peak = np.linalg.eigvalsh(p[3:, 3:])[-1]
    return rows


def approach_calls(law: FeedbackLaw, craft: Craft, ports: Ports) -> Calls:
    """To follow the calls of a law. There are none without gravity or a force limit."""
    n = craft.mission.mean_motion
    if not law.long_approach or n == 0.0 or not 0.0 < craft.max_force < math.inf:
        return []
    too_fast = sum(rate * n * craft.mission.dt > 0.25 for rate in _RATES)
    stage = Approach(
        regulators=_regulators(),
        fastest=too_fast,
        gravity=craft.mission.environment.gravity_field(),
        mean_motion=n,
        mass=craft.mass,
        max_force=craft.max_force,
    )
    return [approach.bind(stage, ports.leader, ports.reference, ports.state, ports.command)]


@jit
def _affordable(stage: Approach, error: Vec3, rate: Vec3, spare: float) -> int:
    """The first regulator whose acceleration stays within `spare`, or else the last."""
    most = _OVERDRAW * spare / (stage.mean_motion * stage.mean_motion)
    for level in range(stage.fastest, len(stage.regulators)):
        p = stage.regulators[level]
        size = dot(error, p.position @ error) + dot(
            rate, 2.0 * (p.mixed @ error) + p.velocity @ rate
        )
        if p.peak * size <= most * most:
            return level
    return len(stage.regulators) - 1


@kernel
def approach(
    tick: StepClock,
    stage: Approach,
    leader: LeaderState,
    reference: Reference,
    state: State,
    command: Command,
) -> None:
    """Replace a saturated force by the regulator's, until the reference is near."""
    if stage.active == 0 and not norm(command.force) > stage.max_force:
        return
    n, position, velocity = stage.mean_motion, state.position_hill, state.velocity_hill
    error, rate = position - reference.position_hill, (velocity - reference.velocity_hill) / n
    linear = n * n * Vec3(3.0 * error.x + 2.0 * rate.y, -2.0 * rate.x, -error.z)
    free = free_acceleration(stage.gravity, leader, position, velocity)
    rest = reference.acceleration_hill - free + linear  # Leaves the error to the linear model
    authority = stage.max_force / stage.mass
    spare = max(authority - norm(rest), 0.1 * authority)
    level = _affordable(stage, error, rate, spare)
    if stage.active != 0:
        stage.active = level > stage.fastest
    elif reference.free_radius > 0.0:  # Any phase will do, unless the circle itself is far
        miss, miss_rate = circle_error(reference.free_radius, position, velocity)
        stage.active = _affordable(stage, miss, miss_rate / n, spare) > stage.fastest + _HYSTERESIS
    else:
        stage.active = level > stage.fastest + _HYSTERESIS
    if stage.active != 0:
        p = stage.regulators[level]
        wanted = rest - n * n * (p.mixed @ error + p.velocity @ rate)
        command.force, command.frame = hill_to_inertial(leader, stage.mass * wanted), FRAME_INERTIAL
        command.status |= APPROACHING
