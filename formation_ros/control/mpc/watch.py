"""For the monitor: whether the true path kept a law's constraints, between the steps too."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from formation_ros.control.mpc.outlook import Motion
from formation_ros.control.mpc.walls import LEADER, Wall, Walls, clearance, seen_in
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import LeaderState, State
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import Vec3, jit, norm

_SAMPLES = 8  # In a step, and again about the worst of them in each round
_ROUNDS = 5


class Phase(Struct):
    first_step: int
    walls: Walls


class Least(Struct):
    value: float
    time: float


class Watch(Struct):
    phases: Rows[Phase]  # Earliest first
    measured: int  # 1: positions are noisy, so their differences tell nothing of the speed
    started: int
    last_step: int
    before: Rows[Motion]  # By frame
    now: Rows[Motion]
    speed: Wall  # Stands for the speed limit, which it holds in `shape.x`
    clearance: Least
    speed_margin: Least


def new_watch(measured: bool) -> Watch:
    return Watch(
        measured=measured,
        before=Rows(Motion, LEADER + 1),
        now=Rows(Motion, LEADER + 1),
        clearance=Least(value=math.inf),
        speed_margin=Least(value=math.inf),
    )


def set_phases(watch: Watch, phases: Sequence[tuple[int, Walls]]) -> None:
    """Each has the step from which its walls stand."""
    watch.phases = Rows(Phase, len(phases))
    for row, (step, walls) in zip(watch.phases, phases, strict=True):
        row.first_step, row.walls = step, walls


def results(watch: Watch) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, unit, least in (
        ("min_clearance", "m", watch.clearance),
        ("min_speed_margin", "mps", watch.speed_margin),
    ):
        if math.isfinite(least.value):
            found |= {f"{name}_{unit}": least.value, f"{name}_time_s": least.time}
    return found


@jit
def _search(watch: Watch, wall: Wall, of_speed: int, end: float, span: float, out: Least) -> None:
    """Along the cubic through both ends of the step, in the wall's own frame."""
    a, b = watch.before[wall.frame], watch.now[wall.frame]
    chord, start, finish = b.position - a.position, span * a.velocity, span * b.velocity
    second, third = 3.0 * chord - 2.0 * start - finish, start + finish - 2.0 * chord
    if of_speed != 0 and watch.measured != 0:
        second, third = 0.5 * (finish - start), 0.0 * third
    low, high, least, worst = 0.0, 1.0, math.inf, 0.0
    for _ in range(_ROUNDS):
        stride = (high - low) / _SAMPLES
        for index in range(_SAMPLES + 1):
            s = low + index * stride
            if of_speed == 0:
                value = clearance(wall, a.position + s * (start + s * (second + s * third)))
            elif span > 0.0:
                value = wall.shape.x - norm(start + s * (2.0 * second + 3.0 * s * third)) / span
            else:
                value = wall.shape.x - norm(b.velocity)
            if value < least:
                least, worst = value, s
        low, high = max(0.0, worst - stride), min(1.0, worst + stride)
    if least < out.value:
        out.value, out.time = least, end - (1.0 - worst) * span


@kernel
def watch_walls(tick: StepClock, watch: Watch, leader: LeaderState, truth: State) -> None:
    """Judge the step that has just been flown, by the constraints that stood at its start."""
    for frame in range(LEADER + 1):
        before, now = watch.before[frame], watch.now[frame]
        before.position, before.velocity = now.position, now.velocity
        now.position, now.velocity = seen_in(
            frame, leader, truth.position_hill, truth.velocity_hill
        )
        if watch.started == 0:
            before.position, before.velocity = now.position, now.velocity
            watch.last_step = tick.step
    phase = 0
    while phase + 1 < len(watch.phases) and watch.phases[phase + 1].first_step <= watch.last_step:
        phase += 1
    walls, span = watch.phases[phase].walls, (tick.step - watch.last_step) * tick.dt
    for index in range(len(walls.rows)):
        _search(watch, walls.rows[index], 0, tick.time, span, watch.clearance)
    if walls.max_speed < math.inf:
        watch.speed.frame, watch.speed.shape = walls.speed_frame, Vec3(walls.max_speed, 0.0, 0.0)
        _search(watch, watch.speed, 1, tick.time, span, watch.speed_margin)
    watch.started, watch.last_step = 1, tick.step
