"""A helix: constant mean relative eccentricity and inclination vectors."""

from __future__ import annotations

import math
from typing import Annotated, Literal

from formation_ros.astro.coasting import coast_point
from formation_ros.astro.environment import Environment, Surface
from formation_ros.astro.gravity import Gravity
from formation_ros.astro.hill import hill_axes
from formation_ros.astro.relative_elements import (
    Conic,
    RelativeElements,
    mean_conic,
    node_to_hill,
    offset_of,
    relative_elements,
)
from formation_ros.astro.rotations import body_to_inertial, from_rotation_vector
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import Angle, Length, NotNegative
from formation_ros.guidance.base import GuidanceSettings
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import LeaderState, Reference
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import Z_AXIS, ZERO, Vec3, dot, jit, norm
from formation_ros.vehicle.mission import Mission

_EQUATORIAL = math.sin(math.radians(0.5))  # Below this, the node is too ill-defined to count from
_LARGEST = 0.05  # Of a separation, as a share of the perigee's radius
_STEP_ANGLE = 0.01  # rad of orbit in one step of a coast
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


class Settings(GuidanceSettings):
    type: Literal["helix"]
    a_de: Annotated[Length, NotNegative] | None = None
    a_di: Annotated[Length, NotNegative] | None = None
    de_phase: Angle | None = None
    di_phase: Angle | None = None
    along_track: Length | None = None

    @property
    def from_start(self) -> bool:
        return self.a_de is None and self.a_di is None

    def through(self, mission: Mission, position: Vec3, velocity: Vec3) -> Settings:
        """With the keys that were left out taken from an inertial state at time 0."""
        field, leader, equatorial = _leader_orbit(mission)
        a = leader.parameter / leader.eta**2
        try:
            craft = mean_conic(field, position, velocity)
        except (ValueError, ArithmeticError):
            raise SettingError("its start is not on an orbit. Check start.velocity") from None
        axis, longitude, e, i = relative_elements(leader, node_to_hill(leader, equatorial), craft)
        if field.j2:  # Measured again from the centre, as the guidance will place it
            first = mission.leader.first_state(mission.environment, mission.epoch)
            track = _track(mission, leader, longitude)
            there = _centre(track, first.position_inertial, first.velocity_inertial)
            centre = mean_conic(field, *there)
            axis, rest, e, i = relative_elements(centre, node_to_hill(centre, equatorial), craft)
            longitude += rest
        if not max(abs(axis), norm(e), norm(i)) <= _room(leader) / a:
            fix = "Check its start, or give a_de and a_di"
            raise SettingError(f"its orbit is too unlike the leader's for a helix. {fix}")
        found = {
            "a_de": a * norm(e),
            "a_di": a * norm(i),
            "de_phase": math.atan2(e.y, e.x),
            "di_phase": math.atan2(i.y, i.x),
            "along_track": a * longitude,
        }
        return self.model_copy(update={k: v for k, v in found.items() if getattr(self, k) is None})

    def calls(self, mission: Mission, leader: LeaderState, reference: Reference) -> Calls:
        field, orbit, equatorial = _leader_orbit(mission)
        if self.from_start:
            raise SettingError("a helix needs its size here. Give a_de and a_di")
        for key in ("a_de", "a_di"):
            if (getattr(self, key) or 0.0) > _room(orbit):
                limit = f"{_room(orbit) / 1e3:.0f} km"
                raise SettingError(f"too large for this orbit. Keep it under {limit}", key)
        a, eta, cos_i = orbit.parameter / orbit.eta**2, orbit.eta, orbit.axes.z.z
        de, di = _vector(self.a_de, self.de_phase) / a, _vector(self.a_di, self.di_phase) / a
        # Under J2, another inclination or eccentricity drifts along the track. `axis` cancels it.
        oblate = _oblateness(field, orbit)
        sin_2i = 0.0 if equatorial else 2.0 * cos_i * math.sqrt(1.0 - cos_i * cos_i)
        e_de = dot(Vec3(orbit.e_cos, -orbit.e_sin, 0.0), node_to_hill(orbit, equatorial) @ de)
        drift = (3.0 * eta + 4.0) * ((3.0 * cos_i**2 - 1.0) * e_de / eta**2 - sin_2i * di.x)
        longitude = math.remainder((self.along_track or 0.0) / a, math.tau)
        # The mean elements are of first order in J2, and what they leave out grows with distance.
        # So under J2 the distance along the track is flown, and without it Kepler's orbit is exact.
        flown = longitude if field.j2 else 0.0
        helix = Helix(
            track=_track(mission, orbit, flown),
            axis=2.0 / 3.0 * oblate * drift,
            longitude=longitude - flown,
            eccentricity=de,
            inclination=di,
            perigee_drift=oblate * (2.0 if equatorial else 5.0 * cos_i**2 - 1.0),
            equatorial=equatorial,
            spacing=_STEP_ANGLE * math.sqrt(_perigee(orbit) ** 3 / field.mu),
        )
        return [helix_path.bind(helix, leader, reference)]


