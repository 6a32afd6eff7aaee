"""The full environment: one craft against brahe, and a close fleet against the same under J2."""

from __future__ import annotations

import math
import os
import time
from typing import Any

import numpy as np

from benchmarks import yardstick
from benchmarks.measuring import Figure
from formation_ros.astro import ephemeris, msis
from formation_ros.runtime.direct import DirectRun
from formation_ros.scenario.loading import validate

EPOCH = (2024, 3, 4)
SKY = {
    "gravity": {"degree": 70},
    "third_bodies": ["sun", "moon"],
    "drag": True,
    "atmosphere": "nrlmsise00",
}
DAY = 86400.0
MASS, AREA, DRAG_COEFFICIENT = 600.0, 1.0, 2.3
START = (4.1e6, -2.3e6, 5.0e6), (-4300.0, 3900.0, 4950.0)
TOLERANCES = (1e-10, 1e-11, 1e-12, 1e-13, 1e-14)
FLEET_RADIUS = 5e3  # m


def _fly(scenario: dict[str, Any]) -> tuple[float, DirectRun]:
    """The CPU time includes the set-up, with the tables of the air and the ephemeris."""
    msis._grid.cache_clear()
    ephemeris._table.cache_clear()
    started = time.process_time()
    run = DirectRun(validate({"epoch": "{}-{:02}-{:02}T00:00:00Z".format(*EPOCH), **scenario}))
    if not run.fly()["completed"]:
        raise RuntimeError("the flight did not complete")
    return time.process_time() - started, run


def _our_day(step: float) -> tuple[float, Any]:
    """A scenario needs a follower, so this flies two craft where brahe flies one."""
    craft = {"mass": MASS, "surface": {"area": AREA, "drag_coefficient": DRAG_COEFFICIENT}}
    leader = {"orbit": {"position": START[0], "velocity": START[1]}, **craft}
    follower = {"name": "a", "controller": "none", "start": {"position": [0, 100, 0]}, **craft}
    seconds, run = _fly(
        {
            "duration": DAY,
            "step": step,
            "environment": SKY,
            "leader": leader,
            "followers": [follower],
        }
    )
    return seconds, np.array(run.bus.leader.position_inertial)


def _their_day(brahe: Any, method: str, tolerance: float, longest: float) -> tuple[float, Any]:
    value, started = brahe.ParameterSource.value, time.process_time()
    bodies = brahe.ThirdBody.SUN, brahe.ThirdBody.MOON
    air = brahe.AtmosphericModel.NRLMSISE00
    forces = brahe.ForceModelConfig(
        gravity=brahe.GravityConfiguration.spherical_harmonic(
            70, 70, brahe.GravityModelType.EGM2008_120
        ),
        drag=brahe.DragConfiguration(air, value(AREA), value(DRAG_COEFFICIENT)),
        third_body=[
            brahe.ThirdBodyConfiguration(b, brahe.EphemerisSource.LowPrecision) for b in bodies
        ],
        mass=value(MASS),
    )
    rule = brahe.NumericalPropagationConfig.with_method(getattr(brahe.IntegrationMethod, method))
    rule = rule.with_rel_tol(tolerance).with_abs_tol(1e3 * tolerance).with_max_step(longest)
    epoch = brahe.Epoch.from_datetime(*EPOCH, 0, 0, 0.0, 0.0, brahe.TimeSystem.UTC)
    flight = brahe.NumericalOrbitPropagator(epoch, np.ravel(START), rule, forces, None)
    flight.propagate_to(epoch + DAY)
    return time.process_time() - started, flight.current_state()[:3]


def against_brahe() -> list[Figure]:
    """Each one's error is against its own flight in much shorter steps."""
    os.environ["BRAHE_NETWORK_MODE"] = "offline"
    import brahe

    brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))
    brahe.set_global_space_weather_provider(brahe.FileSpaceWeatherProvider.from_default_file())
    our_best, their_best = _our_day(1.0)[1], _their_day(brahe, "RKF78", 1e-14, 15.0)[1]
    error, rivals = math.dist(_our_day(60.0)[1], our_best), []
    for method in ("RKF78", "RKN1210"):
        for tolerance in TOLERANCES:  # The loosest that is as accurate, or else the tightest
            seconds, end = _their_day(brahe, method, tolerance, 900.0)
            if math.dist(end, their_best) <= error:
                break
        rivals.append((seconds, math.dist(end, their_best), method, tolerance))
    _, their_error, method, tolerance = min(rivals)
    # In turns, as the speed of a virtual machine drifts.
    turns = [(_our_day(60.0)[0], _their_day(brahe, method, tolerance, 900.0)[0]) for _ in range(5)]
    ours, theirs = map(min, zip(*turns))
    detail = (
        f"{ours:.3g} s for two craft (error {error:.1e} m) against {theirs:.3g} s for one "
        f"({method} at {tolerance:g}, error {their_error:.1e} m); "
        f"the two end {math.dist(our_best, their_best):.2g} m apart"
    )
    return [
        Figure("A craft-day in the full sky: times brahe's speed", theirs / ours, 3.0, True, detail)
    ]


def _fleet(environment: dict[str, Any]) -> dict[str, Any]:
    """The yardstick's fleet, spread to the corners of a square 5 km from the leader."""
    scenario = {**yardstick.scenario(100), "environment": environment}
    slots = [follower["guidance"] for follower in scenario["followers"]]
    scale = FLEET_RADIUS / max(math.hypot(*slot["position"]) for slot in slots)
    for slot in slots:
        slot["position"] = [scale * value for value in slot["position"]]
    return scenario


def _coast_ends(exact: bool) -> Any:
    """With no feedback to hide a difference, on natural ellipses that reach 5 km."""
    scenario = _fleet({**SKY, "gravity": {"degree": 70, "exact": exact}})
    rate = math.tau / yardstick.STEPS
    for follower in scenario["followers"]:
        _, y, z = follower["guidance"]["position"]
        start = {
            "position": [0, y, z],
            "velocity": [0.5 * rate * y, 0, 0],
            "position_error": [0] * 3,
        }
        follower.update(controller="none", start=start)
    truths = _fly({**scenario, "step": 10})[1].bus.rows("truth")
    return np.array([truth.position_hill for truth in truths])


def close_fleet() -> list[Figure]:
    fleets = _fleet(SKY), _fleet({"gravity": "j2"})
    rounds = [[_fly(fleet)[0] for fleet in fleets] for _ in range(4)]
    full, plain = (min(own) for own in zip(*rounds))
    error = 1e3 * np.linalg.norm(_coast_ends(False) - _coast_ends(True), axis=1).max()
    case = "100 followers within 5 km in the full sky: "
    return [
        Figure(
            case + "time against J2", full / plain, 3.0, False, f"{full:.3g} s against {plain:.3g}"
        ),
        Figure(
            case + "mm from the full model", error, 1.0, False, "the worst, after one coasted orbit"
        ),
    ]
