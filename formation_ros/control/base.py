"""What every control law provides."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import SerializeAsAny

from formation_ros.core.settings import Positive, Rate, Section, one_of
from formation_ros.kernels.kernel import Calls
from formation_ros.kernels.messages import Command, LeaderState, Measurement, Reference, Signals
from formation_ros.vehicle.limits import Limits
from formation_ros.vehicle.mission import Craft

# The module of each law, below this package
LAWS = {
    "constraint": "constraint.law",
    "sliding": "constraint.sliding",
    "output_feedback": "output_feedback.law",
    "hill": "separation.hill",
    "gamma": "separation.gamma",
    "sigma": "separation.sigma",
    "adaptive": "adaptive.law",
    "none": "none",
    "external": "external",
}


@dataclass(frozen=True)
class Ports:
    """A law's inputs, all for the moment at which its command takes effect, and its outputs."""

    leader: LeaderState
    reference: Reference
    state: Measurement
    previous: Command  # The last command as it was sent: limited, and with its status flags
    command: Command  # The law sets force and frame, and the torque if it controls attitude
    signals: Signals
    limits: Limits  # Applied after the law
    lead: float = 0.0  # s from the tick to the moment of the inputs


class LawSettings(Section):
    type: str
    attitude_bandwidth: Annotated[Rate, Positive] | None = None

    needs_rates: ClassVar[bool] = True  # Whether it uses measured velocity and rate

    @property
    def controls_attitude(self) -> bool:
        """If not, the quaternion controller runs beside it."""
        return False

    @property
    def signal_names(self) -> tuple[str, ...]:
        """The names, ending in their units, of the values that it puts in `Ports.signals`."""
        return ()

    def calls(self, craft: Craft, ports: Ports) -> Calls:
        """Raises `SettingError` if the law cannot fly this craft."""
        raise NotImplementedError

    def step_limit(self, craft: Craft) -> float | None:
        """The longest stable step in s, if it is known."""
        return None

    def warnings(self, craft: Craft) -> list[str]:
        """What else `formation check` should say about this law on this craft."""
        return []


AnyLaw = Annotated[
    SerializeAsAny[LawSettings],
    one_of(
        {law: f"formation_ros.control.{module}" for law, module in LAWS.items()},
        "formation_ros.control.user.law",
    ),
]
