"""Udwadia, Wanichanon and Cho, "Methodology for Satellite Formation-Keeping in the Presence of
System Uncertainties".

q is the Hill position and the quaternion u, scalar first (12). The leader's orbit is a circle.
Its (20), (26), (29), (30) and (34) are Cho and Udwadia's (21), (27), (30), (32) and (42).
"""

import numpy as np
from numpy.linalg import inv, norm, solve

from reference.cho_udwadia import T as P
from reference.cho_udwadia import T_partials, body_torque, free_rotation, mass_matrix
from reference.common import MU, fly, hill_frame


def a_Hill(x, x_dot, r_L, frame):
    """(14), with r_L constant."""
    (R, R_dot, R_ddot), centred = frame, np.add(x, [r_L, 0, 0])
    return -2 * R @ R_dot.T @ x_dot - R @ R_ddot.T @ centred - MU * centred / norm(centred) ** 3


def circle(t, rho_0, omega):
    """(31a), and its two derivatives."""
    phase, size = omega * t + np.array([0, np.pi / 2, 0]), rho_0 * np.array([0.5, 1, 1])
    return size * np.sin(phase), omega * size * np.cos(phase), -(omega**2) * size * np.sin(phase)


def constraints(t, q, q_dot, r_L, frame, rho_0, omega):
    (R, R_dot, R_ddot), u, u_dot = frame, q[3:], q_dot[3:]
    A_1 = np.hstack([[[2, 0, -1], [0, 1, 0], [0, 0, 1]], np.zeros((3, 4))])  # (36)
    b_1 = -(omega**2) * rho_0 * np.array([0, np.cos(omega * t), np.sin(omega * t)])
    # (39) writes out these products, term by term.
    centred, x_cross = np.add(q[:3], [r_L, 0, 0]), np.array([[0, 0, -1], [0, 1, 0]])  # (33)
    X, X_dot = R.T @ centred, R_dot.T @ centred + R.T @ q_dot[:3]  # (32)
    partials = T_partials(u)
    A_2 = -x_cross @ np.hstack([P(u) @ R.T, (partials @ X).T])  # (39a)
    rest = 2 * P(u_dot) @ X + 2 * np.tensordot(u_dot, partials, 1) @ X_dot
    b_2 = x_cross @ (rest + P(u) @ (R_ddot.T @ centred + 2 * R_dot.T @ q_dot[:3]))  # (39b)
    A_3, b_3 = np.r_[0, 0, 0, u], -u_dot @ u_dot  # (41)
    return np.vstack([A_1, A_2, A_3]), np.r_[b_1, b_2, b_3]  # (42)


def nominal_control(m, J, t, q, q_dot, r_L, frame, rho_0, omega):
    """The Hill force and the body torque."""
    u, u_dot = q[3:], q_dot[3:]
    a = np.r_[a_Hill(q[:3], q_dot[:3], r_L, frame), free_rotation(u, u_dot, J)]  # (28)
    A, b = constraints(t, q, q_dot, r_L, frame, rho_0, omega)
    # Scaling a row changes no constraint. Unscaled, A_2's r_L squared swamps the other rows.
    scale = 1 / norm(A, axis=1)
    A, b = A * scale[:, None], b * scale
    Q_c = A.T @ solve(A @ inv(mass_matrix(m, J, u)) @ A.T, b - A @ a)  # (8)
    return Q_c[:3], body_torque(u, Q_c[3:])


def delta_q_ddot(M, delta_M, Q, Q_c, delta_Q):
    """(52). gamma is a bound on its norm (53)."""
    return solve(M + delta_M, -delta_M @ solve(M, Q + Q_c) + delta_Q)


def sliding_surface(e, e_dot, k):
    """(55)"""
    return k * e + e_dot


def least_beta(n, gamma, beta_0, alpha_0):
    """(59)"""
    return n * (gamma + beta_0) / alpha_0


def cubic(x):
    """(94). Corrected: (96) has a cube root in its place."""
    return x**3


def compensation(s, e_dot, k, beta, epsilon, g=cubic):
    """(62), (64)"""
    return -(k * e_dot + beta * g(s / epsilon))


def error_bound(k, epsilon, g_inverse_of_1=1.0):
    """(77), (78)"""
    return 2 * epsilon * g_inverse_of_1 / (2 * k)


def example(times, compensated=True):
    """Section VI, for the orbit alone: with three orbit rows, the attitude does not act on it."""
    m, m_a, r_L, rho_0, k, epsilon = 120.0, 132.0, 7e6, 7e4, 0.1, 1e-4
    n_L = np.sqrt(MU / r_L**3)  # (90)
    beta = least_beta(7, 1e-2, 0.1, 0.5)
    # The products in (14) are the same all round the circle.
    frame = hill_frame(np.array([r_L, 0, 0]), np.array([0, n_L * r_L, 0]))

    def system(t, y):
        # Corrected: the nominal craft starts on (31a), which the rates of (91) miss.
        e, e_dot, (x, x_dot, x_ddot) = y[:3], y[3:6], circle(t, rho_0, n_L)  # (43)
        force = m * (x_ddot - a_Hill(x, x_dot, r_L, frame))  # (8), as A_1 fixes the acceleration
        if compensated:
            force += m * compensation(sliding_surface(e, e_dot, k), e_dot, k, beta, epsilon)
        # (11). Corrected: (93) divides the nominal craft's gravity by the true mass.
        e_ddot = a_Hill(x + e, x_dot + e_dot, r_L, frame) + force / m_a - x_ddot
        return np.r_[e_dot, e_ddot, norm(force) / m_a], {"force": force, "error": e}

    return fly(system, np.zeros(7), times, method="Radau", rtol=1e-7, atol=1e-11)
