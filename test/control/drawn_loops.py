"""Drawn orbits, steps, gains and craft, and what a flight says of their stability."""

import math
from typing import NamedTuple

import numpy as np
from support import History

LAWS = ("hill", "constraint", "pd", "sliding", "adaptive", "output_feedback", "gamma", "sigma")
MU, PERIGEE = 3.986004418e14, 7.0e6


class Flight(NamedTuple):
    position: float  # The factor by which a small error has grown
    attitude: float


def draw(seed, default_gains=False):
    """Two like craft, one of which starts with small errors. About half of the draws diverge."""
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    law, e = LAWS[seed % len(LAWS)], float(rng.choice([0.0, 0.0, 0.05, 0.3, 0.7]))
    axis = PERIGEE * spread(1, 1.5) / (1 - e)
    n = math.sqrt(MU / axis**3)
    step = min(round(spread(0.01, 0.8) / (n * math.sqrt((1 + e) / (1 - e) ** 3))), 3600)
    w = spread(0.01, 1.5) / step
    gains = {
        "pd": {"pd": {"kp": 10 * w**2, "kd": 10 * w * spread(0.3, 3)}},
        "sliding": {"slope": w},
        "constraint": {"bandwidth": w},
        "adaptive": {"bandwidth": w},
        "output_feedback": {"bandwidth": w},
    }.get(law, {"stiffness": w**2, "damping": w * spread(0.3, 3)})
    if law in ("constraint", "pd"):
        gains = {**gains, "predict": bool(rng.random() < 0.7)}
    if rng.random() < 0.3:
        gains = {**gains, "attitude_bandwidth": f"{spread(0.1, 1.5) / step} rad/s"}
    if default_gains:
        gains = {"pd": True} if law == "pd" else {}
    if law == "sliding":  # It lets an error be that lies within its width
        gains |= {"width": 1e-10, "attitude_width": 1e-10}
    craft = {
        "mass": 10,
        "true_mass": 10.001,  # A craft that is exactly nominal never stirs a compensator
        "inertia": [0.3, 0.2, 0.25],
        "true_inertia": [0.30003, 0.20002, 0.25003],
        "controller": {"type": "constraint" if law == "pd" else law, **gains},
        "guidance": {"type": "hold", "position": [0, 0, 0] if law in LAWS[:6] else [0, 30, 40]},
        "pointing": {"frame": "inertial", "attitude": [1, 0, 0, 0]},
    }
    if rng.random() < 0.4:
        craft["true_mass"] = 10 * spread(0.7, 1.4)
    if rng.random() < 0.3:
        craft["link"] = {"delay_steps": int(rng.integers(1, 4))}
    if rng.random() < 0.3:
        periods = step * rng.choice([1, 2, 4], 2)
        craft["sensors"] = {"position_period": int(periods[0]), "velocity_period": int(periods[1])}
    orbit = {"semi_major_axis": axis, "eccentricity": e, "inclination": "1 rad"}
    orbit["true_anomaly"] = f"{rng.uniform(0, 6)} rad"
    errors = {"position_error": [1e-3, -2e-3, 1e-3], "attitude_error": ["0.1 mrad"] * 3}
    return {
        "step": step,
        "duration": step * 1000,
        "environment": {"gravity": str(rng.choice(["point_mass", "j2"]))},
        "leader": {"orbit": orbit, "virtual": True},
        "defaults": craft,
        "followers": [{"name": "exact"}, {"name": "off", "start": errors}],
    }


def growth_in_flight(scenario):
    """Of the gap between the two craft, which is free of the errors that both are driven to."""
    run = History(scenario)

    def growth(field):
        gap = run.array("/off/truth", field) - run.array("/exact/truth", field)
        gap = np.nan_to_num(np.linalg.norm(gap, axis=1), nan=np.inf)
        return gap[-max(len(gap) // 5, 1) :].max() / gap[0]

    flight = Flight(growth("position_hill"), growth("attitude"))
    return flight if run.summary["completed"] else flight._replace(position=math.inf)
