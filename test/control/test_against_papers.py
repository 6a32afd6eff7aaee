"""The kernels against test/reference, at random states."""

import numpy as np
import pytest
import validation_table
from numpy.linalg import norm
from numpy.testing import assert_allclose
from reference import cho_udwadia as cho
from reference import hogan_schaub as hogan
from reference import lawton_beard_hadaegh as lawton
from reference import udwadia_wanichanon_cho as udwadia
from reference import wong_pan_kapila as wong
from reference.common import MU, from_hill, hill_frame, to_hill, two_body
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from support import ROOT, scenario_of

from formation_ros.control.adaptive import bounds
from formation_ros.control.base import Ports
from formation_ros.control.constraint.sliding_surface import SHAPES, SlidingSurface, slide
from formation_ros.control.output_feedback.velocity_filter import Loop, advance
from formation_ros.kernels import messages
from formation_ros.kernels.program import Program
from formation_ros.kernels.vector import Quat, vec3


@pytest.fixture(params=range(12))
def rng(request):
    return np.random.default_rng(request.param)


class Bench:
    """One law's compiled calls, with inputs that the test sets."""

    def __init__(self, rng, law, environment=None, orbit=None, leader=None, step=1.0):
        angles = ("inclination", "raan", "argument_of_perigee", "true_anomaly")
        orbit = {"semi_major_axis": rng.uniform(8e6, 2e7), **(orbit or {})}
        orbit |= {name: f"{rng.uniform(0.1, 3)} rad" for name in angles}
        self.m, turn = rng.uniform(5, 500), Rotation.random(rng=rng).as_matrix()
        self.J = self.m * turn @ np.diag(rng.uniform(0.1, 0.2, 3)) @ turn.T
        self.J = 0.5 * (self.J + self.J.T)
        craft = {"name": "f", "mass": self.m, "inertia": self.J.tolist(), "controller": law}
        scenario = scenario_of(
            {
                "duration": 10,
                "step": step,
                "environment": environment or {"gravity": "point_mass"},
                "leader": {"orbit": orbit, **(leader or {})},
                "followers": [{**craft, "start": {"position": [0, 1, 0]}}],
            }
        )
        follower, state = scenario.followers[0], scenario.first_leader
        self.n = scenario.mean_motion
        self.leader = np.array(state.position_inertial), np.array(state.velocity_inertial)
        self.reference, self.state = messages.Reference(), messages.Measurement()
        self.state.attitude = Quat(1.0, 0.0, 0.0, 0.0)
        outputs = messages.Command(), messages.Command(), messages.Signals()
        self.ports = Ports(state, self.reference, self.state, *outputs, follower.actuators.limits())
        self.calls = follower.controller.calls(follower.craft(scenario.mission), self.ports)
        self.program = Program(self.calls, scenario.step_ns)

    def place(self, own, wanted):
        self.state.position_hill, self.state.velocity_hill = own
        r = self.reference
        r.position_hill, r.velocity_hill, r.acceleration_hill = wanted

    def command(self, step=0):
        self.program.run(step)
        return np.array(self.ports.command.force), np.array(self.ports.command.torque_body)


def close(found, expected, share):
    assert_allclose(found, expected, rtol=0, atol=share * norm(expected))


def unit_quaternion(rng):
    q = rng.normal(size=4)
    return q / norm(q)


@pytest.mark.parametrize(
    ("law", "equation"),
    [
        ({"type": "hill"}, hogan.hill_law),
        ({"type": "gamma"}, hogan.gamma_law),
        ({"type": "gamma", "omit": "x"}, lambda *given: hogan.gamma_law(*given, i=2, j=3)),
        ({"type": "gamma", "omit": "y"}, lambda *given: hogan.gamma_law(*given, i=3, j=1)),
        ({"type": "sigma", "switching": "unit_norm"}, hogan.sigma_law),
    ],
)
def test_the_laws_of_hogan_and_schaub(rng, law, equation):
    times = rng.uniform(1000, 5000, 3)
    bench = Bench(rng, {**law, "settling_time": list(times), "fallback": False})
    sizes = 10 * bench.n ** np.arange(3)[:, None]
    own, wanted = (sizes * rng.normal(size=(3, 3)))[:2], sizes * rng.normal(size=(3, 3))
    wanted[0] = np.abs(wanted[0]) * np.sign(own[0])  # Clear of the singular plane and the pole
    bench.place(own, wanted)
    # The kernels do not linearise gravity, which adds this much to the paper's f_R.
    beyond_linear = 3 * bench.n**2 * norm(own[0]) ** 2 / norm(bench.leader[0])
    expected = equation(bench.n, *hogan.gains(times), own, wanted)
    assert_allclose(bench.command()[0] / bench.m, expected, rtol=1e-9, atol=1.1 * beyond_linear)


