"""Hogan and Schaub, "Attitude Parameter Inspired Descriptions of Relative Orbital Motion".

A deputy is (R, R_dot) on Hill axes, and a reference is (R_r, R_r_dot, R_r_ddot).
K and P are the diagonals of the gain matrices.
"""

import numpy as np
from numpy.linalg import norm, solve

from reference.common import MU, at_perigee, fly, hill_frame, to_hill, two_body


def unit_vector_set(R, R_dot):
    L = norm(R)  # (12)
    e = R / L  # (11)
    L_dot = R @ R_dot / L  # (14)
    return L, L_dot, e, (R_dot - L_dot * e) / L  # (13)


def f(n, L, L_dot, e, e_dot):
    """(19a)"""
    (e1, e2, e3), (d1, d2, d3), dd = e, e_dot, e_dot @ e_dot
    return np.array(
        [
            L * (2 * n * (e1 * d2 - e2 * d1) + n**2 * (3 * e1**2 - e3**2) + dd),
            e1 * (2 * n * e2 * d1 + n**2 * (3 * e2**2 + 4 * e3**2) - dd)
            - 2 * n * e1**2 * d2
            + 2 * n * d2
            + 2 * L_dot / L * (n * e2 - d1),
            e2 * (2 * n * (e2 * d1 - e1 * d2) + n**2 * (e3**2 - 3 * e1**2) - dd)
            - 2 * n * d1
            - 2 * L_dot / L * (n * e1 + d2),
            -e3 * ((d1 - n * e2) ** 2 + 2 * n * e1 * d2 + 4 * n**2 * e1**2 + d2**2 + d3**2)
            - 2 * d3 * L_dot / L,
        ]
    )


def G_e(L, e):
    """(19b). Corrected: its compact form lacks the top row."""
    return np.vstack([e, (np.eye(3) - np.outer(e, e)) / L])


def sigma_set(R, R_dot, shadow):
    L, L_dot, _, _ = unit_vector_set(R, R_dot)
    sigma = R[1:] / (R[0] + L)  # (24)
    sigma_dot = R_dot[1:] / (R[0] + L) - (R_dot[0] + L_dot) / (R[0] + L) ** 2 * R[1:]  # (25)
    if not shadow:
        return L, L_dot, sigma, sigma_dot
    s2 = sigma @ sigma
    rate = -sigma_dot / s2 + 2 * (sigma @ sigma_dot) / s2**2 * sigma  # (30)
    return -L, -L_dot, -sigma / s2, rate  # (29)


def h(n, L, L_dot, sigma, sigma_dot):
    (s1, s2), (d1, d2), size = sigma, sigma_dot, 1 + sigma @ sigma
    h_L = (  # (27a)
        3 * n**2 * (s1**4 + s2**4 + 1)
        + 4 * d1 * n
        - 2 * n * s2**2 * (5 * n + 2 * d1)
        + 2 * n * s1**2 * (3 * n * (-1 + s2**2) + 2 * d1)
        + 8 * n * s1 * s2 * d2
        + 4 * sigma_dot @ sigma_dot
    )
    h_1 = (  # (27b)
        -6 * n**2 * L * s1**3
        + 2 * n * s1**4 * L_dot
        + 4 * s1**2 * L_dot * (n + d1)
        - (1 + s2**2) * L_dot * (2 * n * s2**2 - 2 * (n + 2 * d1))
        - 8 * L * s2 * (n + d1) * d2
        + 2 * L * s1 * (3 * n**2 - 5 * n**2 * s2**2 - 2 * d1**2 + 2 * d2**2)
    )
    h_2 = (  # (27c)
        -4 * n * s1**3 * s2 * L_dot
        - 4 * n * s1 * (s2 + s2**3) * L_dot
        - 4 * L_dot * d2
        + 8 * L * s1 * d1 * d2
        + 2 * s1**2 * (2 * n**2 * L * s2 - 2 * L_dot * d2)
        - s2 * (4 * s2 * L_dot * d2 + 4 * L * (2 * n**2 * (1 - s2**2) + 2 * n * d1 + d1**2 - d2**2))
    )
    return np.array([L / size**2 * h_L, -h_1 / (2 * L * size), h_2 / (2 * L * size)])


def G_sigma(L, sigma):
    """(28)"""
    (s1, s2), size = sigma, 1 + sigma @ sigma
    return np.array(
        [
            [(2 - size) / size, 2 * s1 / size, 2 * s2 / size],
            [-s1 / L, (1 - s1**2 + s2**2) / (2 * L), -s1 * s2 / L],
            [-s2 / L, -s1 * s2 / L, (1 + s1**2 - s2**2) / (2 * L)],
        ]
    )