def _vector(length: float | None, phase: float | None) -> Vec3:
    angle = 0.5 * math.pi if phase is None else phase
    return (length or 0.0) * Vec3(math.cos(angle), math.sin(angle), 0.0)


def _perigee(orbit: Conic) -> float:
    return orbit.parameter / (1.0 + math.hypot(orbit.e_cos, orbit.e_sin))


def _room(orbit: Conic) -> float:
    return _LARGEST * _perigee(orbit)


def _oblateness(field: Gravity, orbit: Conic) -> float:
    """The scale of J2's steady rates, over the orbit's rate."""
    return 0.75 * field.j2 * (field.radius / orbit.parameter) ** 2


def _track(mission: Mission, orbit: Conic, longitude: float) -> Track:
    """For a centre that is ahead of the leader by this mean longitude."""
    environment = mission.environment.known()
    field, cos_i = environment.gravity, orbit.axes.z.z
    oblate = _oblateness(field, orbit)
    rate = math.sqrt(field.mu * (orbit.eta**2 / orbit.parameter) ** 3)
    hurry = oblate * (orbit.eta * (3.0 * cos_i**2 - 1.0) + 5.0 * cos_i**2 - 1.0)
    lead = longitude / (rate * (1.0 + hurry))
    return Track(lead=lead, turn=2.0 * oblate * rate * cos_i * lead, environment=environment)


def _leader_orbit(mission: Mission) -> tuple[Gravity, Conic, bool]:
    """The field, the leader's mean orbit at time 0, and whether that counts as equatorial."""
    if mission.mean_motion == 0.0 or mission.leader.orbit is None:
        raise SettingError("a helix needs an orbit. Turn gravity on, or choose another guidance")
    if not mission.elliptic:
        raise SettingError("a helix needs a leader on an ellipse. Choose another guidance")
    field = mission.environment.gravity_field()
    orbit = mean_conic(field, *mission.leader.orbit.inertial_state(field.mu))
    return field, orbit, math.hypot(orbit.axes.z.x, orbit.axes.z.y) < _EQUATORIAL


@jit
def _coast(track: Track, position: Vec3, velocity: Vec3, h: float) -> tuple[Vec3, Vec3]:
    return coast_point(track.environment, track.surface, 1.0, position, velocity, 0.0, h)


@jit
def _centre(track: Track, position: Vec3, velocity: Vec3) -> tuple[Vec3, Vec3]:
    """From the leader's state. A delay and a turn about the pole leave a coast a coast."""
    left = abs(track.lead)
    while left > 0.0:
        r = max(norm(position), track.environment.gravity.radius)
        h = min(left, _STEP_ANGLE * math.sqrt(r**3 / track.environment.gravity.mu))
        position, velocity = _coast(track, position, velocity, math.copysign(h, track.lead))
        left -= h
    turn = from_rotation_vector(track.turn * Z_AXIS)
    return body_to_inertial(turn, position), body_to_inertial(turn, velocity)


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


@kernel
def helix_path(tick: StepClock, helix: Helix, leader: LeaderState, reference: Reference) -> None:
    """The rates are differences along the leader's coast, so they fit the path itself."""
    track, h, apart = helix.track, helix.spacing, helix.track.lead != 0.0
    now = leader.position_inertial, leader.velocity_inertial
    centre = _centre(track, now[0], now[1]) if apart else now
    here, first, second, third = _place(helix, now, centre), ZERO, ZERO, ZERO
    for index in range(4):
        when, first_weight, second_weight, third_weight = _STENCIL[index]
        then = _coast(track, now[0], now[1], when * h)
        centre_then = _coast(track, centre[0], centre[1], when * h) if apart else then
        change = _place(helix, then, centre_then) - here
        first += first_weight * change
        second += second_weight * change
        third += third_weight * change
    reference.position_hill = here
    reference.velocity_hill = first / h
    reference.acceleration_hill = second / (h * h)
    reference.jerk_hill = third / (h * h * h)