def test_the_force_torque_and_separation_term_of_cho_and_udwadia(rng):
    alpha, beta, rho_0 = rng.uniform(0.002, 0.1), rng.uniform(1e-4, 0.01), rng.uniform(5, 500)
    law = {"type": "constraint", "alpha": alpha, "beta": beta, "spin_damping": 0}
    law |= {"predict": False, "fallback": False}
    bench = Bench(rng, law, {"gravity": "j2"}, {"eccentricity": rng.uniform(0, 0.15)})
    own = rho_0 * rng.normal(size=3), 0.1 * rng.normal(size=3)
    u, omega, sight = unit_quaternion(rng), 0.01 * rng.normal(size=3), rng.normal(size=(3, 3))
    frame = hill_frame(*bench.leader, cho.gravity)
    offset, offset_dot = from_hill(frame, *own)
    target = offset + cho.T(u).T @ ([0, 0, 5] + sight[0]), 0.1 * sight[1], 1e-3 * sight[2]
    bench.place(own, np.zeros((3, 3)))
    bench.state.attitude, bench.state.rate_body = Quat(*u), omega
    r = bench.reference
    r.free_radius, r.pointing, r.axis_body = rho_0, messages.POINT_AT_TARGET, (0, 0, 1)
    r.target_position_inertial, r.target_velocity_inertial = target[:2]
    r.target_acceleration_inertial = target[2]
    X_L, V_L = bench.leader
    follower = X_L + offset, V_L + offset_dot, u, 0.5 * cho.E(u)[1:].T @ omega
    target = np.add(target, [X_L, V_L, cho.gravity(X_L)])
    force, torque, _, term = cho.control(
        bench.m, bench.J, *follower, bench.leader, target, rho_0, alpha, beta
    )
    found = bench.command()
    close(found[0], force, 1e-7)
    close(found[1], torque, 1e-7)
    close(bench.ports.signals.values[:3], frame[0] @ term, 1e-6)


def test_the_add_on_of_cho_and_udwadia(rng):
    """Without gravity the nominal craft stays where it starts, and Hill axes are inertial."""
    K_P, K_D = rng.uniform(0.1, 1, 2)
    law = {"type": "constraint", "predict": False, "pd": {"kp": K_P, "kd": K_D}}
    bench = Bench(rng, law, {"gravity": "none"})
    bench.command(0)
    bench.place(own := rng.normal(size=(2, 3)), np.zeros((3, 3)))
    close(bench.command(1)[0], cho.add_on(*-own, K_P, K_D), 1e-12)


def test_the_nominal_law_of_udwadia_wanichanon_and_cho(rng):
    """The paper's has no feedback, so the state is on the constraints, at any roll about x."""
    bench = Bench(rng, {"type": "sliding", "predict": False, "spin_damping": 0})
    (X_L, V_L), t, rho_0 = bench.leader, rng.uniform(0, 1e4), rng.uniform(1e3, 7e4)
    frame, path = hill_frame(X_L, V_L), udwadia.circle(t, rho_0, bench.n)
    X, X_dot = np.add(bench.leader, from_hill(frame, *path[:2]))
    turn = Rotation.align_vectors([-X], [[1, 0, 0]])[0] * Rotation.from_rotvec([t, 0, 0])
    u = np.roll(turn.as_quat(), 1)
    omega = turn.inv().apply(np.cross(X, X_dot) / (X @ X)) + np.r_[0.02 * rng.normal(), 0, 0]
    bench.place(path[:2], path)
    bench.state.attitude, bench.state.rate_body = Quat(*u), omega
    r = bench.reference
    r.pointing, r.axis_body = messages.POINT_AT_TARGET, (1, 0, 0)
    r.target_position_inertial, r.target_velocity_inertial = -X_L, -V_L
    r.target_acceleration_inertial = -two_body(X_L)
    q, q_dot = np.r_[path[0], u], np.r_[path[1], 0.5 * cho.E(u)[1:].T @ omega]
    force, torque = udwadia.nominal_control(
        bench.m, bench.J, t, q, q_dot, norm(X_L), frame, rho_0, bench.n
    )
    found = bench.command()
    close(frame[0] @ found[0], force, 1e-6)
    close(found[1], torque, 1e-7)


