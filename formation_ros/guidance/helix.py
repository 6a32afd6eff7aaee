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
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import Angle, Length, NotNegative
from formation_ros.guidance.base import GuidanceSettings
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import LeaderState, Reference
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import ZERO, Vec3, dot, jit, norm
from formation_ros.vehicle.mission import Mission

_EQUATORIAL = math.sin(math.radians(0.5))  # Below this, the node is too ill-defined to count from
_LARGEST = 0.05  # Of a separation, as a share of the perigee's radius
# Five-point differences: the time in spacings, and the weights for three derivatives
_STENCIL = (
    (1.0, 2 / 3, 4 / 3, -1.0),
    (2.0, -1 / 12, -1 / 12, 0.5),
    (-1.0, -2 / 3, 4 / 3, 1.0),
    (-2.0, 1 / 12, -1 / 12, -0.5),
)


class Helix(Struct):
    axis: float
    longitude: float
    eccentricity: Vec3
    inclination: Vec3
    perigee_drift: float  # The perigee's rate over the orbit's
    equatorial: int
    spacing: float  # s
    environment: Environment
    surface: Surface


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
        oblate = 0.75 * field.j2 * (field.radius / orbit.parameter) ** 2
        sin_2i = 0.0 if equatorial else 2.0 * cos_i * math.sqrt(1.0 - cos_i * cos_i)
        e_de = dot(Vec3(orbit.e_cos, -orbit.e_sin, 0.0), node_to_hill(orbit, equatorial) @ de)
        drift = (3.0 * eta + 4.0) * ((3.0 * cos_i**2 - 1.0) * e_de / eta**2 - sin_2i * di.x)
        helix = Helix(
            axis=2.0 / 3.0 * oblate * drift,
            longitude=(self.along_track or 0.0) / a,
            eccentricity=de,
            inclination=di,
            perigee_drift=oblate * (2.0 if equatorial else 5.0 * cos_i**2 - 1.0),
            equatorial=equatorial,
            spacing=0.01 * math.sqrt(_perigee(orbit) ** 3 / field.mu),
            environment=mission.environment.known(),
        )
        return [helix_path.bind(helix, leader, reference)]


def _vector(length: float | None, phase: float | None) -> Vec3:
    angle = 0.5 * math.pi if phase is None else phase
    return (length or 0.0) * Vec3(math.cos(angle), math.sin(angle), 0.0)


def _perigee(orbit: Conic) -> float:
    return orbit.parameter / (1.0 + math.hypot(orbit.e_cos, orbit.e_sin))


def _room(orbit: Conic) -> float:
    return _LARGEST * _perigee(orbit)


def _leader_orbit(mission: Mission) -> tuple[Gravity, Conic, bool]:
    """The field, the leader's mean orbit at time 0, and whether that counts as equatorial."""
    if mission.mean_motion == 0.0 or mission.leader.orbit is None:
        raise SettingError("a helix needs an orbit. Turn gravity on, or choose another guidance")
    field = mission.environment.gravity_field()
    orbit = mean_conic(field, *mission.leader.orbit.inertial_state(field.mu))
    return field, orbit, math.hypot(orbit.axes.z.x, orbit.axes.z.y) < _EQUATORIAL


@jit
def _place(helix: Helix, position: Vec3, velocity: Vec3) -> Vec3:
    """The Hill position on the helix when the leader has this state."""
    field = helix.environment.gravity
    leader = mean_conic(field, position, velocity)
    nodal = node_to_hill(leader, helix.equatorial != 0)
    # J2 would turn the eccentricity vector. With this term of some decimetres, the thrust
    # that holds it is along the track, where it takes a third of the fuel.
    longitude = helix.longitude + helix.perigee_drift * (nodal @ helix.eccentricity).y
    elements = RelativeElements(helix.axis, longitude, helix.eccentricity, helix.inclination)
    return hill_axes(position, velocity) @ offset_of(field, leader, nodal, elements)


@kernel
def helix_path(tick: StepClock, helix: Helix, leader: LeaderState, reference: Reference) -> None:
    """The rates are differences along the leader's coast, so they fit the path itself."""
    position, velocity, h = leader.position_inertial, leader.velocity_inertial, helix.spacing
    here, first, second, third = _place(helix, position, velocity), ZERO, ZERO, ZERO
    for index in range(4):
        when, first_weight, second_weight, third_weight = _STENCIL[index]
        r, v = coast_point(helix.environment, helix.surface, 1.0, position, velocity, 0.0, when * h)
        change = _place(helix, r, v) - here
        first += first_weight * change
        second += second_weight * change
        third += third_weight * change
    reference.position_hill = here
    reference.velocity_hill = first / h
    reference.acceleration_hill = second / (h * h)
    reference.jerk_hill = third / (h * h * h)
