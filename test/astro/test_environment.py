"""Gravity, air and sunlight against published values, ERFA and closed forms."""

import math
from datetime import datetime, timezone

import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from formation_ros.astro import earth
from formation_ros.astro.atmosphere import density, drag_pressure
from formation_ros.astro.environment import (
    EnvironmentSettings,
    SurfaceSettings,
    surface_acceleration,
)
from formation_ros.astro.gravity import extended_body_force, gradient_torque
from formation_ros.astro.sun import sun_position, sunlit_share
from formation_ros.core.errors import InputError
from formation_ros.kernels.vector import Vec3, mat3, vec3
from formation_ros.scenario.loading import source_from_text

EPOCH = datetime(2026, 3, 1, tzinfo=timezone.utc)


def test_the_density_of_vallados_example_8_4():
    assert density(747211.9) / 2.1219854e-14 == pytest.approx(1, rel=1e-7)


def test_the_layers_of_the_atmosphere_meet():
    """A slip in the table would show as a step at the top of a layer."""
    for km in range(5, 1005, 5):
        assert density(1e3 * km - 1e-3) / density(1e3 * km) == pytest.approx(1, rel=2e-3), km


@given(st.floats(-math.pi / 2, math.pi / 2), st.floats(-math.pi, math.pi), st.floats(0, 2e6))
def test_the_ellipsoid_is_erfas(latitude, longitude, altitude):
    position = erfa.gd2gc(erfa.WGS84, longitude, latitude, altitude)
    assert earth.geodetic_to_fixed(latitude, longitude, altitude) == pytest.approx(
        position, abs=1e-6
    )
    assert earth.height(vec3(position)) == pytest.approx(altitude, abs=30)


def test_a_polar_orbit_over_the_equator_has_a_side_wind():
    force = drag_pressure(Vec3(0.0, 6878137.0, 0.0), Vec3(0.0, 0.0, 7600.0))
    wind = np.array([-math.tau / 86164.1 * 6878137.0, 0.0, -7600.0])
    assert force == pytest.approx(0.5 * 6.967e-13 * np.linalg.norm(wind) * wind, rel=1e-6)


@given(st.floats(-3650, 22000))
def test_the_sun_is_where_erfa_has_it_from_1990_to_2060(days):
    ours, theirs = sun_position(days), -erfa.epv00(erfa.DJ00, days)[0]["p"] * erfa.DAU
    assert math.degrees(erfa.sepp(ours, theirs)) < 0.015
    assert np.linalg.norm(ours) == pytest.approx(np.linalg.norm(theirs), rel=1e-4)


@pytest.mark.parametrize("radius", [6.9e6, 4.2e7, 2e9])  # From the last, the Earth looks smaller
@pytest.mark.parametrize("limb", [-1.2, -0.6, 0.0, 0.5, 1.2])
def test_the_shadow_agrees_with_rays_to_the_suns_disc(radius, limb):
    angle = math.asin(6378136.3 / radius) + limb * 6.957e8 / 1.5e11
    position, to_sun = radius * np.array([-math.cos(angle), math.sin(angle), 0]), (1.5e11, 0, 0)
    y, z = np.mgrid[-1:1:301j, -1:1:301j].reshape(2, -1)
    rays = (to_sun + 6.957e8 * np.array([0 * y, y, z]).T)[np.hypot(y, z) <= 1]
    passing = np.linalg.norm(np.cross(rays, position), axis=1) / np.linalg.norm(rays, axis=1)
    share = sunlit_share(vec3(position), vec3(to_sun))
    assert share == pytest.approx(np.mean(passing > 6378136.3), abs=4e-3)


def test_an_extended_body_feels_what_its_point_masses_feel():
    points = np.random.default_rng(1).normal(size=(5, 3)) * 300  # Of 1 kg each
    points, centre = np.vstack([points, -points]), np.array([4e6, -5e6, 3e6])
    inertia = mat3(np.sum(points**2) * np.eye(3) - points.T @ points)
    field = EnvironmentSettings().gravity_field()
    pulls = np.array([-field.mu * r / np.linalg.norm(r) ** 3 for r in (centre, *(centre + points))])
    tides = pulls[1:] - pulls[0]
    torque = np.cross(points, tides).sum(axis=0)
    assert gradient_torque(field, inertia, vec3(centre)) == pytest.approx(torque, rel=1e-6)
    force = extended_body_force(field, inertia, vec3(centre))
    assert force == pytest.approx(tides.sum(axis=0), rel=1e-5)


