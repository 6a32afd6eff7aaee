"""A law's feedback for small errors, and the craft and orbit that close the loop."""

import math
from typing import NamedTuple

Triple = tuple[float, float, float]


class VelocityFilter(NamedTuple):
    """The gains of `output_feedback`, which has no measured rate."""

    bandwidth: float  # 1/s
    k: float
    gain: float
    ratio: float


class LinearLoop(NamedTuple):
    """The acceleration -kp error - kd rate on each axis, held for a step."""

    name: str  # Loops of one name are set by the same keys: see `LawSettings.retuned`
    kp: Triple  # 1/s^2
    kd: Triple  # 1/s
    turns: bool = False  # It steers the attitude, so the orbit's dynamics are not in it
    cancels: bool = True  # The law subtracts the acceleration of a coasting craft
    inertial: bool = False  # The force is held on inertial axes, and not on Hill axes
    mid_hold: bool = False  # The law sees the state predicted to the middle of the hold
    scale: float = 1.0  # A factor on the whole command
    modelled: bool = False  # It flies the controller's model, and not the true craft
    filter: VelocityFilter | None = None  # If given, kp and kd are only what it amounts to
    when: str = ""  # For messages, if the loop does not always act


def on_each_axis(value: float) -> Triple:
    return value, value, value


class Sampling(NamedTuple):
    """What lies between a law and the motion that it steers."""

    dt: float  # s
    response: float = 1.0  # The acceleration that the craft gets, over the one that was asked for
    delay: int = 0  # Steps from a sample to the start of the command that answers it
    period: int = 1  # Steps between samples of position or attitude
    rate_period: int = 1  # The same for velocity or rate


class Ellipse(NamedTuple):
    """The leader's orbit. The default stands for no gravity."""

    mean_motion: float = 0.0  # rad/s
    eccentricity: float = 0.0
    mean_anomaly: float = 0.0  # rad, at time 0

    @property
    def perigee_rate(self) -> float:
        """The fastest that the Hill frame turns, in rad/s."""
        e = self.eccentricity
        return self.mean_motion * math.sqrt((1.0 + e) / (1.0 - e) ** 3)
