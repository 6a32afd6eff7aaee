"""A law's signals by name: each is a field of a struct that lies over the `Signals` message."""

from typing import TypeVar

from formation_ros.kernels.messages import Signals
from formation_ros.kernels.struct import Struct

S = TypeVar("S", bound=Struct)


def named(kind: type[S], signals: Signals, after: int = 0) -> S:
    """Writing a field of the result writes the message. `after` other signals come first."""
    return kind(signals.values[after : after + kind.words])
