"""What the filter should expect of the forces that its model lacks."""

import math

import numpy as np

from formation_ros.astro.atmosphere import density
from formation_ros.astro.sun import PRESSURE
from formation_ros.astro.surface import Surface, SurfaceSettings
from formation_ros.kernels.vector import norm
from formation_ros.vehicle.mission import Craft, Mission

_ACTIVE_SUN = 3.0  # NRLMSISE-00's usual density at solar maximum, over the exponential one


def lowest_radius(mission: Mission) -> float:
    orbit, mu = mission.leader.orbit, mission.environment.mu
    assert orbit is not None
    axis, eccentricity = orbit.elements(mu)[:2]
    return axis * (1.0 - eccentricity) if mission.elliptic else norm(orbit.inertial_state(mu)[0])


def field_walk(mission: Mission) -> float:
    """The variance a second that the field adds to the push 1 m from the leader, at perigee.

    Each degree has the size of Kaula's rule, and changes at its own rate along the orbit.
    """
    settings, body, radius = (
        mission.environment,
        mission.environment.central,
        lowest_radius(mission),
    )
    if settings.field is None or "gravity" in settings.onboard:
        return 0.0
    n, tide = np.arange(2, settings.field.degree + 1), settings.mu / radius**3
    gradients = body.roughness * tide * (n + 1) * (n + 2) / n**2 * (body.radius / radius) ** n
    return float(np.sum((2 * n + 1) * gradients**2 * n * math.sqrt(tide)))


def third_body_walk(mission: Mission) -> float:
    """The same for the third bodies' tide, which turns twice an orbit on Hill axes."""
    known = "third_bodies" in mission.environment.onboard
    return 0.0 if known else (2.0 * mission.third_body_tide) ** 2 * 2.0 * mission.mean_motion


def surface_drifts(craft: Craft, surface: SurfaceSettings) -> tuple[float, float]:
    """By how much air and light may change the push, and the torque, in an hour: m/s^2 and N m."""
    mission, settings, air = craft.mission, craft.mission.environment, 0.0
    if settings.drag:
        radius = lowest_radius(mission)
        air = 0.5 * density(radius - settings.central.radius) * settings.mu / radius
        air *= _ACTIVE_SUN if settings.has_msis else 1.0

    def pushes(sphere: Surface, mass: float) -> tuple[float, float]:
        drag = air * (sphere.drag_area / mass + sphere.drag_area_per_mass)
        return drag, settings.solar_pressure * PRESSURE * (
            sphere.solar_area / mass + sphere.solar_area_per_mass
        )

    own = pushes(surface.build(), craft.mass)
    leader = pushes(mission.leader.exposed_surface(), mission.leader.mass)
    turning = surface.is_flat * sum(own) + mission.leader.surface.is_flat * sum(leader)
    arms = [norm(plate.position) for plate in surface.shape().plates]
    push = abs(own[0] - leader[0]) + abs(own[1] - leader[1]) + turning
    return 2.0 * push, 2.0 * craft.mass * sum(own) * max(arms, default=0.0)
