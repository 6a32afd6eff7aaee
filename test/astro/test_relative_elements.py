"""Mean elements stay steady along orbits whose osculating elements swing."""

import numpy as np
import pytest
from scipy_orbits import MU, coast

from formation_ros.astro.elements import Elements, elements_to_inertial
from formation_ros.astro.environment import EnvironmentSettings
from formation_ros.astro.relative_elements import conic, mean_conic
from formation_ros.kernels.vector import vec3


def swings(orbits, times):
    """How far the size, shape, plane and phase depart from a steady drift."""
    rows = []
    for orbit in orbits:
        x, y, normal = np.array(orbit.axes)
        e_vector = orbit.e_cos * x - orbit.e_sin * y
        mean_direction = np.cos(orbit.centre) * x - np.sin(orbit.centre) * y
        node = np.cross([0.1, 0.2, 1.0], normal)
        phase = np.arctan2(np.cross(node, mean_direction) @ normal, node @ mean_direction)
        rows.append([np.log(orbit.parameter / orbit.eta**2), *e_vector, *normal, phase])
    rows = np.unwrap(rows, axis=0)
    drift = np.polynomial.polynomial.polyval(
        times, np.polynomial.polynomial.polyfit(times, rows, 2)
    )
    return np.abs(rows - drift.T).max()


@pytest.mark.parametrize("inclination", [0.0, 0.9, 1.107, 1.7, np.pi])  # 1.107 is the critical one
@pytest.mark.parametrize("e", [0.0, 0.3])
def test_short_period_terms_are_removed(e, inclination):
    elements = Elements(6.9e6 / (1 - e), e, inclination, 0.4, 2.0, 1.0)
    times = np.linspace(0, 4 * np.pi * np.sqrt(elements[0] ** 3 / MU), 80)
    path = coast(elements_to_inertial(elements, MU), times[-1])(times)[:, 0]
    states = [(vec3(state[:3]), vec3(state[3:])) for state in path]
    field = EnvironmentSettings(gravity="j2").gravity_field()
    assert swings([conic(MU, *state) for state in states], times) > 5e-4
    assert swings([mean_conic(field, *state) for state in states], times) < 1e-5
