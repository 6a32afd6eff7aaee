"""A plain coast, by which states of a file are carried to another time or compared."""

import math
from typing import NamedTuple

import numpy as np

from formation_ros.astro.bodies import CentralBody
from formation_ros.kernels.struct import Array


class Coast(NamedTuple):
    """Under the body's mass and `j2`, on axes that turn about z at `spin`."""

    body: CentralBody
    j2: float
    spin: float = 0.0  # rad/s

    def through(self, state: Array, times: Array) -> Array | None:
        """The states at rising `times`, of six values each. None if it falls into the body."""
        from scipy.integrate import solve_ivp

        def height(_: float, now: Array) -> float:
            return math.hypot(*now[:3]) - self.body.radius / 2

        height.terminal = True  # type: ignore[attr-defined]
        if height(0.0, state) <= 0.0:
            return None
        states = np.tile(state, (len(times), 1))
        for rows in (np.flatnonzero(times < 0)[::-1], np.flatnonzero(times > 0)):
            if rows.size:
                span, limits = (0.0, times[rows[-1]]), {"rtol": 1e-13, "atol": 1e-9}
                flown = solve_ivp(
                    self._rates, span, state, "DOP853", times[rows], events=height, **limits
                )
                if flown.status:
                    return None
                states[rows] = flown.y.T
        return states

    def _rates(self, _: float, state: Array) -> list[float]:
        (x, y, z, vx, vy, vz), w = state.tolist(), self.spin
        r2 = x * x + y * y + z * z
        pull, bulge = -self.body.mu / r2**1.5, 1.5 * self.j2 * self.body.radius**2 / r2
        across = pull * (1.0 + bulge * (1.0 - 5.0 * z * z / r2)) + w * w
        along = pull * (1.0 + bulge * (3.0 - 5.0 * z * z / r2))
        return [vx, vy, vz, across * x + 2.0 * w * vy, across * y - 2.0 * w * vx, along * z]
