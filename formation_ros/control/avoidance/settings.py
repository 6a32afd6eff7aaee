"""The follower's `avoidance` section."""

from typing import Annotated

from pydantic import Field

from formation_ros.core.settings import Acceleration, Length, NotNegative, Number, Section


class AvoidanceSettings(Section):
    keep_out: Annotated[Length, Field(ge=1e-6)]
    margin: Annotated[Length, NotNegative] | None = None
    braking_share: Annotated[Number, Field(ge=0.01, le=1)] | None = None
    neighbour_acceleration: Annotated[Acceleration, NotNegative] | None = None

    @property
    def distance(self) -> float:
        """In m: what the filter aims to keep."""
        return self.keep_out + (0.05 * self.keep_out if self.margin is None else self.margin)

    def share(self, fleet_size: int) -> float:
        """Of its thrust, what the craft counts on for braking against one neighbour.

        When a ring of n craft closes in, only sin(pi / n) of their braking parts neighbours.
        """
        return self.braking_share or min(0.3, 2.0 / fleet_size)
