"""What the drivers that read a vehicle's topics share: their names, and the age of a stamp."""

from __future__ import annotations

import re
from collections import deque
from typing import Annotated, Any, Literal

from formation_ros.core.settings import NotNegative, Time
from formation_ros.drivers.base import HardwareSettings

_TOKEN = r"(?:[A-Za-z]|\{name\})(?:\w|\{name\})*"
_CLOCK_WINDOW = 200  # Samples over which the offset of a vehicle's own clock is taken
_EARLY = 0.05  # s by which a stamp may lie in the future


def is_topic(given: Any) -> bool:
    fits = isinstance(given, str) and len(given) < 150 and "__" not in given
    return bool(fits and re.fullmatch(rf"/?{_TOKEN}(/{_TOKEN})*", given, re.ASCII))


class TopicSettings(HardwareSettings):
    clock: Literal["shared", "own"] = "shared"
    latency: Annotated[Time, NotNegative] = 0.0

    def device(self) -> None:
        return None


class StampReader:
    """Tells from a message's stamp when its sample was taken."""

    def __init__(self, settings: TopicSettings) -> None:
        self._settings = settings
        self._last_stamp = 0.0
        self._delays: deque[float] = deque(maxlen=_CLOCK_WINDOW)
        self.fault = ""  # Why the newest message was dropped

    def taken(self, stamp: float, now: float) -> float | None:
        """On the clock that `now` is read from. None if the message is to be dropped."""
        settings = self._settings
        delay = now - stamp if stamp else 0.0  # Some vehicles stamp nothing
        if stamp and settings.clock == "own":
            if stamp < self._last_stamp - 2.0:  # The vehicle has restarted
                self._delays.clear()
            elif stamp <= self._last_stamp:
                return None
            # The quickest recent message is taken to have had no delay but `latency`.
            self._last_stamp = stamp
            self._delays.append(delay)
            delay -= min(self._delays)
        if not -_EARLY <= delay <= settings.state_timeout:
            fix = "synchronise the clocks or set clock: own"
            fix = fix if settings.clock == "shared" else "the link or this computer is too slow"
            self.fault = f"its stamps are {delay:.3g} s old: {fix}"
            return None
        self.fault = ""
        return now - max(delay, 0.0) - settings.latency
