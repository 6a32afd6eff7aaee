"""Scenarios that nobody wrote: each is refused, warned of, or flown right.

To fly more, name their numbers: FORMATION_DRAWS=0:2000 pytest test/test_drawn_scenarios.py
"""

import os
import re
import warnings

import numpy as np
import pytest
from drawn_scenarios import MU, RADIUS, draw
from numpy.linalg import norm
from numpy.polynomial import Legendre
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation

from formation_ros import InputError, simulate

DRAWS = range(*map(int, os.environ.get("FORMATION_DRAWS", "0:30").split(":")))
ZONALS = 1.08262668e-3, -2.53265649e-6, -1.61962159e-6, -2.27296083e-7, 5.40681239e-7  # EGM96
TIGHT = {"method": "DOP853", "rtol": 1e-12, "dense_output": True}


@pytest.mark.parametrize("seed", DRAWS)
def test_a_drawn_scenario_is_refused_warned_of_or_flown_right(seed, record_property):
    scenario = draw(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            run = simulate(scenario)
        except InputError as error:
            record_property("verdict", "refused")
            assert str(error).startswith("scenario: followers.1"), "only the pilot can be at fault"
            return
    warned = [str(w.message) for w in caught if str(w.message) != run.summary["failure"]]
    record_property("verdict", "warned" if warned else "flown")
    assert all(w.filename == __file__ for w in caught), f"a warning from the maths: {warned}"
    assert warned or run.summary["completed"], run.summary["failure"]
    environment, (coaster, *pilots) = scenario["environment"], scenario["followers"]
    if not (environment.get("drag") or environment.get("solar_pressure")):
        check_coast(run, environment, alone=not pilots)
    if not environment.get("gravity_gradient"):
        check_tumble(run, coaster)
    for pilot in pilots if run.summary["completed"] else ():
        check_books(run, pilot, environment)
        if not warned:
            check_control(run, pilot)


def potential(position, gravity):
    """Also of complex positions, so that its gradient can be taken exactly."""
    r = np.sqrt((position**2).sum(-1))
    degree = int(gravity[1]) if gravity[0] == "j" else 1
    zonal = sum(
        j * (RADIUS / r) ** n * np.polyval(_LEGENDRE[n], position[..., 2] / r)
        for n, j in enumerate(ZONALS[: degree - 1], 2)
    )
    return -MU * (gravity != "none") / r * (1 - zonal)


_LEGENDRE = [Legendre.basis(n).convert(kind=np.polynomial.Polynomial).coef[::-1] for n in range(7)]


def check_coast(run, environment, alone):
    """The leader keeps its energy, and both coasts and their closest approach are SciPy's."""
    gravity, leader, truth = environment["gravity"], run.leader, run.followers["coaster"].truth
    r, v, axes = leader.position_inertial, leader.velocity_inertial, leader.inertial_to_hill
    if gravity != "none":
        energy = (v**2).sum(1) / 2 + potential(r, gravity)
        assert np.ptp(energy) < 1e-8 * abs(energy[0])
        assert np.ptp(np.cross(r, v)[:, 2]) < 1e-8 * norm(np.cross(r[0], v[0]))

    def rates(_, y):
        if gravity == "none":
            return np.concatenate([y[6:], np.zeros(6)])
        both = np.array([y[:3], y[:3] + y[3:6]])
        pull = -potential(both[:, None] + 1e-20j * np.eye(3), gravity).imag * 1e20
        return np.concatenate([y[6:], pull[0], pull[1] - pull[0]])

    offset = truth.position_hill[0]
    drift = truth.velocity_hill[0] + np.cross(leader.hill_rate[0], offset)
    start = np.concatenate([r[0], offset @ axes[0], v[0], drift @ axes[0]])
    path = solve_ivp(rates, (0, run.time_s[-1]), start, atol=np.repeat([1e-6, 1e-9], 6), **TIGHT)
    expected = path.sol(run.time_s).T
    assert norm(r - expected[:, :3], axis=1).max() <= 1e-6 * norm(r, axis=1).max()
    ranges = norm(expected[:, 3:6], axis=1)
    miss = norm(np.einsum("ki,kij->kj", truth.position_hill, axes) - expected[:, 3:6], axis=1)
    # The gravity gradient brings a force that depends on attitude, which SciPy is not given.
    slack = 0.1 if environment.get("gravity_gradient") else 1e-4
    assert miss.max() < 1e-6 * ranges.max() + slack, "the coast is not SciPy's"

    times = np.linspace(0, run.time_s[-1], 20001)
    near = np.argmin(norm(path.sol(times)[3:6], axis=0))
    bounds = times[max(near - 1, 0)], times[min(near + 1, len(times) - 1)]
    least = minimize_scalar(lambda t: norm(path.sol(t)[3:6]), bounds=bounds).fun
    excess, allowed = run.summary["min_separation_m"] - least, max(0.01, 1e-3 * least) + miss.max()
    assert (abs(excess) if alone else excess) <= allowed, "the closest approach is not SciPy's"


def inertial_momentum(truth, inertia):
    turned = Rotation.from_quat(truth.attitude[:, [1, 2, 3, 0]])
    return turned.apply(truth.rate_body * inertia + truth.wheel_momentum_body)


def check_tumble(run, craft):
    """A free body keeps its momentum and energy, and its rate is that of Euler's equations."""
    truth, inertia = run.followers["coaster"].truth, np.array(craft["inertia"])
    rate, stored = truth.rate_body, truth.wheel_momentum_body[0]
    momentum, energy = inertial_momentum(truth, inertia), rate**2 @ inertia
    assert np.ptp(momentum, axis=0).max() < 1e-5 * (norm(rate[0] * inertia) + norm(stored))
    assert np.ptp(energy) < 1e-5 * energy[0]
    path = solve_ivp(
        lambda _, w: np.cross(w * inertia + stored, w) / inertia,
        (0, run.time_s[-1]),
        rate[0],
        **TIGHT | {"rtol": 1e-9, "atol": 1e-9 * norm(rate[0])},
    )
    assert abs(rate - path.sol(run.time_s).T).max() < 1e-4 * norm(rate[0]), "the tumble differs"


def check_books(run, craft, environment):
    """No actuator gives more than it has, and propellant and momentum are accounted for."""
    truth, actuators = run.followers["pilot"].truth, craft["actuators"]
    assert norm(truth.attitude, axis=1) == pytest.approx(1, abs=1e-9)
    assert norm(truth.force_hill, axis=1).max() <= actuators.get("max_force", np.inf) * (1 + 1e-6)
    assert (np.diff(truth.delta_v) >= 0).all() and (np.diff(truth.mass) <= 0).all()
    if impulse := actuators.get("thrusters", {}).get("specific_impulse"):
        ideal = 9.80665 * impulse * np.log(truth.mass[0] / truth.mass[-1])
        assert truth.delta_v[-1] <= ideal * (1 + 1e-4) + 1e-9, "more than the rocket equation"
    if wheels := actuators.get("wheels"):
        stored = norm(truth.wheel_momentum_body, axis=1).max()
        assert stored <= 2.31 * wheels["max_momentum"]  # A full pyramid holds 4 / sqrt(3) of it
        if not (environment.get("gravity_gradient") or "thrusters" in actuators):
            momentum = inertial_momentum(truth, np.array(craft["inertia"]))
            assert np.ptp(momentum, axis=0).max() <= 1e-3 * stored + 1e-12, "wheels made momentum"


def check_control(run, craft):
    """The errors of the last quarter are small, or else no worse than those before."""
    own = run.followers["pilot"]
    size = norm(own.reference.position_hill, axis=1).max()
    quarters = [
        float(f"{part.max():.3g}") for part in np.array_split(own.tracking.position_error, 4)
    ]
    assert quarters[3] < max(0.1 * size, 2 * max(quarters[:2])), f"it runs away: {quarters}"
    assert quarters[3] < size, f"it is lost: {quarters}"
    if "pointing" in craft:
        typical = np.degrees(np.median(np.array_split(own.tracking.pointing_error, 4)[3]))
        assert typical < 20, f"it points {typical:.0f} deg off"


@pytest.mark.parametrize(
    ("seed", "told", "empty"), [(271, "pointing can swing", False), (499, "use up its", True)]
)
def test_pulses_that_are_too_coarse_draw_a_warning(seed, told, empty):
    with pytest.warns(RuntimeWarning, match=told):
        pilot = simulate(draw(seed), record=False).summary["followers"]["pilot"]
    assert pilot["tank_empty"] == empty
    assert (pilot["final_position_error_m"] > 1000) == empty


def test_low_gains_with_a_wrong_mass_draw_a_warning_of_the_right_size():
    with pytest.warns(RuntimeWarning, match="true mass is 5.2% off") as caught:
        pilot = simulate(draw(678), record=False).summary["followers"]["pilot"]
    told = float(re.search(r"leave it (\S+) m", str(caught[0].message))[1])
    assert told == pytest.approx(pilot["max_position_error_m"], rel=0.5)
