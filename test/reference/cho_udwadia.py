"""Cho and Udwadia, "Explicit Control Force and Torque Determination for Satellite
Formation-Keeping with Attitude Requirements".

q is the inertial position X and the quaternion u, scalar first (14).
"""

import numpy as np
from numpy.linalg import inv, norm, solve

from reference.common import (
    MU,
    at_perigee,
    block_diag,
    cross,
    fly,
    from_hill,
    hill_frame,
    length,
    to_hill,
)

J_2, RADIUS = 1.0826269e-3, 6378136.3


def gravity(X):
    """(15)"""
    r = norm(X)
    shape = (np.array([1, 1, 3]) - 5 * (X[2] / r) ** 2) * X / r
    return -MU / r**3 * X - 1.5 * J_2 * MU / r**2 * (RADIUS / r) ** 2 * shape


def E(u):
    """(21). Its last three rows are E_1."""
    u0, u1, u2, u3 = u
    return np.array([[u0, u1, u2, u3], [-u1, u0, u3, -u2], [-u2, -u3, u0, u1], [-u3, u2, -u1, u0]])


def free_rotation(u, u_dot, J):
    """(27)"""
    E_1 = E(u)[1:]
    omega = 2 * E_1 @ u_dot  # (20)
    return -0.5 * E_1.T @ solve(J, cross(omega, J @ omega)) - (u_dot @ u_dot) * u


def mass_matrix(m, J, u, J_0=15.0):
    """(19), (30)"""
    return block_diag(m * np.eye(3), 4 * E(u).T @ block_diag([[J_0]], J) @ E(u))


def body_torque(u, Gamma_u):
    """(32)"""
    return 0.5 * E(u)[1:] @ Gamma_u


def orbit_rows(X, X_dot, leader, rho_0, alpha, beta):
    """A_11 and b_1 for the projected circle (34)."""
    R, R_dot, R_ddot = hill_frame(*leader, gravity)  # (16)
    r_L, r_L_dot, r_L_ddot = length((*leader, gravity(leader[0])))
    x, rate, rest = R @ X, R_dot @ X + R @ X_dot, R_ddot @ X + 2 * R_dot @ X_dot
    phi = np.array([x[1] ** 2 + x[2] ** 2 - rho_0**2, 2 * (x[0] - r_L) - x[2]])  # (36)
    phi_dot = np.array([2 * x[1:] @ rate[1:], 2 * (rate[0] - r_L_dot) - rate[2]])  # (37)
    A_11 = np.array([2 * (x[1] * R[1] + x[2] * R[2]), 2 * R[0] - R[2]])  # (41a)
    b_1 = [  # (41b)
        -2 * rate[1:] @ rate[1:] - 2 * x[1:] @ rest[1:],
        2 * r_L_ddot - 2 * rest[0] + rest[2],
    ]
    return A_11, b_1 - alpha * phi_dot - beta * phi


def T(u):
    """(42)"""
    u0, u1, u2, u3 = u
    return np.array(
        [
            [u0**2 + u1**2 - u2**2 - u3**2, 2 * (u1 * u2 + u0 * u3), 2 * (u1 * u3 - u0 * u2)],
            [2 * (u1 * u2 - u0 * u3), u0**2 - u1**2 + u2**2 - u3**2, 2 * (u2 * u3 + u0 * u1)],
            [2 * (u1 * u3 + u0 * u2), 2 * (u2 * u3 - u0 * u1), u0**2 - u1**2 - u2**2 + u3**2],
        ]
    )


_UNITS = np.eye(4)
_T_SECOND = np.array([[T(a + b) - T(a) - T(b) for a in _UNITS] for b in _UNITS])


def T_partials(u):
    """dT/du_k for each k. T is quadratic in u, so its second derivatives are constants."""
    return np.tensordot(u, _T_SECOND, 1)


