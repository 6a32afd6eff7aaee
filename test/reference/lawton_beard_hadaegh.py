"""Lawton, Beard and Hadaegh, "Multiple Spacecraft Fixed Formation Control for Large Baseline
Interferometry".
"""

import numpy as np
from numpy.linalg import norm
from scipy.spatial.transform import Rotation

from reference.common import cross, fly


def template_acceleration(theta_T, theta_T_dot, theta_d, k_T, d_T):
    """(3)"""
    return -d_T * theta_T_dot - k_T * (theta_T - theta_d)


def desired(r_d0, v, theta_T, theta_T_dot, theta_T_ddot):
    """(4). Corrected: q r q* turns the way that the two rates describe, and q* r q does not."""
    r_d = Rotation.from_quat([*np.sin(theta_T / 2) * v, np.cos(theta_T / 2)]).apply(r_d0)  # (1)
    r_d_dot = theta_T_dot * cross(v, r_d)
    return r_d, r_d_dot, theta_T_ddot * cross(v, r_d) + theta_T_dot * cross(v, r_d_dot)


def acceleration_bound(r_perp, theta_d, k_T, d_T):
    """(7)"""
    return r_perp * np.sqrt((d_T * np.sqrt(k_T) + k_T) ** 2 * theta_d**2 + k_T**2 * theta_d**4)


def law(m_hat, r_tilde, r_tilde_dot, r_d_ddot, gamma_p, gamma_v, gamma_m):
    """(9): u and the rate of m_hat. Corrected: the errors are those that (14) and (15) use."""
    v = r_d_ddot - gamma_p * r_tilde - gamma_v * r_tilde_dot
    return m_hat * v, -gamma_m * v @ r_tilde_dot


def least_tolerance(m_a, m_b, delta, gamma_p, gamma_m):
    """The epsilon at which the condition of Theorem 3.1 on gamma_m just fails."""
    return np.sqrt(delta**2 + (m_b - m_a) ** 2 / (4 * gamma_m * m_a * gamma_p))


def Delta_M(m_a, m_b, delta, gamma_p, gamma_m):
    """Below (13)"""
    return np.sqrt(gamma_m * gamma_p * m_b * delta**2 + (m_b - m_a) ** 2 / 4)


def B(m_a, m_b, delta, epsilon, gamma_p, gamma_v, gamma_m, r_perp, theta_d, k_T, d_T):
    """Theorem 3.2"""
    feedback = epsilon * (gamma_v * np.sqrt(gamma_p) + gamma_p)
    demand = acceleration_bound(r_perp, theta_d, k_T, d_T) + feedback
    return (Delta_M(m_a, m_b, delta, gamma_p, gamma_m) + m_b) * demand


def example(times, gamma_p=10.0, gamma_m=10.0, k_T=0.44):
    """Section 4, for one craft. The axis, slot, start error and true mass are our choice."""
    m, u_max, v, r_d0 = 5.0, 25.0, np.array([0.0, 0.0, 1.0]), np.array([5.0, 0.0, 0.0])

    def system(t, y):
        r, r_dot, (theta, theta_dot, m_hat) = y[:3], y[3:6], y[6:9]
        theta_ddot = template_acceleration(theta, theta_dot, np.pi / 4, k_T, 0.5)
        r_d, r_d_dot, r_d_ddot = desired(r_d0, v, theta, theta_dot, theta_ddot)
        u, m_hat_dot = law(m_hat, r - r_d, r_dot - r_d_dot, r_d_ddot, gamma_p, 1.0, gamma_m)
        u = np.clip(u, -u_max, u_max)  # (8)
        rates = np.r_[r_dot, u / m, theta_dot, theta_ddot, m_hat_dot, norm(u) / m]
        return rates, {"force": u, "error": r - r_d}

    return fly(system, [5.1, 0, 0, 0, 0, 0, 0, 0, (5 + 10) / 2, 0], times, rtol=1e-9)
