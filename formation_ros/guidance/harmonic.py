"""A sum of sines and cosines about a centre, which may grow smoothly out of that centre."""

import math
from typing import Annotated, Literal

from pydantic import Field

from formation_ros.core.errors import SettingError
from formation_ros.core.settings import NOTHING, Number, Position, Rate, Section, Time
from formation_ros.guidance.base import GuidanceSettings
from formation_ros.guidance.path import Frame, in_frame, set_path
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import LeaderState, Reference
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import ZERO, Vec3
from formation_ros.vehicle.mission import Mission

MAX_TERMS = 100
_RISEN = 4.0  # Rise times, after which the envelope is 1 to the last bit


class Term(Struct):
    rate: float
    cosine: Vec3
    sine: Vec3


class Harmonic(Struct):
    center: Vec3
    inertial: int
    rise_time: float  # 0 without an envelope
    terms: Rows[Term]


class TermSettings(Section):
    multiple: Number = 1.0
    cosine: Position = NOTHING
    sine: Position = NOTHING


class Settings(GuidanceSettings):
    type: Literal["harmonic"]
    terms: Annotated[list[TermSettings], Field(max_length=MAX_TERMS)]
    rate: Rate | None = None
    center: Position = NOTHING
    frame: Frame = "hill"
    rise_time: Annotated[Time, Field(ge=1e-6)] | None = None

    def manoeuvre(self) -> tuple[float, float] | None:
        return (0.0, _RISEN * self.rise_time) if self.rise_time else None

    def calls(self, mission: Mission, leader: LeaderState, reference: Reference) -> Calls:
        if self.rate is None and mission.mean_motion == 0.0:
            raise SettingError("without gravity there is no orbit rate. Give a rate", "rate")
        rate = mission.mean_motion if self.rate is None else self.rate
        terms = Rows(Term, len(self.terms))
        for term, given in zip(terms, self.terms, strict=True):
            term.rate = given.multiple * rate
            term.cosine, term.sine = Vec3(*given.cosine), Vec3(*given.sine)
        path = Harmonic(
            center=self.center,
            inertial=self.frame == "inertial",
            rise_time=self.rise_time or 0.0,
            terms=terms,
        )
        return [
            harmonic_path.bind(path, leader, reference),
            *in_frame(self.frame, mission, leader, reference),
        ]


@kernel
def harmonic_path(tick: StepClock, path: Harmonic, leader: LeaderState, out: Reference) -> None:
    """The sum of the terms and its first three rates, times the envelope."""
    r, v, a, j = ZERO, ZERO, ZERO, ZERO
    for index in range(len(path.terms)):
        term = path.terms[index]
        w = term.rate
        cos, sin = math.cos(w * tick.time), math.sin(w * tick.time)
        offset, rate = (
            cos * term.cosine + sin * term.sine,
            w * (cos * term.sine - sin * term.cosine),
        )
        r, v, a, j = r + offset, v + rate, a - w * w * offset, j - w * w * rate
    if tick.time < _RISEN * path.rise_time:
        # The envelope 1 - exp(-s^3), and its derivatives in time
        w = 1.0 / path.rise_time
        s = w * tick.time
        cube = s * s * s
        rest = math.exp(-cube)
        e0, e1 = 1.0 - rest, rest * w * 3.0 * s * s
        e2 = rest * w * w * s * (6.0 - 9.0 * cube)
        e3 = rest * w * w * w * (6.0 - 54.0 * cube + 27.0 * cube * cube)
        j = e0 * j + 3.0 * (e1 * a + e2 * v) + e3 * r
        r, v, a = e0 * r, e0 * v + e1 * r, e0 * a + 2.0 * e1 * v + e2 * r
    set_path(out, leader, path.inertial, path.center + r, v, a, j)
