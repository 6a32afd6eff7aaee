"""Prints the table of docs/environment.md: what leaving out each model does, and what each costs.

Run it as `python -m benchmarks.sky_table`.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from formation_ros.astro import msis
from formation_ros.runtime.direct import DirectRun
from formation_ros.scenario.loading import validate

ORBITS = {
    "500 km": {"altitude": "500 km", "inclination": "97.4 deg"},
    "1200 km": {"altitude": "1200 km", "inclination": "55 deg"},
    "600 × 60,530 km": {"altitude": "30565 km", "eccentricity": 0.8111, "inclination": "59 deg"},
    "Geostationary": {"semi_major_axis": "42164 km"},
}
FULL = {
    "gravity": {"degree": 120},
    "third_bodies": ["sun", "moon"],
    "drag": True,
    "atmosphere": "nrlmsise00",
    "solar_pressure": True,
}
# For each row: the change to FULL that it stands for, and the model whose cost it shows
ROWS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "`gravity: point_mass`": ({"gravity": "point_mass"}, {"gravity": "point_mass"}),
    "`gravity: j2`": ({"gravity": "j2"}, {}),
    "`gravity: j6`": ({"gravity": "j6"}, {"gravity": "j6"}),
    "`gravity: {degree: 20}`": ({"gravity": {"degree": 20}}, {"gravity": {"degree": 20}}),
    "`gravity: {degree: 70}`": ({"gravity": {"degree": 70}}, {"gravity": {"degree": 70}}),
    "No `third_bodies`": ({"third_bodies": []}, {"third_bodies": ["sun", "moon"]}),
    "No `drag`": ({"drag": False}, {"drag": True, "atmosphere": "nrlmsise00"}),
    "`atmosphere: exponential`": ({"atmosphere": "exponential"}, {"drag": True}),
    "No `solar_pressure`": ({"solar_pressure": False}, {"solar_pressure": True}),
}


def day(orbit: dict[str, Any], environment: dict[str, Any]) -> tuple[Any, Any, float]:
    """Where the leader and the follower end, and the CPU time with the set-up."""
    start = {"position": [0, 1000, 0]}
    follower = {"name": "a", "controller": "none", "start": start, "surface": {"area": 0.11}}
    times = {"duration": "1 day", "step": 60, "epoch": "2024-03-04"}
    world = {"environment": environment, "leader": {"orbit": orbit}}
    msis._grid.cache_clear()
    started = time.process_time()
    run = DirectRun(validate({**times, **world, "followers": [follower]}))
    run.fly()
    ends = run.bus.leader.position_inertial, run.bus.buffer("/a/truth").position_hill
    return np.array(ends[0]), np.array(ends[1]), time.process_time() - started


def length(metres: float) -> str:
    if metres < 1e-3:
        return "0"
    size, unit = (1e3, "km") if metres >= 995 else (1, "m") if metres >= 0.995 else (1e-3, "mm")
    return f"{float(f'{metres / size:.2g}'):g} {unit}"


def main() -> None:
    full = [day(orbit, FULL) for orbit in ORBITS.values()]
    print(f"| Simpler choice | {' | '.join(ORBITS)} | Cost, s |\n|{'---|' * (len(ORBITS) + 2)}")
    for name, (change, alone) in ROWS.items():
        cells = []
        for orbit, best in zip(ORBITS.values(), full, strict=True):
            found = day(orbit, FULL | change)
            cells.append(", ".join(length(np.linalg.norm(found[i] - best[i])) for i in (0, 1)))
        cost = min(day(ORBITS["500 km"], {"gravity": "j2", **alone})[2] for _ in range(3))
        print(f"| {name} | {' | '.join(cells)} | {cost:.2f} |")
    print(f"The full model takes {day(ORBITS['500 km'], FULL)[2]:.2f} s")


if __name__ == "__main__":
    main()