@pytest.mark.parametrize(
    ("shape", "g"),
    [
        ("cubic", udwadia.cubic),
        ("linear", np.positive),
        ("tanh", lambda x: np.tanh(x) / np.tanh(1)),
    ],
)
def test_the_compensator_is_equation_64_at_the_end_of_the_step(rng, shape, g):
    k, beta, epsilon = rng.uniform(0.05, 1), rng.uniform(0.1, 2), 1e-4
    surface = SlidingSurface(shape=SHAPES.index(shape), slope=k, width=epsilon, gain=beta)
    e, e_dot = epsilon * rng.normal(size=(2, 3))
    s = udwadia.sliding_surface(e, e_dot, k)
    found = np.array(slide(surface, vec3(e), vec3(e_dot), 0.0, 1e-11))
    close(found, udwadia.compensation(s, e_dot, k, beta, epsilon, g), 1e-4)
    assert surface.bound == pytest.approx(udwadia.error_bound(k, epsilon))
    found = np.array(slide(surface, vec3(e), vec3(e_dot), 0.0, dt := rng.uniform(0.01, 1)))
    s_end = s + dt * (k * e_dot + found)  # Equation 56 on the nominal craft
    close(found, udwadia.compensation(s_end, e_dot, k, beta, epsilon, g), 1e-8)


def test_gamma_is_equation_52_on_the_lightest_craft(rng):
    spread, unknown = rng.uniform(0, 0.4), rng.uniform(0, 0.1)
    law = {"type": "sliding", "mass_uncertainty": spread, "force_uncertainty": unknown}
    bench = Bench(rng, {**law, "predict": False}, {"gravity": "none"})
    bench.place(np.zeros((2, 3)), [np.zeros(3), np.zeros(3), rng.normal(size=3)])
    Q_c, M = bench.command()[0], bench.m * np.eye(3)
    worst = udwadia.delta_q_ddot(M, -spread * M, 0, Q_c, unknown * Q_c / norm(Q_c))
    assert bench.ports.signals.values[4] == pytest.approx(norm(worst))


def test_the_force_and_torque_of_wong_pan_and_kapila(rng):
    """With the leader not turning: the paper does not know its rate, and the kernel uses it."""
    k, k_0, k_1, J_l = rng.uniform(2, 80), *rng.uniform(1, 3, 2), [17, 20, 18]
    law = {"type": "output_feedback", "k": k, "k0": k_0, "k1": k_1, "axes": "body"}
    law |= dict.fromkeys(("bandwidth", "attitude_bandwidth", "unit_mass", "unit_inertia"), 1)
    world = {"gravity": "point_mass", "mu": wong.MU, "gravity_gradient": True}
    q_l, q_rd = Rotation.random(2, rng=rng)
    leader = {"attitude": list(np.roll(q_l.as_quat(), 1)), "rate": [0, 0, 0], "inertia": J_l}
    bench = Bench(rng, law, world, {"eccentricity": 0.1}, {**leader, "mass": 410})
    q_f = q_l * q_rd * Rotation.from_rotvec(rng.uniform(-1, 1, 3))
    rho, D_r, D_r_dot, D_r_ddot = 20 * rng.normal(size=(4, 3))
    omega_rd, omega_rd_dot, e_f = *(0.3 * rng.normal(size=(2, 3))), rng.normal(size=6)
    bodies = [
        wong.Body(410, np.diag(J_l), bench.leader[0], q_l.as_quat()),
        wong.Body(bench.m, bench.J, bench.leader[0] + rho, q_f.as_quat(), rho),
    ]
    frame = hill_frame(*bench.leader, lambda r: two_body(r, wong.MU))
    bench.place((frame[0] @ rho, np.full(3, np.nan)), to_hill(frame, D_r, D_r_dot, D_r_ddot))
    bench.state.attitude = Quat(*np.roll(q_f.as_quat(), 1))
    r = bench.reference
    r.pointing, r.attitude = messages.POINT_ATTITUDE, Quat(*np.roll((q_l * q_rd).as_quat(), 1))
    r.rate_body = omega_rd
    r.rate_dot_body = omega_rd_dot + q_rd.inv().apply(bench.ports.leader.rate_dot_body)
    moving, turning = bench.calls[1].arguments[:2]
    moving.loop.filtered, turning.loop.filtered = e_f[:3], e_f[3:]
    p = e_f + k * wong.errors(*bodies, D_r, q_rd.as_quat())[0]
    turn = q_rd.as_quat(), omega_rd, omega_rd_dot
    force, torque, _ = wong.control(*bodies, (D_r, D_r_ddot), turn, p, k, k_0, k_1)
    found = bench.command()
    close(found[0], force, 1e-9)
    close(found[1], torque, 1e-9)


