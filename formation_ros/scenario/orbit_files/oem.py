"""CCSDS Orbit Ephemeris Messages, as KVN or XML."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from formation_ros.astro.frames import to_inertial
from formation_ros.astro.timescales import SECOND, Label, to_instant
from formation_ros.core.text import printable
from formation_ros.kernels.struct import Array
from formation_ros.scenario.orbit_files.common import (
    Fields,
    Names,
    OrbitFileError,
    content_lines,
    label,
    number,
    tag,
    xml_segments,
)

MAX_INTERPOLATION_ERROR = 10.0  # m
_STATE = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


@dataclass
class Segment:
    """Its keywords are checked when it is used, so that others may have any frame."""

    fields: Fields
    labels: list[Label] = field(default_factory=list)
    states: list[list[float]] = field(default_factory=list)  # km and km/s

    @property
    def names(self) -> Names:
        return self.fields.names()

    def add(self, words: list[str], where: str) -> None:
        if len(words) not in (7, 10):
            wanted = "expected a time and 6 numbers, or 9 with the acceleration"
            raise OrbitFileError(f"{wanted}, not {printable(' '.join(words))}", where)
        when = label(words[0], "the first value", where)
        state = [number(word, key, where) for key, word in zip(_STATE[1:], words[1:], strict=False)]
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

    def state_at(self, instant: int) -> Array:
        """Inertial position and velocity, as rows."""
        fields = self.fields
        fields.word("CENTER_NAME", ["EARTH"])
        frame, system = fields.frame(), fields.time_system()
        frozen = fields.values.get("REF_FRAME_EPOCH")
        axes_of = fields.instant("REF_FRAME_EPOCH", system) if frozen else None
        return to_inertial(frame, instant, self._interpolate(instant, system), axes_of)

    def _interpolate(self, instant: int, system: str) -> Array:
        after = bisect_left(self.labels, instant, key=lambda when: to_instant(when, system))
        rows = range(max(0, after - 8), min(len(self.labels), after + 8))
        times = np.array([(to_instant(self.labels[n], system) - instant) / SECOND for n in rows])
        nearest = np.argsort(abs(times), kind="stable")
        times, states = times[nearest], 1e3 * np.array([self.states[n] for n in rows])[nearest]
        if abs(times[0]) <= 1e-6:  # A scenario's epoch is a whole microsecond
            return np.array([states[0, :3] - times[0] * states[0, 3:], states[0, 3:]])

        degree = int(min(max(self.fields.number("INTERPOLATION_DEGREE", "7"), 7), 15))
        lagrange = self.fields.text("INTERPOLATION", "").upper() == "LAGRANGE"
        lagrange = lagrange and len(times) > degree
        from scipy.interpolate import KroghInterpolator

        def through(terms: int) -> Array:
            if lagrange:
                return np.reshape(KroghInterpolator(times[:terms], states[:terms])(0.0), (2, 3))
            curve = KroghInterpolator(times.repeat(2)[:terms], states.reshape(-1, 3)[:terms])
            return np.asarray(curve.derivatives(0.0, 2))

        terms = min(degree + 1, 2 * len(times))
        state = through(terms)
        if not np.linalg.norm(state[0] - through(terms - 1)[0]) <= MAX_INTERPOLATION_ERROR:
            raise OrbitFileError(
                f"the states near the epoch are too far apart or too uneven to interpolate to "
                f"{MAX_INTERPOLATION_ERROR:g} m. Set `epoch` to the time of a state",
                self.fields.where,
            )
        return state


def read_oem(text: str) -> list[Segment]:
    segments = list(_xml(text) if text.lstrip()[:1] == "<" else _kvn(text))
    return [segment for segment in segments if segment.labels]


def _kvn(text: str) -> Iterator[Segment]:
    segment, block, opened = None, None, ""
    for where, line in content_lines(text):
        word = line.upper()
        if block and word == f"{block}_STOP":
            block = None
        elif word in ("META_START", "COVARIANCE_START"):
            if block:
                break
            block, opened = word.removesuffix("_START"), where
            if block == "META":
                segment = Segment(Fields(where))
                yield segment
        elif block == "META" and segment:
            key, equals, value = line.partition("=")
            if not equals:
                break
            segment.fields.add(key, value, where)
        elif word.startswith("CCSDS_OEM_VERS"):  # Files joined end to end
            segment = None
        elif segment and not block:
            segment.add(line.split(), where)
    if block:
        raise OrbitFileError(f"{block}_START is not closed. Add {block}_STOP", opened)


def _xml(text: str) -> Iterator[Segment]:
    for where, elements in xml_segments(text):
        segment, count = Segment(Fields(where)), 0
        for name, element in elements:
            if name == "METADATA":
                for child in element:
                    segment.fields.add(tag(child), child.text or "")
            elif name == "STATEVECTOR":
                count += 1
                state = Fields(f"{where}, state {count}")
                for child in element:
                    state.add(tag(child), child.text or "")
                segment.add([state.text(key) for key in _STATE], state.where)
        yield segment
