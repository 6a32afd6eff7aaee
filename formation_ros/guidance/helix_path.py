"""The point of a helix, and its rates, for one state of the leader."""

import math
from collections.abc import Callable
from typing import TypeVar

from formation_ros.astro.coasting import coast_point
from formation_ros.astro.environment import Environment, Surface
from formation_ros.astro.hill import hill_axes
from formation_ros.astro.relative_elements import (
    RelativeElements,
    mean_conic,
    node_to_hill,
    offset_of,
)
from formation_ros.astro.rotations import body_to_inertial, from_rotation_vector
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import LeaderState, Reference
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import Z_AXIS, ZERO, Vec3, inline, jit, norm

_Forces = TypeVar("_Forces")
_Coast = Callable[[_Forces, Surface, float, Vec3, Vec3, float, float], tuple[Vec3, Vec3]]

STEP_ANGLE = 0.01  # rad of orbit in one step of a coast
# Five-point differences: the time in spacings, and the weights for three derivatives
_STENCIL = (
    (1.0, 2 / 3, 4 / 3, -1.0),
    (2.0, -1 / 12, -1 / 12, 0.5),
    (-1.0, -2 / 3, 4 / 3, 1.0),
    (-2.0, 1 / 12, -1 / 12, -0.5),
)


class Track(Struct):
    """Finds the helix's centre on the leader's own track."""

    lead: float  # s ahead of the leader
    turn: float  # rad about the pole, which undoes the node's drift over that time
    environment: Environment
    surface: Surface


class Helix(Struct):
    track: Track
    axis: float
    longitude: float
    eccentricity: Vec3
    inclination: Vec3
    perigee_drift: float  # The perigee's rate over the orbit's
    equatorial: int
    spacing: float  # s


@inline
def along_track(
    coast: _Coast[_Forces], forces: _Forces, track: Track, time: float, r: Vec3, v: Vec3
) -> tuple[Vec3, Vec3]:
    """From the leader's state now to that `track.lead` later."""
    field, left = track.environment.gravity, abs(track.lead)
    while left > 0.0:
        size = min(left, STEP_ANGLE * math.sqrt(max(norm(r), field.radius) ** 3 / field.mu))
        h = math.copysign(size, track.lead)
        r, v = coast(forces, track.surface, 1.0, r, v, time, h)
        time, left = time + h, left - size
    return r, v


@inline
def turned(track: Track, state: tuple[Vec3, Vec3]) -> tuple[Vec3, Vec3]:
    """A delay and a turn about the pole leave a coast a coast."""
    turn = from_rotation_vector(track.turn * Z_AXIS)
    return body_to_inertial(turn, state[0]), body_to_inertial(turn, state[1])


@jit
def _place(helix: Helix, leader: tuple[Vec3, Vec3], centre: tuple[Vec3, Vec3]) -> Vec3:
    """The Hill position on the helix, from the inertial states of the leader and the centre."""
    field = helix.track.environment.gravity
    orbit = mean_conic(field, centre[0], centre[1])
    nodal = node_to_hill(orbit, helix.equatorial != 0)
    # J2 would turn the eccentricity vector. With this term of some decimetres, the thrust
    # that holds it is along the track, where it takes a third of the fuel.
    longitude = helix.longitude + helix.perigee_drift * (nodal @ helix.eccentricity).y
    elements = RelativeElements(helix.axis, longitude, helix.eccentricity, helix.inclination)
    offset = centre[0] - leader[0] + offset_of(field, orbit, nodal, elements)
    return hill_axes(leader[0], leader[1]) @ offset


@inline
def follow_helix(
    coast: _Coast[_Forces],
    forces: _Forces,
    helix: Helix,
    time: float,
    leader: LeaderState,
    reference: Reference,
) -> None:
    """The rates are differences along the leader's coast, so they fit the path itself."""
    track, h, apart = helix.track, helix.spacing, helix.track.lead != 0.0
    r, v = leader.position_inertial, leader.velocity_inertial
    far_r, far_v = along_track(coast, forces, track, time, r, v)
    centre = turned(track, (far_r, far_v)) if apart else (r, v)
    here, first, second, third = _place(helix, (r, v), centre), ZERO, ZERO, ZERO
    for index in range(4):
        when, first_weight, second_weight, third_weight = _STENCIL[index]
        then = centre = coast(forces, track.surface, 1.0, r, v, time, when * h)
        if apart:
            far = coast(forces, track.surface, 1.0, far_r, far_v, time + track.lead, when * h)
            centre = turned(track, far)
        change = _place(helix, then, centre) - here
        first += first_weight * change
        second += second_weight * change
        third += third_weight * change
    reference.position_hill = here
    reference.velocity_hill = first / h
    reference.acceleration_hill = second / (h * h)
    reference.jerk_hill = third / (h * h * h)


@kernel
def helix_path(tick: StepClock, helix: Helix, leader: LeaderState, reference: Reference) -> None:
    """Under zonal gravity."""
    follow_helix(coast_point, helix.track.environment, helix, tick.time, leader, reference)
