"""A cubic spline through timed points, from the scenario or from a CSV file."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator, model_validator

from formation_ros.core.errors import InputError, SettingError
from formation_ros.core.settings import NOTHING, Position, surroundings
from formation_ros.core.text import printable
from formation_ros.core.units import to_si
from formation_ros.guidance.base import GuidanceSettings
from formation_ros.guidance.path import Frame, in_frame, set_path
from formation_ros.guidance.waypoint_file import COLUMNS, MAX_POINTS, out_of_order, read_waypoints
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import LeaderState, Reference
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import ZERO, Vec3
from formation_ros.vehicle.mission import Mission


class Knot(Struct):
    time: float
    position: Vec3
    velocity: Vec3


class Spline(Struct):
    center: Vec3
    inertial: int
    knots: Rows[Knot]


class Settings(GuidanceSettings):
    type: Literal["waypoints"]
    # Read into `points` and then dropped, so that a resolved scenario needs no other file.
    file: str | None = Field(default=None, exclude=True)
    points: list[tuple[float, ...]] | None = None
    stop: bool = False
    center: Position = NOTHING
    frame: Frame = "hill"

    @field_validator("points", mode="before")
    @classmethod
    def _in_si(cls, given: Any, info: ValidationInfo) -> Any:
        if given is None:
            return None
        if not isinstance(given, list) or not 1 <= len(given) <= MAX_POINTS:
            raise SettingError(
                f"give a list of 1 to {MAX_POINTS:,} rows such as [10 min, 0, 50, 0]"
            )
        period, rows = surroundings(info).period, []
        for index, row in enumerate(given):
            if not isinstance(row, list | tuple) or len(row) not in (4, 7):
                wanted = "[time, x, y, z] or [time, x, y, z, vx, vy, vz]"
                raise SettingError(f"expected {wanted}, not {printable(row)}", index)
            if len(row) != len(given[0]):
                raise SettingError("give velocities in every row or in none", index)
            try:
                rows.append(tuple(to_si(v, unit, period) for v, unit in zip(row, COLUMNS.values())))
            except SettingError as error:
                raise SettingError(str(error), index) from None
            if fault := out_of_order(rows):
                raise SettingError(fault, index)
        return rows

    @model_validator(mode="after")
    def _one_table(self, info: ValidationInfo) -> Settings:
        if (self.file is None) == (self.points is None):
            raise SettingError("give exactly one of file and points")
        if self.file is not None:
            around = surroundings(info)
            try:
                self.points = read_waypoints(around.folder / self.file, around.period)
            except InputError as error:
                raise SettingError(str(error), "file") from None
            self.file = None
        if self.stop and self.points and len(self.points[0]) > 4:
            raise SettingError("the table gives velocities. Remove them, or this key", "stop")
        return self

    def manoeuvre(self) -> tuple[float, float] | None:
        return (self.points[0][0], self.points[-1][0]) if self.points else None

    def calls(self, mission: Mission, leader: LeaderState, reference: Reference) -> Calls:
        rows = self.points or []
        times, positions = [row[0] for row in rows], [Vec3(*row[1:4]) for row in rows]
        if len(rows[0]) > 4:
            velocities = [Vec3(*row[4:]) for row in rows]
        else:
            velocities = [ZERO] * len(rows) if self.stop else _smooth_velocities(times, positions)
        knots = Rows(Knot, len(rows))
        knots.raw[:] = [(t, *r, *v) for t, r, v in zip(times, positions, velocities, strict=True)]
        spline = Spline(center=self.center, inertial=self.frame == "inertial", knots=knots)
        return [
            spline_path.bind(spline, leader, reference),
            *in_frame(self.frame, mission, leader, reference),
        ]


def check_fleet_total(paths: list[GuidanceSettings | None]) -> None:
    total = 0
    for index, path in enumerate(paths):
        total += len(path.points or ()) if isinstance(path, Settings) else 0
        if total > MAX_POINTS:
            message = f"the tables pass the limit of {MAX_POINTS:,} waypoints. Thin them out"
            raise SettingError(message, "followers", index, "guidance")


def _smooth_velocities(times: list[float], positions: list[Vec3]) -> list[Vec3]:
    """Those that keep the acceleration continuous, by elimination along the three diagonals.

    The path is at rest at both ends, and between two points that are the same.
    """
    count = len(times)
    upper, velocities = [0.0] * count, [ZERO] * count
    for i in range(1, count - 1):
        came, goes = positions[i] - positions[i - 1], positions[i + 1] - positions[i]
        if any(came) and any(goes):
            before, after = 1.0 / (times[i] - times[i - 1]), 1.0 / (times[i + 1] - times[i])
            pivot = 2.0 * (before + after) - before * upper[i - 1]
            known = 3.0 * (before * before * came + after * after * goes)
            upper[i], velocities[i] = after / pivot, (known - before * velocities[i - 1]) / pivot
    for i in range(count - 2, 0, -1):
        velocities[i] -= upper[i] * velocities[i + 1]
    return velocities


@kernel
def spline_path(tick: StepClock, spline: Spline, leader: LeaderState, out: Reference) -> None:
    """Before the first point and after the last, the path rests there."""
    knots, low, high = spline.knots, 0, len(spline.knots) - 1
    r, v, a, j = knots[0].position, ZERO, ZERO, ZERO
    if tick.time > knots[high].time:
        r = knots[high].position
    elif tick.time >= knots[0].time and high > 0:
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if tick.time >= knots[middle].time else (low, middle)
        start, end = knots[low], knots[high]
        span, t = end.time - start.time, tick.time - start.time
        slope = (end.position - start.position) / span
        bend = (6.0 * slope - 4.0 * start.velocity - 2.0 * end.velocity) / span
        j = (start.velocity + end.velocity - 2.0 * slope) * (6.0 / (span * span))
        r = start.position + t * (start.velocity + t * (0.5 * bend + t / 6.0 * j))
        v, a = start.velocity + t * (bend + 0.5 * t * j), bend + t * j
        if tick.time == end.time:  # The command of this step is held past the end
            a, j = ZERO, ZERO
    set_path(out, leader, spline.inertial, spline.center + r, v, a, j)
