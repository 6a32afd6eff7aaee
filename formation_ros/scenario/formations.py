"""The scenario's `formations` list."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, model_validator

from formation_ros.core.errors import SettingError
from formation_ros.core.settings import Length, NotNegative, Number, Section, Time
from formation_ros.guidance.base import AnyGuidance

MAX_NAME = 64
MAX_OPTIMAL_SLOTS = 200  # Every craft is priced for every slot
_LONGEST = 1e9  # s, as for a run


class FormationSettings(Section):
    name: str
    slots: list[AnyGuidance]
    duration: Annotated[Time, Field(gt=0, le=_LONGEST)]
    start: Annotated[Time, Field(ge=0, le=_LONGEST)] | None = None
    assignment: Literal["optimal", "fixed"] = "optimal"
    followers: list[str] | None = None
    thrust_share: Annotated[Number, Field(gt=0, le=1)] = 0.8
    keep_out: Annotated[Length, NotNegative] | None = None

    @model_validator(mode="after")
    def _usable(self) -> FormationSettings:
        self.name = self.name.strip()
        if not (self.name.isprintable() and 0 < len(self.name) <= MAX_NAME):
            raise SettingError(f"give a name of 1 to {MAX_NAME} printable characters", "name")
        if self.followers == []:
            raise SettingError("name a follower, or remove the key to move them all", "followers")
        if self.assignment == "optimal" and len(self.slots) > MAX_OPTIMAL_SLOTS:
            message = f"optimal assignment takes up to {MAX_OPTIMAL_SLOTS} slots"
            raise SettingError(f"{message}. Use assignment: fixed, or split the formation", "slots")
        return self
