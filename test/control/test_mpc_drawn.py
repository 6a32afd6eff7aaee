"""The mpc law on orbits, craft, steps and constraints that no example uses, drawn from a seed."""

import math

import numpy as np
import pytest
from support import fly

MU, EARTH = 3.986004418e14, 6378137.0


def _unit(rng):
    v = rng.normal(size=3)
    return v / np.linalg.norm(v)


def _spread(rng, low, high):
    return float(np.exp(rng.uniform(math.log(low), math.log(high))))


def _world(rng):
    """The scenario's keys, and its default bandwidth, mean motion and fastest orbit rate."""
    if rng.random() < 0.25:
        step = round(_spread(rng, 0.1, 3.0), 2)
        return {"step": step, "environment": {"gravity": "none"}}, min(0.5, 0.2 / step), 0.0, 0.0
    e = float(rng.choice([0.0, 0.01, 0.3, 0.7]))
    axis = (EARTH + _spread(rng, 4e5, 3e7)) / (1.0 - e)
    n = math.sqrt(MU / axis**3)
    fastest = n * math.sqrt((1.0 + e) / (1.0 - e) ** 3)
    step = round(min(_spread(rng, 0.004, 0.04) / n, 0.1 / fastest), 1)
    orbit = {
        "semi_major_axis": axis,
        "eccentricity": e,
        "inclination": f"{rng.uniform(0, 170)} deg",
        "true_anomaly": f"{rng.uniform(0, 360)} deg",
    }
    gravity = str(rng.choice(["point_mass", "j2"]))
    keys = {"step": step, "environment": {"gravity": gravity}, "leader": {"orbit": orbit}}
    return keys, min(10.0 * n, 0.2 / step), n, fastest


def _finish(rng, keys, w, fastest, size, authority, craft, time):
    """The scenario, and the error that its noise and its wrong mass may leave at the end."""
    mass = _spread(rng, 1.0, 2000.0)
    craft |= {"name": "pilot", "mass": mass, "true_mass": mass * rng.uniform(0.9, 1.1)}
    if rng.random() < 0.85:
        limit = str(rng.choice(["norm", "axis"]))
        craft["actuators"] = {"max_force": mass * authority, "limit": limit}
    if rng.random() < 0.5:
        noise = 3e-4 * min(size, authority / w**2)
        craft["sensors"] = {"position_noise": noise, "velocity_noise": noise * w}
    if rng.random() < 0.2:
        craft["link"] = {"delay_steps": 1}
        time, w = 2.0 * time, min(w, 0.2 / (3.0 * keys["step"]))
    duration = math.ceil(time / keys["step"]) * keys["step"]
    keys = {**keys, "duration": duration, "seed": int(rng.integers(1000)), "followers": [craft]}
    hold = 4.0 * fastest**2 * np.linalg.norm(craft["guidance"]["position"])
    return keys, 0.005 * size + abs(craft["true_mass"] / mass - 1.0) * hold / w**2


def free(seed):
    """`controller: mpc` and no other key, from far off."""
    rng = np.random.default_rng([1, seed])
    keys, w, _, fastest = _world(rng)
    size = _spread(rng, 1.0, 2000.0)
    authority = size * max(w * w * _spread(rng, 0.01, 3.0), 2.0 * fastest**2)
    craft = {
        "controller": "mpc",
        "guidance": {"type": "hold", "position": (0.2 * size * _unit(rng)).tolist()},
        "start": {"position_error": (size * _unit(rng)).tolist()},
    }
    time = 14.0 / w + 6.0 * math.sqrt(size / authority)
    return _finish(rng, keys, w, fastest, size, authority, craft, time)


def constrained(seed):
    """Past a zone that is in the way, or down a cone that turns. Both can be flown."""
    rng = np.random.default_rng([2, seed])
    keys, w, _, fastest = _world(rng)
    size, axis, spin = _spread(rng, 3.0, 500.0), _unit(rng), 0.0
    law = {"type": "mpc"}
    if seed % 2:
        radii = size * rng.uniform(0.3, 0.45, 3 if rng.random() < 0.5 else 1) * np.ones(3)
        center = (0.1 * size * _unit(rng) * rng.integers(2)).tolist()
        law["keep_out"] = [{"radius": radii.tolist(), "center": center}]
        path = {"type": "hold", "position": (-size * axis).tolist()}
    else:
        frame, spin = str(rng.choice(["hill", "inertial", "leader"])), w * rng.uniform(0.02, 0.15)
        leader = {"inertia": [4, 5, 7], "rate": (spin * _unit(rng)).tolist()}
        keys["leader"] = keys.get("leader", {}) | leader | {"attitude": [1, 0, 0, 0]}
        angle = rng.uniform(8.0, 60.0)
        law["cone"] = {"frame": frame, "axis": axis.tolist(), "half_angle": f"{angle} deg"}
        law |= {"keep_out": 0.12 * size, "speed_frame": frame}
        path = {"type": "hold", "frame": frame, "position": (0.2 * size * axis).tolist()}
    speed = size * w * _spread(rng, 0.05, 0.5)
    law["max_speed"] = speed
    rate = fastest + spin
    authority = max(size * w * w * _spread(rng, 0.01, 3.0), 6.0 * rate * (size * rate + speed))
    start = {"position": (size * axis).tolist(), "velocity": [0, 0, 0]}
    if not seed % 2:
        aside = 0.6 * math.radians(angle) * np.cross(axis, _unit(rng))
        position = size * (axis + aside)
        start = {"position": position.tolist(), "velocity": [0, 0, 0]}
        if frame != "hill":
            velocity = np.cross(leader["rate"], position) * (frame == "leader")
            start |= {"frame": "leader_inertial", "velocity": velocity.tolist()}
    craft = {"controller": law, "guidance": path, "start": start}
    time = 16.0 / w + 8.0 * math.sqrt(size / authority) + 3.5 * size / speed
    return _finish(rng, keys, w, fastest, size, authority, craft, time)


@pytest.mark.parametrize("draw", [free, constrained])
@pytest.mark.parametrize("seed", range(4))
def test_it_arrives_and_breaks_nothing(draw, seed):
    scenario, tolerance = draw(seed)
    results = fly(scenario)["followers"]["pilot"]
    assert results["final_position_error_m"] < tolerance
    assert results["fallback_share"] == 0.0
    if draw is constrained:
        assert results["min_clearance_m"] > 0.0
        assert results["min_speed_margin_mps"] > 0.0
