"""A Kalman filter for the error in elements, the steady drift of each, and the thrust's scale.

The drifts take in whatever acts over a whole orbit: J2, drag, sunlight and a sensor's bias.
Times are in orbits, and lengths in m.
"""

import math

import numpy as np

from formation_ros.control.impulsive.flight import (
    ASKED,
    AXIS,
    ECCENTRICITY,
    INCLINATION,
    LONGITUDE,
    MEASURED,
    THRUST,
)
from formation_ros.kernels.struct import Array

SHEAR = -3.0 * math.pi  # The longitude's change in an orbit, for each m of the semi-major axis
_SCALE = 12  # The last state: the thrust's error, as a share
_GATE = 5.0  # Standard deviations, past which the orbit is taken to have jumped
_J2_TURN = 0.01  # rad in an orbit: about the most by which J2 turns an element


def transition(time: float) -> Array:
    """Of the states, over a coast."""
    matrix = np.eye(13)
    matrix[range(6), range(6, 12)] = time
    matrix[LONGITUDE, AXIS] = SHEAR * time
    matrix[LONGITUDE, 6 + AXIS] = 0.5 * SHEAR * time * time
    return matrix


class Drift:
    def __init__(self, first: Array, noise: float, size: float) -> None:
        """From a first measurement with this noise, on a path of this size."""
        self.state = np.concatenate([first, np.zeros(7)])
        rate = _J2_TURN * (size + np.abs(first[2:]).max()) + noise
        self.covariance = np.diag([*[(3.0 * noise + rate) ** 2] * 6, *[rate**2] * 6, 0.1**2])
        self.scatter = np.full(6, noise**2 + (1e-3 * size) ** 2)  # Variance of a measurement
        self.calm = 0  # Measurements since the last jump

    @property
    def scale(self) -> float:
        """The acceleration that a command gives, over what it should give."""
        return min(max(1.0 + float(self.state[_SCALE]), 0.5), 2.0)

    def trusted(self) -> Array:
        """The states, with each drift faded out as far as it could be chance."""
        state, rates = self.state.copy(), self.state[6:12] ** 2
        doubt = 4.0 * self.covariance.diagonal()[6:12]
        doubt[LONGITUDE] = 0.0  # With the axis it makes the drift along the track, which is seen
        state[6:12] *= rates / (rates + doubt + 1e-300)
        return state

    def update(
        self, means: Array, ends: Array, middle: float, span: float, noise: float, jitter: float
    ) -> None:
        """Take in the rows of `Flight`, as means over a span and as they are at its end.

        `jitter` is how far the span's thrust may have moved the elements other than as meant.
        """
        x, p, diagonal = self.state, self.covariance, np.diag_indices(12)
        view = transition(middle)[:6]
        view[LONGITUDE, 6 + AXIS] += SHEAR * span * span / 24.0
        view[:, _SCALE] = means[THRUST]
        surprise = means[MEASURED] - means[THRUST] + means[ASKED] - view @ x
        spread = np.maximum(self.scatter, noise**2) + jitter**2
        p[diagonal] += span * self._wander() ** 2
        p[diagonal] += np.repeat([jitter, _J2_TURN * np.abs(ends[THRUST, 2:]).max()], 6) ** 2
        expected = (view @ p @ view.T).diagonal() + spread
        jumped = bool((surprise**2 > _GATE**2 * expected).any())
        self.scatter += 0.5 * span * (np.minimum(surprise**2, 9.0 * spread) - self.scatter)
        self.calm = 0 if jumped else self.calm + 1
        jump = float(np.abs(surprise).max())
        if jumped:
            rate = _J2_TURN * jump + 0.3 * np.sqrt(self.scatter)
            p[diagonal] += np.concatenate([np.full(6, 3.0 * jump), rate]) ** 2
        gain = np.linalg.solve(view @ p @ view.T + np.diag(spread), view @ p).T
        rest = np.eye(13) - gain @ view
        p = rest @ p @ rest.T + (gain * spread) @ gain.T
        if jumped:  # The mean may have seen only a part of it
            p[range(6), range(6)] += jump**2
        onward = transition(span)
        onward[:6, _SCALE] = ends[THRUST]
        self.state = onward @ (x + gain @ surprise)
        self.state[:6] += ends[THRUST] - ends[ASKED]
        self.covariance = onward @ p @ onward.T

    def _wander(self) -> Array:
        """How far each state may change by itself in an orbit.

        It follows the scatter, so that a model that fits badly is also trusted less.
        """
        scatter, rates = np.sqrt(self.scatter), np.abs(self.state[6:12])
        scatter[AXIS] = max(0.3 * scatter[AXIS], 0.3 * scatter[LONGITUDE])
        share = np.zeros(6)
        share[AXIS] = 0.05 * rates[AXIS]
        share[ECCENTRICITY] = 0.02 * math.hypot(*rates[ECCENTRICITY])
        share[INCLINATION] = 0.02 * math.hypot(*rates[INCLINATION])
        return np.concatenate([0.1 * scatter, 0.02 * scatter + share])
