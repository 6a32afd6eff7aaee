"""States at rising times, from any format. They are described by the keywords of an OEM."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from formation_ros.astro.bodies import BODIES, EARTH, CentralBody
from formation_ros.astro.earth import ROTATION_RATE
from formation_ros.astro.frames import to_inertial
from formation_ros.astro.timescales import SECOND, Label, to_instant
from formation_ros.core.text import printable
from formation_ros.kernels.struct import Array
from formation_ros.scenario.orbit_files.coasting import Coast
from formation_ros.scenario.orbit_files.common import Fields, Names, OrbitFileError

MAX_POSITION_ERROR = 10.0  # m
_DOUBTFUL_SPEED = 0.01  # m/s
_NEIGHBOURS = 8
_FRAMES_OF_ANY_BODY = ("ICRF", "GCRF", "EME2000", "J2000")

Warn = Callable[[str], None]


@dataclass
class Segment:
    """Its keywords are checked when it is used, so that others may have any frame or fault."""

    fields: Fields
    labels: list[Label] = field(default_factory=list)
    states: list[list[float]] = field(default_factory=list)  # km, and km/s or NaN

    @property
    def names(self) -> Names:
        return self.fields.names()

    @property
    def fault(self) -> OrbitFileError | None:
        return self.fields.fault

    def add(self, when: Label, state: list[float], where: str) -> None:
        if self.labels and when <= self.labels[-1]:
            if when == self.labels[-1] and state == self.states[-1]:
                return
            fix = "Sort the states, or start a new segment"
            raise OrbitFileError(f"this time is not after the one before. {fix}", where)
        self.labels.append(when)
        self.states.append(state)

    def span(self) -> tuple[int, int]:
        """The first and the last instant at which it may be used."""
        fields, system = self.fields, self.fields.time_system()
        first, last = (to_instant(self.labels[index], system) for index in (0, -1))
        if fields.values.get("USEABLE_START_TIME"):
            first = max(first, fields.instant("USEABLE_START_TIME", system))
        if fields.values.get("USEABLE_STOP_TIME"):
            last = min(last, fields.instant("USEABLE_STOP_TIME", system))
        return first, last

    def state_at(self, instant: int, body: CentralBody, warn: Warn) -> Array:
        """Position and velocity on ICRF axes, as rows."""
        fields = self.fields
        check_centre(fields.text("CENTER_NAME"), body, fields.lines["CENTER_NAME"])
        frame, system = fields.frame(), fields.time_system()
        if body.name != "earth" and frame not in _FRAMES_OF_ANY_BODY:
            message = f"the frame {frame} is the Earth's. About {body.title}, use ICRF or EME2000"
            raise OrbitFileError(message, fields.lines["REF_FRAME"])
        frozen = fields.values.get("REF_FRAME_EPOCH")
        axes_of = fields.instant("REF_FRAME_EPOCH", system) if frozen else None
        spin = ROTATION_RATE if frame == "ITRF" else 0.0
        coasts = [Coast(body, j2, spin) for j2 in {0.0, EARTH.j2 * (body.name == "earth")}]
        return to_inertial(frame, instant, self._in_own_frame(instant, coasts, warn), axes_of)

    def _in_own_frame(self, instant: int, coasts: list[Coast], warn: Warn) -> Array:
        system = self.fields.time_system()
        after = bisect_left(self.labels, instant, key=lambda when: to_instant(when, system))
        rows = slice(max(0, after - _NEIGHBOURS), after + _NEIGHBOURS)
        times = np.array([(to_instant(at, system) - instant) / SECOND for at in self.labels[rows]])
        states, nearest = 1e3 * np.array(self.states[rows]), np.argmin(abs(times))
        position, velocity = states[nearest].reshape(2, 3)
        # A scenario's epoch is a whole microsecond.
        if abs(times[nearest]) <= 1e-6 and not np.isnan(velocity).any():
            return np.array([position - times[nearest] * velocity, velocity])
        if len(times) < (4 if np.isnan(states).any() else 2) or not np.diff(times).all():
            message = "too few states lie around the epoch. Use a longer file, or another `epoch`"
            raise OrbitFileError(message, self.fields.where)
        from formation_ros.scenario.orbit_files.interpolation import interpolate

        state, error, burn = interpolate(times, states, coasts)
        fix = "Set `epoch` to the time of a state"
        if burn:
            warn(f"a burn of about {burn:.2g} m/s lies between the states around the epoch. {fix}")
        elif not error[0] <= MAX_POSITION_ERROR:
            raise OrbitFileError(
                f"the states near the epoch are too far apart to interpolate to "
                f"{MAX_POSITION_ERROR:g} m. {fix}",
                self.fields.where,
            )
        elif error[1] > _DOUBTFUL_SPEED:
            warn(f"the velocity at the epoch may be {error[1]:.1g} m/s off. Use closer states")
        return state


def check_centre(name: str, body: CentralBody, where: str = "") -> None:
    centre = " ".join(name.lower().split())
    centre = {"mars barycenter": "mars", "luna": "moon"}.get(centre, centre)  # 0.2 m apart
    if centre not in BODIES:
        fix = f"Use a file about {body.title}"
        raise OrbitFileError(f"the centre {printable(name)} is not supported. {fix}", where)
    if centre != body.name:
        raise OrbitFileError(
            f"this orbit is about {BODIES[centre].title}, and the scenario is about {body.title}. "
            f"Set environment.body to {centre}, or use another file",
            where,
        )
