"""A slot in a rigid template that turns about fixed axes, as if on a torsional spring.

Lawton, Beard and Hadaegh, "Multiple Spacecraft Fixed Formation Control for Large Baseline
Interferometry", equations 3 and 4.
"""

import math
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import Field

from formation_ros.astro.rotations import body_to_inertial, from_rotation_vector
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import (
    NOTHING,
    Angle,
    Axis,
    NotNegative,
    PerSecond,
    PerSecondSquared,
    Position,
    Section,
    Time,
)
from formation_ros.guidance.base import GuidanceSettings
from formation_ros.guidance.path import Frame, in_frame, set_path
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import LeaderState, Reference
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import ZERO, Vec3, cross, jit
from formation_ros.vehicle.mission import Mission

MAX_ROTATIONS = 100
SETTLED = 1e-3  # The share of its angle that is left when a rotation counts as done


class Turn(Struct):
    axis: Vec3
    angle: float
    start: float


class Template(Struct):
    slot: Vec3
    center: Vec3
    inertial: int
    stiffness: float
    damping: float
    turns: Rows[Turn]


class RotationSettings(Section):
    axis: Axis = (0.0, 0.0, 1.0)
    angle: Angle
    wait: Annotated[Time, NotNegative] = 0.0


class Settings(GuidanceSettings):
    type: Literal["template"]
    position: Position
    center: Position = NOTHING
    frame: Frame = "hill"
    rotations: Annotated[list[RotationSettings], Field(max_length=MAX_ROTATIONS)] = []
    stiffness: Annotated[PerSecondSquared, Field(ge=1e-20)] | None = None
    damping: Annotated[PerSecond, Field(ge=1e-12)] | None = None

    def spring(self) -> tuple[float, float]:
        """Stiffness and damping. Left out, the damping is critical."""
        if self.stiffness is None and self.rotations:
            fix = "Give one in 1/s^2, or fly the adaptive law with gains: auto"
            raise SettingError(f"a template that rotates needs a stiffness. {fix}", "stiffness")
        stiffness = self.stiffness or 1.0
        return stiffness, self.damping or 2.0 * math.sqrt(stiffness)

    def manoeuvre(self) -> tuple[float, float] | None:
        if not self.rotations:
            return None
        each = settling_time(*self.spring())
        return self.rotations[0].wait, sum(turn.wait + each for turn in self.rotations)

    def calls(self, mission: Mission, leader: LeaderState, reference: Reference) -> Calls:
        stiffness, damping = self.spring()
        turns, start = Rows(Turn, len(self.rotations)), 0.0
        for turn, rotation in zip(turns, self.rotations, strict=True):
            turn.axis, turn.angle = Vec3(*rotation.axis), rotation.angle
            turn.start = start + rotation.wait
            start = turn.start + settling_time(stiffness, damping)
        template = Template(
            slot=self.position,
            center=self.center,
            inertial=self.frame == "inertial",
            stiffness=stiffness,
            damping=damping,
            turns=turns,
        )
        return [
            turn_template.bind(template, leader, reference),
            *in_frame(self.frame, mission, leader, reference),
        ]


@jit
def release(stiffness: float, damping: float, time: float) -> tuple[float, float]:
    """The stretch, and its rate, of a spring that was let go at rest from a stretch of 1."""
    half = 0.5 * damping
    excess = half * half - stiffness
    root = math.sqrt(abs(excess))
    if excess > 0.0:  # Written so that nothing overflows or cancels
        slow, gap = math.exp(-stiffness / (half + root) * time), -math.expm1(-2.0 * root * time)
        even, odd = slow * (1.0 - 0.5 * gap), slow * 0.5 * gap / root
    else:
        decay = math.exp(-half * time)
        even = decay * math.cos(root * time)
        odd = decay * (math.sin(root * time) / root if root > 0.0 else time)
    return even + half * odd, -stiffness * odd


def swing(stiffness: float, damping: float, time: float) -> float:
    """The spring's energy as a stretch: it never grows, so it bounds all later stretch."""
    stretch, rate = release(stiffness, damping, time)
    return math.hypot(stretch, rate / math.sqrt(stiffness))


@lru_cache(maxsize=256)
def settling_time(stiffness: float, damping: float) -> float:
    """When the swing has fallen to `SETTLED`."""
    early, late = 0.0, 20.0 * (damping / stiffness + 2.0 / damping)
    for _ in range(60):
        middle = 0.5 * (early + late)
        if swing(stiffness, damping, middle) > SETTLED:
            early = middle
        else:
            late = middle
    return late


@kernel
def turn_template(tick: StepClock, template: Template, leader: LeaderState, out: Reference) -> None:
    """Each rotation turns the result of those before it, which go on settling."""
    k, d = template.stiffness, template.damping
    r, v, a, j = template.slot, ZERO, ZERO, ZERO
    for index in range(len(template.turns)):
        turn = template.turns[index]
        if tick.time < turn.start:
            break
        stretch, stretch_rate = release(k, d, tick.time - turn.start)
        w = -turn.angle * stretch_rate
        w_dot = k * turn.angle * stretch - d * w
        w_ddot = -k * w - d * w_dot
        axis = turn.axis
        q = from_rotation_vector(turn.angle * (1.0 - stretch) * axis)
        r, v = body_to_inertial(q, r), body_to_inertial(q, v)
        a, j = body_to_inertial(q, a), body_to_inertial(q, j)
        j += cross(axis, 3.0 * (w * a + w_dot * v) + (w_ddot - w**3) * r)
        j += cross(axis, cross(axis, 3.0 * w * (w * v + w_dot * r)))
        a += cross(axis, 2.0 * w * v + w_dot * r + w * w * cross(axis, r))
        v += w * cross(axis, r)
    set_path(out, leader, template.inertial, template.center + r, v, a, j)
