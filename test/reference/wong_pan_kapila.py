"""Wong, Pan and Kapila, "Output Feedback Control for Spacecraft Formation Flying with Coupled
Translation and Attitude Dynamics".

A quaternion is (epsilon, zeta): the scalar comes last. The leader coasts, so f_l = tau_l = 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.linalg import inv, norm, solve

from reference.common import at_perigee, block_diag, cross, fly, skew

MU = 5.974e24 * 6.673e-11


class Body(NamedTuple):
    m: float
    J: np.ndarray
    R: np.ndarray  # On inertial axes
    q: np.ndarray
    rho_R: np.ndarray | None = None  # A follower's (3), apart from R so that it keeps its digits


def gravity(body):
    """Below (1) and (13): f_e + f_d and tau_g, on the body's axes."""
    R = C(body.q) @ body.R
    r, Z, J = norm(R), R / norm(R), body.J
    f_d = -3 * MU / (2 * r**4) * (np.trace(J) * Z + 2 * J @ Z - 5 * (Z @ J @ Z) * Z)
    return -MU * body.m / r**3 * R + f_d, 3 * MU / r**3 * cross(Z, J @ Z)


def E(q):
    """(15)"""
    return 0.5 * np.vstack([skew(q[:3]) + q[3] * np.eye(3), -q[:3]])


def C(q):
    """Below (15)"""
    e, zeta = q[:3], q[3]
    return (zeta**2 - e @ e) * np.eye(3) + 2 * np.outer(e, e) - 2 * zeta * skew(e)


def F(q_f, q_l):
    """Below (17). Corrected: its first term is zeta_l epsilon_f, not zeta_l epsilon_l."""
    return np.r_[q_l[3] * q_f[:3] - q_f[3] * q_l[:3] + cross(q_f[:3], q_l[:3]), q_f @ q_l]


def desired_rate(q, q_dot):
    """(25). With the second derivative for q_dot, it gives the rate's rate."""
    return 2 * (q[3] * q_dot[:3] - q_dot[3] * q[:3]) - 2 * cross(q[:3], q_dot[:3])


def errors(leader, follower, D_r, q_rd):
    """r_0 (41), and the error quaternion above (26)."""
    e_q = F(F(follower.q, leader.q), q_rd)
    e_R = C(follower.q) @ (D_r - follower.rho_R)  # (5), Remark 3.1
    return np.r_[e_R, e_q[:3]], e_q


def filter_output(p, r_0, k):
    """(43)"""
    return -k * r_0 + p


def filter_rate(p, r_0, k, Gamma, Delta):
    """(44)"""
    return -(k + 1) * p + k**2 * r_0 + Gamma @ r_0 + Delta


def control(leader, follower, path, turn, p, k, k_0, k_1):
    """The thrust and torque on the follower's axes, and the rate of p.

    `path` is D_r and its second derivative. `turn` is q_rd, omega_rd and its rate.
    """
    (D_r, D_r_ddot), (q_rd, omega_rd, omega_rd_dot) = path, turn
    r_0, e_q = errors(leader, follower, D_r, q_rd)
    e_R, e_eps, J_f, m_f = r_0[:3], r_0[3:], follower.J, follower.m
    C_bl, C_rd = C(F(follower.q, leader.q)), C(e_q)  # (26)
    (f_l, tau_gl), (f_f, tau_gf), w = gravity(leader), gravity(follower), C_rd @ omega_rd
    tau_knr = (  # (36), whose second term is a vector crossed with itself
        -cross(w, J_f @ w)
        - J_f @ C_rd @ omega_rd_dot
        - J_f @ C_bl @ solve(leader.J, tau_gl)
        + tau_gf
    )
    P = inv(0.5 * (e_q[3] * np.eye(3) + skew(e_eps)))  # (39)
    e_f = filter_output(p, r_0, k)
    Gamma = np.diag([k_0] * 3 + [k_1 / (1 - e_eps @ e_eps) ** 2] * 3)  # Below (44)
    Omega_2 = np.r_[cross(-P @ (e_f[3:] + e_eps) + w, e_R), 0, 0, 0]  # Below (49)
    M = block_diag(m_f * np.eye(3), P.T @ J_f @ P)  # Below (51)
    DV = C(follower.q) @ D_r_ddot
    # Below (55). Corrected: the follower's term has J_f and R_f throughout, as in (12).
    N = np.r_[m_f * DV + m_f / leader.m * C_bl @ f_l - f_f, P.T @ tau_knr]
    u_f = k * e_f - N - M @ ((Gamma - np.eye(6)) @ r_0 - 2 * e_f - Omega_2) - Gamma @ r_0  # (58)
    # By (2), the thrust is the negative of the paper's control force.
    return -u_f[:3], solve(P.T, u_f[3:]), filter_rate(p, r_0, k, Gamma, -k * Omega_2)


