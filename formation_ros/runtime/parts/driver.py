"""A follower's driver. It works on the wall clock, so its logic is in its node, not in calls."""

from formation_ros.core.errors import SettingError
from formation_ros.drivers.base import HardwareSettings
from formation_ros.runtime.graph import Bus, Part, in_section


def build(bus: Bus, index: int) -> Part:
    follower = bus.scenario.followers[index]
    if follower.link.faulty:
        message = "link faults are simulated, and this follower is hardware. Remove them"
        raise SettingError(message, "followers", index, "link")
    assert isinstance(follower.plant, HardwareSettings)
    with in_section("followers", index, "plant"):
        return Part(f"/{follower.name}/driver", bus, backend=follower.plant.device())
