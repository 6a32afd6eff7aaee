"""A helix: constant mean relative eccentricity and inclination vectors."""

from __future__ import annotations

import math
from typing import Annotated, Literal

from formation_ros.astro.coasting import coast_point
from formation_ros.astro.gravity import Gravity
from formation_ros.astro.relative_elements import (
    Conic,
    mean_conic,
    node_to_hill,
    relative_elements,
)
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import Angle, Length, NotNegative
from formation_ros.guidance.base import GuidanceSettings
from formation_ros.guidance.helix_path import (
    STEP_ANGLE,
    Helix,
    Track,
    along_track,
    helix_path,
    turned,
)
from formation_ros.kernels.kernel import Calls
from formation_ros.kernels.messages import LeaderState, Reference
from formation_ros.kernels.vector import Vec3, dot, norm
from formation_ros.vehicle.mission import Mission

_EQUATORIAL = math.sin(math.radians(0.5))  # Below this, the node is too ill-defined to count from
_LARGEST = 0.05  # Of a separation, as a share of the perigee's radius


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
        if _flies_track(mission):  # Measured again from the centre, as the guidance will place it
            centre = mean_conic(field, *_first_centre(mission, _track(mission, leader, longitude)))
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
        flown = longitude if _flies_track(mission) else 0.0
        helix = Helix(
            track=_track(mission, orbit, flown),
            axis=2.0 / 3.0 * oblate * drift,
            longitude=longitude - flown,
            eccentricity=de,
            inclination=di,
            perigee_drift=oblate * (2.0 if equatorial else 5.0 * cos_i**2 - 1.0),
            equatorial=equatorial,
            spacing=STEP_ANGLE * math.sqrt(_perigee(orbit) ** 3 / field.mu),
        )
        if flown and (forces := _onboard_gravity(mission)):
            from formation_ros.guidance.helix_in_sky import helix_path_in_sky, sky_for

            sky = sky_for(mission, forces, helix.track)
            return [helix_path_in_sky.bind(helix, sky, leader, reference)]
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


def _onboard_gravity(mission: Mission) -> list[str]:
    """The gravity beyond the zonal terms that `environment.onboard` lets the craft know."""
    settings = mission.environment
    present = {"gravity": settings.has_harmonics, "third_bodies": bool(settings.third_bodies)}
    return [force for force in settings.onboard if present.get(force)]


def _flies_track(mission: Mission) -> bool:
    return bool(mission.environment.gravity_field().j2 or _onboard_gravity(mission))


def _first_centre(mission: Mission, track: Track) -> tuple[Vec3, Vec3]:
    leader = mission.leader.first_state(mission.environment, mission.epoch)
    r, v = leader.position_inertial, leader.velocity_inertial
    if forces := _onboard_gravity(mission):
        from formation_ros.astro.sky import coast_in_sky
        from formation_ros.guidance.helix_in_sky import sky_for

        sky = sky_for(mission, forces, track)
        return turned(track, along_track(coast_in_sky, sky, track, 0.0, r, v))
    return turned(track, along_track(coast_point, track.environment, track, 0.0, r, v))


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