def _path(t):
    """Section V: D_r and its second derivative."""
    w, fade = 5e-5, np.exp(-0.2 * t**3)
    s, c = np.sin(w * t), np.cos(w * t)
    wave, wave_dot = 25 * np.array([s, c, -s]), 25 * w * np.array([c, -s, -c])
    rise, rise_dot, rise_ddot = 1 - fade, 0.6 * t**2 * fade, (1.2 * t - 0.36 * t**4) * fade
    return wave * rise, wave * (rise_ddot - w**2 * rise) + 2 * wave_dot * rise_dot


def _turn(t):
    """Section V. Corrected: the unit norm needs the middle component, which the text lacks."""
    w, a, b = 1e-4, np.array([0.84**0.5, 0, 0, 0]), np.array([0, 0.8, 0.2**0.5, 0])
    wave = a * np.cos(w * t) + b * np.sin(w * t)
    q, q_dot = np.add(wave, [0, 0, 0, 0.4]), w * (b * np.cos(w * t) - a * np.sin(w * t))
    return q, desired_rate(q, q_dot), desired_rate(q, -(w**2) * wave)


def example(times):
    """Section V. The leader starts at perigee, with its axes on the Hill frame's."""
    m, J_l, J_f, k = 410.0, np.diag([17.0, 20, 18]), np.diag([7.0, 20, 18]), 60.0
    R_l, V_l = at_perigee(4.2223e7, 0.01, 0, 0, 0, MU)
    q_l, q_f = np.array([0, 0, 0, 1.0]), np.array([0.6, -0.3, 0.4, 0.39**0.5])
    rho = C(q_f).T @ -np.array([25, -15, 15])

    def system(t, y):
        R_l, V_l, rho, rho_dot, omega_l, omega_f = y[:18].reshape(6, 3)
        q_l, q_f, p = y[18:22] / norm(y[18:22]), y[22:26] / norm(y[22:26]), y[26:32]
        leader, follower = Body(m, J_l, R_l, q_l), Body(m, J_f, R_l + rho, q_f, rho)
        thrust, tau_f, p_dot = control(leader, follower, _path(t), _turn(t), p, k, 1.0, 1.0)
        (f_l, tau_gl), (f_f, tau_gf) = gravity(leader), gravity(follower)
        a_l, a_f = C(q_l).T @ f_l / m, C(q_f).T @ (f_f + thrust) / m  # (1), (2)
        turn_l = solve(J_l, -cross(omega_l, J_l @ omega_l) + tau_gl)  # (14)
        turn_f = solve(J_f, -cross(omega_f, J_f @ omega_f) + tau_gf + tau_f)  # (16)
        quaternions = np.r_[E(q_l) @ omega_l, E(q_f) @ omega_f]  # (15), (17)
        rates = np.r_[V_l, a_l, rho_dot, a_f - a_l, turn_l, turn_f, quaternions, p_dot]
        r_0, e_q = errors(leader, follower, _path(t)[0], _turn(t)[0])
        angle = np.degrees(2 * np.arctan2(norm(e_q[:3]), abs(e_q[3])))
        found = {"force": thrust, "torque": tau_f, "error": r_0[:3], "pointing": angle}
        return np.r_[rates, norm(thrust) / m], found

    bodies = Body(m, J_l, R_l, q_l), Body(m, J_f, R_l + rho, q_f, rho)
    p = k * errors(*bodies, _path(0)[0], _turn(0)[0])[0]  # (44)
    rates = 0, 0, V_l[1] / R_l[0], 0.5, -0.3, 0.2
    start = np.r_[R_l, V_l, rho, 0, 0, 0, rates, q_l, q_f, p, 0]
    return fly(system, start, times, method="LSODA", rtol=1e-8, atol=1e-7)
