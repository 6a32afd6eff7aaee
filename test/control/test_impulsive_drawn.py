"""The impulsive law with no keys, on orbits, craft and steps that are drawn from a seed."""

import math

import numpy as np
import pytest
from support import History

MU, EARTH, J2 = 3.986004418e14, 6378136.3, 1.08263e-3
ORBITS = 60


def drawn(seed):
    """A helix to keep, and the least Δv that undoes J2's drift."""
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(rng.uniform(math.log(low), math.log(high))))

    e = float(rng.choice([0.0, 0.002, 0.02, 0.1, 0.28, 0.6]))
    axis = (EARTH + spread(4.5e5, 2e6 if rng.random() < 0.7 else 3.6e7)) / (1.0 - e)
    n, tilt = math.sqrt(MU / axis**3), float(rng.choice([0.0, *rng.uniform(0.1, 3.0, 7)]))
    step = round(spread(0.02, 0.15) / n * math.sqrt((1.0 - e) ** 3 / (1.0 + e)))
    a_de, a_di, phase, mass = spread(50, 5e3), spread(50, 5e3), rng.uniform(0, 6.28), spread(3, 3e3)
    di_phase = rng.uniform(0, 6.28) if rng.random() < 0.4 else math.pi / 2
    craft = {
        "name": "pilot",
        "mass": mass,
        "true_mass": mass * rng.uniform(0.9, 1.1),
        "controller": "impulsive",
        "guidance": {
            "type": "helix",
            "a_de": a_de,
            "a_di": a_di,
            "de_phase": f"{phase} rad",
            "di_phase": f"{di_phase} rad",
            "along_track": float(rng.choice([0.0, spread(100, 1e5)])),
        },
    }
    thrust = mass * n * n * max(a_de, a_di) * spread(0.2, 100)
    if (kind := rng.random()) < 0.5:
        pulse = min(step, spread(0.01, 0.3) * n * mass / thrust)
        craft["actuators"] = {"thrusters": {"thrust": thrust, "min_on_time": pulse}}
    elif kind < 0.8:
        craft["actuators"] = {"max_force": thrust, "misalignment": ["1 deg", "-2 deg", "1 deg"]}
    if rng.random() < 0.7:
        noise = spread(0.01, 0.5)
        craft["sensors"] = {"position_noise": noise, "velocity_noise": noise * n * spread(1, 20)}
        craft["navigation"] = bool(rng.random() < 0.5)
    if rng.random() < 0.2:
        craft["link"] = {"delay_steps": 1}
    orbit = {"semi_major_axis": axis, "eccentricity": e, "inclination": f"{tilt} rad"}
    orbit |= {key: f"{rng.uniform(0, 360)} deg" for key in ("raan", "true_anomaly")}
    duration = step * round(ORBITS * math.tau / n / step)
    keys = {"step": step, "duration": duration, "seed": seed, "environment": {"gravity": "j2"}}
    keys |= {"leader": {"orbit": orbit}, "followers": [craft]}
    vectors = a_de * np.exp(1j * phase), a_di * np.exp(1j * di_phase)
    return keys, least_delta_v(axis, e, tilt, *vectors, duration), n, e


def least_delta_v(axis, e, tilt, de, di, duration):
    """From J2's secular rates of both orbits, with the prices of a change on a circle."""
    n = math.sqrt(MU / axis**3)
    k, cos, sin = 0.75 * J2 * n * (EARTH / (axis * (1 - e * e))) ** 2, np.cos(tilt), np.sin(tilt)
    perigee, node = (k * (5 * cos**2 - 1), -2 * k * cos) if tilt else (2 * k, 0.0)
    own = e * np.exp(1j * perigee * np.linspace(0.0, duration, 50))
    rounder = 4 * (own.conjugate() * de).real / (1 - e * e)
    node_gap = node * rounder + 2 * k * sin * di.real
    perigee_gap = perigee * rounder - 10 * k * sin * cos * di.real
    in_plane = np.abs(perigee * de + own * (perigee_gap + cos * node_gap)).mean()
    across = np.abs(sin * node_gap).mean() if tilt else 2 * k * abs(di)
    return n * duration * (0.5 * in_plane + across)


def flown(keys):
    history = History(keys)
    result = history.summary["followers"]["pilot"]
    signals = {name: values["final"] for name, values in result["signals"].items()}
    return history.array("/pilot/tracking", "position_error_hill"), result["delta_v_mps"], signals


def with_jump(seed):
    """Without J2, and with a start that is off along the track and across it."""
    keys, _, n, e = drawn(seed)
    craft, rng = keys["followers"][0], np.random.default_rng(seed)
    size = max(craft["guidance"]["a_de"], craft["guidance"]["a_di"])
    along, across = (float(x) for x in n * size * rng.uniform(0.02, 0.1, 2) * rng.choice([-1, 1]))
    craft["start"] = {"velocity_error": [0.0, along, across]}
    return keys | {"environment": {"gravity": "point_mass"}}, abs(along) + abs(across), n, e


@pytest.mark.parametrize("seed", range(5))
def test_it_keeps_a_helix_for_about_the_least_fuel(seed):
    keys, least, n, e = drawn(seed)
    error, delta_v, signals = flown(keys)
    band, stretch = signals["deadband_m"], (1.0 + e) / (1.0 - e)
    assert np.sqrt((error[:, [0, 2]] ** 2).sum(axis=1).mean()) < 1.3 * band * stretch**2
    assert np.sqrt((error[:, 1] ** 2).mean()) < signals["along_track_deadband_m"] * stretch
    assert signals["burns"] < ORBITS
    assert delta_v < (1.2 + 0.5 * e) * least + 3.0 * n * band


@pytest.mark.parametrize("seed", range(5, 8))
def test_it_returns_from_a_jump_of_the_orbit(seed):
    keys, jump, n, e = with_jump(seed)
    error, delta_v, signals = flown(keys)
    late, stretch = error[2 * len(error) // 3 :], (1.0 + e) / (1.0 - e)
    assert np.abs(late[:, 1]).max() < 1.5 * signals["along_track_deadband_m"] * stretch
    assert np.abs(late[:, 2]).max() < 1.3 * signals["deadband_m"] * stretch
    assert delta_v < 2.5 * jump * stretch + 3.0 * n * signals["deadband_m"]
