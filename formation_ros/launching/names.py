"""The namespace of a fleet: "" at the root, or a prefix such as "/lab" for all its names."""

import re

from formation_ros.core.errors import InputError
from formation_ros.core.text import printable

_LONGEST = 100  # A follower's longest service name must still fit in the 247 that ROS allows
_WORD = re.compile(r"(?!.*__)[A-Za-z_]\w*", re.ASCII)


def fleet_namespace(text: str | None) -> str:
    """From what a user types: `lab`, `/lab/` and `/lab` are the same."""
    inner = (text or "").strip().strip("/")
    if not inner:
        return ""
    if len(inner) > _LONGEST or not all(map(_WORD.fullmatch, inner.split("/"))):
        raise InputError(
            f"namespace {printable(text)} is not a valid ROS name. Start with a letter and use up "
            f"to {_LONGEST} letters, digits and single underscores, as in lab or lab/team_1"
        )
    return f"/{inner}"


def within(pushed: str | None, given: str) -> str:
    """The namespace of a launch file that is included under `pushed` with `namespace:=given`."""
    outer, inner = fleet_namespace(pushed), fleet_namespace(given)
    if given.strip().startswith("/"):
        return inner
    # A file that pushes its own `namespace` argument also hands that down to those it includes.
    return outer if outer.endswith(inner) else outer + inner


def frame_in(namespace: str, frame: str) -> str:
    """tf2 takes no leading slash."""
    return f"{namespace}/{frame}"[1:]