def test_the_filter_solves_equations_43_and_44(rng):
    k, k_0, span = rng.uniform(2, 80), rng.uniform(1, 3), rng.uniform(0.001, 0.3)
    e_f, r_0, Delta = rng.normal(size=3), rng.normal(size=(2, 3)), rng.normal(size=(2, 3))

    def rate(t, p):
        weights = np.array([1 - t / span, t / span])
        return wong.filter_rate(p, weights @ r_0, k, k_0 * np.eye(3), weights @ Delta)

    p = solve_ivp(rate, (0, span), e_f + k * r_0[0], "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    loop = Loop(bandwidth=1.0, k=k, filtered=e_f)
    for sample, elapsed in ((0, 0.0), (1, span)):
        advance(loop, vec3(r_0[sample]), vec3((k_0 - k) * r_0[sample] + Delta[sample]), elapsed)
    close(loop.filtered, wong.filter_output(p, r_0[1], k), 1e-8)


def test_the_law_and_bounds_of_lawton_beard_and_hadaegh(rng):
    gains, m_a, m_b, dt = bounds.Gains(*rng.uniform(0.5, 10, 3)), 5.0, rng.uniform(6, 12), 1e-4
    law = {"type": "adaptive", "gains": gains._asdict(), "mass_range": [m_a, m_b]}
    bench = Bench(rng, law, {"gravity": "none"}, step=dt)
    own, wanted, m_hat = rng.normal(size=(2, 3)), rng.normal(size=(3, 3)), (m_a + m_b) / 2
    bench.place(own, wanted)
    u, m_hat_dot = lawton.law(m_hat, *(own - wanted[:2]), wanted[2], *gains)
    close(bench.command(0)[0], u, 1e-12)
    bench.command(1)
    assert (bench.ports.signals.values[0] - m_hat) / dt == pytest.approx(m_hat_dot)
    given = m_a, m_b, rng.uniform(0, 1)
    expected = lawton.least_tolerance(*given, gains.position, gains.mass)
    assert bounds.error_bound(gains, *given) == pytest.approx(expected)
    thrust = bounds.heaviest_estimate(gains, *given) * bounds.feedback_bound(gains, 2.0)
    assert thrust == pytest.approx(lawton.B(*given, 2.0, *gains, 0, 0, 0, 0))


def test_the_figures_by_which_the_manual_shows_a_misprint():
    assert lawton.B(5, 10, 0.1, 0.2, 10, 1, 10, 5, np.pi / 4, 0.44, 0.5) == pytest.approx(
        83.52, 1e-4
    )
    assert lawton.B(5, 10, 0.1, 0.2, 2, 1, 25, 5, np.pi / 4, 0.1, 0.5) == pytest.approx(23.27, 1e-3)
    rates = udwadia.circle(0, 7e4, np.sqrt(MU / 7e6**3))[1]
    assert rates == pytest.approx([37.7303, 0, 75.4605], abs=1e-4)
    u = np.array([0.0707372, 0.997482, 0.00498729, 3.536772e-4])  # Equation 92
    assert cho.T(u)[0] @ [7e6, 7e4, 0] == pytest.approx(norm([7e6, 7e4]), rel=1e-5)


def test_the_manual_has_the_table_that_the_command_prints(capsys):
    """For the quickest paper. The whole table takes minutes."""
    validation_table.main(["interferometer"])
    manual = (ROOT / "docs/validation.md").read_text(encoding="utf-8").splitlines()
    printed = capsys.readouterr().out.splitlines()
    assert len(printed) == 10
    assert [line for line in printed if line not in manual] == []