def push(surface, mass=50.0, **models):
    state = Vec3(6.8e6, -1e6, 0.0), Vec3(500.0, 3400.0, 6800.0)  # In sunlight
    environment = EnvironmentSettings(**models).true(EPOCH)
    size = SurfaceSettings(**surface).build()
    return np.linalg.norm(surface_acceleration(environment, size, mass, *state, 0.0))


@pytest.mark.parametrize(
    ("surface", "drag", "light"),
    [
        ({}, 2.2 * 0.01, 1.3 * 0.01),
        ({"area": "2 m^2", "drag_coefficient": 3, "reflectivity": 2}, 3 * 2 / 50, 2 * 2 / 50),
        ({"ballistic_coefficient": "80 kg/m^2"}, 1 / 80, 1.3 / (2.2 * 80)),
        ({"area": 0, "solar_area": 5}, 0, 1.3 * 5 / 50),
    ],
)
def test_the_keys_of_a_surface_give_its_area_per_mass(surface, drag, light):
    unit = {"area": 50, "drag_coefficient": 1, "reflectivity": 1}
    for model, expected in (({"drag": True}, drag), ({"solar_pressure": True}, light)):
        assert push(surface, **model) / push(unit, **model) == pytest.approx(expected)
    thick = push(surface, drag=True, density_scale=3)
    assert thick / push(unit, drag=True) == pytest.approx(3 * drag)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("environment", {"gravity": "none", "drag": True}, "environment.drag: it needs an orbit"),
        ("environment.gravity", "j7", "environment.gravity: 'j7' is not known"),
        ("leader.surface", {"area": 1, "ballistic_coefficient": 50}, "the area fixes it already"),
        ("leader.surface.area", "1 m", "leader.surface.area"),
        ("leader.orbit.eccentricity", 0.1, "the orbit passes inside the Earth"),
        ("leader.orbit.inclination", "181 deg", "between 0 deg and 180 deg"),
        ("leader.orbit.semi_major_axis", 7e6, "exactly one of"),
        ("leader.orbit", {"position": [7e6, 0, 0], "velocity": [12e3, 0, 0]}, "frame undefined"),
        ("leader.orbit", {"position": [7e6, 0, 0], "velocity": [-12e3, 5e3, 0]}, "inside the"),
        ("environment", {"body": "mars", "drag": True}, "no model of air for Mars"),
        ("environment", {"body": "moon", "gravity": {"degree": 9}}, "Name an ICGEM file"),
        ("environment.gravity", {"degree": 121}, "environment.gravity.degree"),
        ("environment.gravity", {"degree": 4, "order": 5}, "gravity.order: it cannot exceed"),
        ("environment.third_bodies", ["mon"], "Did you mean 'moon'"),
        ("environment.third_bodies", "Earth", "the Earth is the central body"),
        ("leader.surface", {"box": [1, 1, 1], "area": 1}, "the box or the plates fix it"),
        ("leader.surface", {"center": [1, 0, 0]}, "a sphere has none"),
        ("leader.surface", {"box": [1, 1, 1], "specular": 0.6, "diffuse": 0.6}, "more than 1"),
        ("leader.orbit", {"position": [7e6, 0, 0]}, "inside the Earth"),
        ("leader.orbit", {"position": [7e6, 1e5, 3e5], "velocity": [70, 1, 3]}, "inside the Earth"),
    ],
)
def test_impossible_settings_are_refused(key, value, words):
    text = "duration: 1\nleader: {orbit: {altitude: 500 km}}\nfollowers: [{name: a}]"
    with pytest.raises(InputError, match=words):
        source_from_text(text, "s.yaml", {key: value}).validate()