def attitude_rows(X, X_dot, u, u_dot, target, alpha, beta):
    """A_21, A_22 and b_2. Corrected: (51) and (52) are derived again, from (46) and (48)."""
    X_t, X_t_dot, X_t_ddot = target
    xi, xi_dot, partials = X_t - X, X_t_dot - X_dot, T_partials(u)
    z_cross = np.array([[0, -1, 0], [1, 0, 0]])  # (44)
    T_u, T_dot = T(u), np.tensordot(u_dot, partials, 1)
    phi = np.r_[z_cross @ T_u @ xi, u @ u - 1]  # (46), (48)
    phi_dot = np.r_[z_cross @ (T_dot @ xi + T_u @ xi_dot), 2 * u @ u_dot]
    A_21 = np.vstack([-z_cross @ T_u, np.zeros(3)])  # (50)
    A_22 = np.vstack([z_cross @ (partials @ xi).T, 2 * u])  # (51)
    rest = 2 * T(u_dot) @ xi + 2 * T_dot @ xi_dot + T_u @ X_t_ddot
    b_2 = np.r_[-z_cross @ rest, -2 * u_dot @ u_dot] - alpha * phi_dot - beta * phi  # (52)
    return A_21, A_22, b_2


def control(m, J, X, X_dot, u, u_dot, leader, target, rho_0, alpha, beta):
    """The force, the body torque, the acceleration of q, and the separation term."""
    a = np.r_[gravity(X), free_rotation(u, u_dot, J)]  # (29)
    M = mass_matrix(m, J, u)
    A_11, b_1 = orbit_rows(X, X_dot, leader, rho_0, alpha, beta)
    A_21, A_22, b_2 = attitude_rows(X, X_dot, u, u_dot, target, alpha, beta)
    A, b = np.block([[A_11, np.zeros((2, 4))], [A_21, A_22]]), np.r_[b_1, b_2]  # (53)
    Q_C = A.T @ solve(A @ inv(M) @ A.T, b - A @ a)  # (54)
    alpha_O = A_11.T @ solve(A_11 @ A_11.T, b_1 - A_11 @ a[:3])  # (58)
    separation_term = Q_C[:3] / m - alpha_O  # P_1 A_21' alpha_OA, by (55)
    return Q_C[:3], body_torque(u, Q_C[3:]), a + solve(M, Q_C), separation_term


def add_on(e, e_dot, K_P, K_D):
    """(89), where e is the reference less the actual q."""
    return K_D * e_dot + K_P * e


def example(times):
    """Section IV. The follower is integrated as its offset, which keeps the digits."""
    m, J = 6.5, np.diag([1.88, 1.88, 1.1])
    leader = at_perigee(7.1781363e6, 0, 80, 30, 0)
    hill = [0.0244949, 2000.0244949, 0], [1.0401290, 0.002, 2.0762581]  # (86)
    u = np.array([0.07073720, 0.9915440, 0.1024636, 0.0365786])  # (88)
    u_dot = np.array([-5.6671227e-4, 2.8402648e-6, 3.6375241e-4, 0])
    u /= norm(u)  # Its seven digits miss the unit norm (47)
    u_dot -= u * (u @ u_dot)

    def system(t, y):
        X_L, V_L, offset, offset_dot = y[:12].reshape(4, 3)
        u, u_dot, a_L = y[12:16], y[16:20], gravity(X_L)
        follower = X_L + offset, V_L + offset_dot, u, u_dot
        F, torque, q_ddot, term = control(
            m, J, *follower, (X_L, V_L), (X_L, V_L, a_L), 2000.0, 0.002, 0.002
        )
        rates = np.r_[V_L, a_L, offset_dot, q_ddot[:3] - a_L, u_dot, q_ddot[3:], norm(F) / m]
        sight, frame = -T(u) @ offset, hill_frame(X_L, V_L, gravity)
        return rates, {
            "force": F,
            "torque": torque,
            "position": to_hill(frame, offset, offset_dot)[0],
            "pointing": np.degrees(np.arctan2(norm(sight[:2]), sight[2])),
            "separation_term": frame[0] @ term,
        }

    start = np.hstack([*leader, *from_hill(hill_frame(*leader, gravity), *hill), u, u_dot, 0])
    return fly(system, start, times, max_step=15.0)