def f_R(n, R, R_dot):
    """(36), where L_dot e + L e_dot is R_dot. Corrected: (32a) lacks the second term."""
    return np.array([2 * n * R_dot[1] + 3 * n**2 * R[0], -2 * n * R_dot[0], -(n**2) * R[2]])


def hill_law(n, K, P, deputy, reference):
    """(38)"""
    (R, R_dot), (R_r, R_r_dot, R_r_ddot) = deputy, reference
    return -K * (R - R_r) - P * (R_dot - R_r_dot) + R_r_ddot - f_R(n, R, R_dot)


def _u_r(n, reference):
    """By (36), the control that flies the reference. (47) and (26) then give its acceleration."""
    return reference[2] - f_R(n, *reference[:2])


def gamma_law(n, K, P, deputy, reference, i=1, j=2):
    def terms(R, R_dot):
        L, L_dot, e, e_dot = unit_vector_set(R, R_dot)
        kept = [0, i, j]  # (44), (47)
        gamma, gamma_dot = np.r_[L, e][kept], np.r_[L_dot, e_dot][kept]
        return gamma, gamma_dot, f(n, L, L_dot, e, e_dot)[kept], G_e(L, e)[kept]

    gamma, gamma_dot, f_gamma, G_gamma = terms(*deputy)
    gamma_r, gamma_r_dot, f_r, G_r = terms(*reference[:2])
    gamma_r_ddot = f_r + G_r @ _u_r(n, reference)
    right = -f_gamma - K * (gamma - gamma_r) - P * (gamma_dot - gamma_r_dot) + gamma_r_ddot
    return solve(G_gamma, right)  # (49)


def sigma_law(n, K, P, deputy, reference, shadow=None):
    """Section IV.B, where it has no number. The reference takes the deputy's set."""
    if shadow is None:  # Section III.C
        shadow = norm(sigma_set(*deputy, False)[2]) > 1

    def terms(R, R_dot):
        L, L_dot, sigma, sigma_dot = sigma_set(R, R_dot, shadow)
        zeta, zeta_dot = np.r_[L, sigma], np.r_[L_dot, sigma_dot]  # (53)
        return zeta, zeta_dot, h(n, L, L_dot, sigma, sigma_dot), G_sigma(L, sigma)

    zeta, zeta_dot, h_deputy, G = terms(*deputy)
    zeta_r, zeta_r_dot, h_r, G_r = terms(*reference[:2])
    zeta_r_ddot = h_r + G_r @ _u_r(n, reference)
    return solve(G, -K * (zeta - zeta_r) - P * (zeta_dot - zeta_r_dot) - h_deputy + zeta_r_ddot)


def gains(T_s):
    """Section V.B"""
    K = 27.829 / np.asarray(T_s, float) ** 2
    return K, 1.85 * np.sqrt(K)


def example(law, times, mass=100.0):
    """Section V. It has none for the Hill-like law, which gets the σ law's path."""
    n = np.sqrt(MU / 7500e3**3)
    chief = at_perigee(7500e3, 0, 20, 10, 250)  # Table 1
    deputy = at_perigee(7500.05e3, 1e-5, 19.999, 10, 250.0001)
    K, P = gains([1800, 3600, 3600] if law is sigma_law else [1800] * 3)
    if law is gamma_law:
        K, P = n**2 * np.array([10, 1, 1]), n * np.array([10, 1, 1])

    def path(t):  # (56), (57)
        rates = n * np.array([1, 1, 2])
        phases, sizes = rates * t + [np.pi / 2, 0, np.pi / 2], np.array([50, 50, 20])
        wave = sizes * np.sin(phases)
        centre = [0, 0, 30 * (law is gamma_law)]
        return wave + centre, sizes * rates * np.cos(phases), -(rates**2) * wave

    def system(t, y):
        r_c, v_c, rho, rho_dot = y[:12].reshape(4, 3)
        frame = hill_frame(r_c, v_c)
        own = to_hill(frame, rho, rho_dot)[:2]
        u = law(n, K, P, own, path(t))
        rho_ddot = two_body(r_c + rho) - two_body(r_c) + frame[0].T @ u  # (1), (55)
        rates = np.r_[v_c, two_body(r_c), rho_dot, rho_ddot, norm(u)]
        return rates, {"force": mass * u, "error": own[0] - path(t)[0]}

    start = np.hstack([*chief, *np.subtract(deputy, chief), 0])
    return fly(system, start, times, rtol=1e-9, atol=1e-9)
