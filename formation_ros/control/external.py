"""A controller that is the user's own ROS node. The fleet starts none for this follower."""

from typing import Literal

from formation_ros.control.base import LawSettings, Ports
from formation_ros.control.stability.loop import LinearLoop
from formation_ros.kernels.kernel import Calls
from formation_ros.vehicle.mission import Craft


class Settings(LawSettings):
    type: Literal["external"]

    def calls(self, craft: Craft, ports: Ports) -> Calls:
        return []

    def loops(self, craft: Craft) -> list[LinearLoop]:
        return []
