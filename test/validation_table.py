"""Prints the table of docs/validation.md: python test/validation_table.py [SCENARIO ...]

Each paper's example is flown three ways: by test/reference in continuous time, and by the
product at a short step and at the bundled scenario's own.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from reference import (
    cho_udwadia,
    hogan_schaub,
    lawton_beard_hadaegh,
    udwadia_wanichanon_cho,
    wong_pan_kapila,
)
from reference.common import Flight
from scipy.interpolate import CubicSpline
from support import scenario_of

from formation_ros.runtime.assembly import step_topics
from formation_ros.runtime.direct import DirectRun
from formation_ros.runtime.graph import topic_kind

LAW = "followers.0.controller"
PCO_PERIOD = 6052.4127  # s, Cho and Udwadia's equation 84


class Case(NamedTuple):
    scenario: str
    reference: Callable  # From the times to a Flight
    short_step: float
    quantities: list  # Each is a name, what the paper says, and a function of a Flight
    changes: dict = {}
    label: str = ""


def at(time, field):
    return lambda flight: norm(getattr(flight, field)[np.abs(flight.t - time).argmin()])


def peak(field):
    return lambda flight: norm(getattr(flight, field), axis=1).max()


def late(values):
    """The largest over the last twentieth of the second orbit."""
    return lambda flight: np.abs(values(flight))[flight.t > 1.95 * PCO_PERIOD].max()


def separation_time(flight):
    roots = CubicSpline(flight.t, flight.separation_term[:, 2]).roots(extrapolate=False)
    return roots[0] / PCO_PERIOD


def largest_component(flight):
    return np.abs(flight.error).max()


DELTA_V = "Δv, m/s", "", lambda flight: flight.delta_v[-1]
FORCE, TORQUE = ("Peak force, N", "", peak("force")), ("Peak torque, N·m", "", peak("torque"))
TRACKING = [DELTA_V, FORCE, ("Error at 3600 s, m", "", at(3600, "error"))]
FLEET = [DELTA_V, FORCE, ("Largest error, m", "under 0.2", peak("error"))]
CASES = [
    Case(
        "pco_pointing",
        cho_udwadia.example,
        0.05,
        [
            ("Pointing error at the start, deg", "1.02", at(0, "pointing")),
            *(DELTA_V, FORCE, TORQUE),
            (
                "Late error of the radius, m",
                "of order 1e-7",
                late(lambda flight: norm(flight.position[:, 1:], axis=1) - 2000),
            ),
            ("Late 2x − z, m", "of order 1e-7", late(lambda flight: flight.position @ [2, 0, -1])),
            ("Late pointing error, deg", "of order 1e-6", late(lambda flight: flight.pointing)),
        ],
    ),
    Case(
        "pco_pointing",
        cho_udwadia.example,
        0.001,
        [("The separation principle first holds, orbits", "0.0058367", separation_time)],
        {f"{LAW}.predict": False, "duration": 60},
        "`predict: false`",
    ),
    Case(
        "uncertain_mass",
        udwadia_wanichanon_cho.example,
        0.01,
        [DELTA_V, FORCE, ("Largest error component, m", "under 1e-3", largest_component)],
        {f"{LAW}.slope": 0.1},
        "`slope: 0.1`",
    ),
    Case(
        "uncertain_mass_uncompensated",
        partial(udwadia_wanichanon_cho.example, compensated=False),
        0.1,
        [("Largest error, m", "", peak("error"))],
    ),
    Case(
        "no_velocity",
        wong_pan_kapila.example,
        0.0005,
        [
            *(DELTA_V, FORCE, TORQUE),
            ("Error at 5 s, m", "", at(5, "error")),
            ("Attitude error at 5 s, deg", "", at(5, "pointing")),
        ],
    ),
    Case("hill_tracking", partial(hogan_schaub.example, hogan_schaub.hill_law), 0.01, TRACKING),
    Case("gamma_tracking", partial(hogan_schaub.example, hogan_schaub.gamma_law), 0.01, TRACKING),
    Case(
        "sigma_tracking",
        partial(hogan_schaub.example, hogan_schaub.sigma_law),
        0.01,
        TRACKING,
        {f"{LAW}.switching": "unit_norm"},
        "`switching: unit_norm`",
    ),
    Case(
        "interferometer",
        partial(lawton_beard_hadaegh.example, gamma_p=2.0, gamma_m=25.0, k_T=0.1),
        0.0002,
        FLEET,
    ),
    Case(
        "interferometer",
        lawton_beard_hadaegh.example,
        0.0002,
        FLEET,
        {
            "defaults.controller.gains": {"position": 10, "velocity": 1, "mass": 10},
            "defaults.guidance.stiffness": 0.44,
        },
        "the paper's gains",
    ),
]


def product_flight(scenario, every):
    """The first follower, at every so many steps."""
    kept, columns, start = [], {}, 0
    DirectRun(scenario, lambda rows: kept.append(rows[rows[:, 1].view(int) % every == 0])).fly()
    rows, name = np.concatenate(kept), scenario.followers[0].name
    for topic in step_topics(scenario):
        kind = topic_kind(topic)
        for key, field in kind.fields.items():
            columns[topic, key] = rows[:, start + field.offset :][:, : field.words]
        start += kind.words
    return Flight(
        t=np.arange(len(rows)) * every * scenario.step,
        force=columns[f"/{name}/command", "force"],
        delta_v=columns[f"/{name}/truth", "delta_v"][:, 0],
        error=columns[f"/{name}/tracking", "position_error_hill"],
        position=columns[f"/{name}/truth", "position_hill"],
        torque=columns[f"/{name}/command", "torque_body"],
        pointing=np.degrees(columns[f"/{name}/tracking", "pointing_error"][:, 0]),
        separation_term=columns.get((f"/{name}/signals", "values")),
    )


def measured(case):
    """For each quantity: its name, the paper's word, and the three values."""
    usual = scenario_of(case.scenario, case.changes)
    short = {**case.changes, "step": case.short_step, "duration": usual.steps * usual.step}
    every = round(usual.step / case.short_step)
    flown = product_flight(scenario_of(case.scenario, short), every), product_flight(usual, 1)
    # The reference is slow to evaluate, so the middle of a long flight is looked at less often.
    rows = np.arange(usual.steps + 1)
    rows = rows[(rows < 300) | (rows > usual.steps - 400) | (rows % 10 == 0)]
    flown = [Flight(*(None if field is None else field[rows] for field in f)) for f in flown]
    flights = case.reference(flown[1].t), *flown
    return [(name, paper, *map(value, flights)) for name, paper, value in case.quantities]


def lines(case):
    step = scenario_of(case.scenario).step
    title = ", ".join(filter(None, [f"`{case.scenario}`", case.label]))
    yield f"| **{title}** | | continuous | {case.short_step:g} s | {step:g} s |"
    for name, paper, *values in measured(case):
        yield f"| {name} | {paper} | {' | '.join(f'{value:.5g}' for value in values)} |"


def main(names):
    if unknown := set(names) - {case.scenario for case in CASES}:
        known = ", ".join(dict.fromkeys(case.scenario for case in CASES))
        sys.exit(f"no example for {', '.join(sorted(unknown))}. Use: {known}")
    print("| Quantity | Paper | Reference | Product, short step | Product, scenario's step |")
    print("|---|---|---|---|---|")
    for case in CASES:
        if case.scenario in names or not names:
            print(*lines(case), sep="\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
