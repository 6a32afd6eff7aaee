"""Settings of the driver for any ROS vehicle: a pose or odometry in, a body wrench out."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from formation_ros.core.errors import SettingError
from formation_ros.core.text import printable
from formation_ros.drivers.topics import TopicSettings, is_topic

_OTHER_AXES = {"enu": ("ned", "frd"), "ned": ("enu", "flu")}


def _topic(given: Any) -> Any:
    if not is_topic(given):
        raise SettingError(f"{printable(given)} is not a ROS topic. Write it as /{{name}}/odom")
    return given


_Topic = Annotated[str, BeforeValidator(_topic)]


class Settings(TopicSettings):
    type: Literal["odometry"]
    message: Literal["odometry", "pose"] = "odometry"
    state_topic: _Topic | None = None
    wrench_topic: _Topic | None = None
    qos: Literal["reliable", "best_effort"] = "best_effort"
    twist_frame: Literal["body", "lab"] = "body"
    frame_id: Annotated[str, Field(min_length=1)] | None = None

    def topics(self, name: str, fleet: str = "") -> tuple[str, str]:
        """Of the state and of the wrench. `fleet` is the fleet's namespace."""
        leaf = "odom" if self.message == "odometry" else "pose"
        state = self.state_topic or f"{fleet}/{name}/{leaf}"
        wrench = self.wrench_topic or f"{fleet}/{name}/wrench"
        return state.replace("{name}", name), wrench.replace("{name}", name)

    def frame_fault(self, name: str, frame_id: str, child_frame_id: str = "") -> str:
        """Why a state in these frames cannot be flown on, or nothing."""
        other = _OTHER_AXES[self.frame]
        for frame in (frame_id, child_frame_id):
            if re.split("[_/]", frame.lower())[-1] in other:
                return f"its frame {printable(frame)} is not {self.frame}: set frame: {other[0]}"
        stated = (self.frame_id or "").replace("{name}", name)
        if stated and stated.lstrip("/") != frame_id.lstrip("/"):
            return f"its frame is {printable(frame_id)}, but frame_id is {printable(stated)}"
        return ""


class FrameReport(NamedTuple):
    """The frame in which a vehicle gives its pose."""

    name: str
    frame_id: str
    stated: bool  # The scenario vouches for it


def frame_warning(one: FrameReport, other: FrameReport) -> str:
    """Why two vehicles may not measure from the same origin, or nothing."""
    first, second = one.frame_id.lstrip("/"), other.frame_id.lstrip("/")
    if (one.stated and other.stated) or not (first and second):
        return ""
    if first != second:
        found = f"{one.name} is in frame {printable(first)} and {other.name} in {printable(second)}"
    elif first == "odom":  # REP 105
        found = f"{one.name} and {other.name} are in frame 'odom', which is each robot's own"
    else:
        return ""
    return (
        f"{found}, so their positions may not share an origin. Give them one frame, "
        "or state frame_id and origin for each"
    )
