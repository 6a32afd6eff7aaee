"""Adds bias, noise, gaps and outliers to the truth. Each has its own random stream."""

import math
from typing import Annotated, Literal

from pydantic import Field, model_validator

from formation_ros.astro.rotations import from_rotation_vector
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import (
    NOTHING,
    Angle,
    Angles,
    Fraction,
    Length,
    NotNegative,
    Number,
    Position,
    Positive,
    Rate,
    Rates,
    Section,
    Speed,
    Time,
    Velocity,
)
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import (
    HAS_ALL,
    HAS_ATTITUDE,
    HAS_POSITION,
    HAS_RATE,
    HAS_VELOCITY,
    Measurement,
    Truth,
    stamp,
)
from formation_ros.kernels.noise import normal3, stream, uniform
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import Vec3, inline, unit
from formation_ros.vehicle.faults import Window
from formation_ros.vehicle.mission import Mission

MISSING = Vec3(math.nan, math.nan, math.nan)
PARTS = ("position", "velocity", "attitude", "rate")  # Part i has the flag HAS_* = 1 << i
HOUR = 3600.0
_Period = Annotated[Time, Field(gt=0, le=1e9)] | None


class Sensor(Struct):
    key: int
    noise: float
    bias: Vec3


class Sensors(Struct):
    position: Sensor
    velocity: Sensor
    attitude: Sensor
    rate: Sensor
    fitted: int  # Sum of HAS_*


class Flaw(Struct):
    """What spoils one sensor within a window."""

    part: int  # HAS_*
    start: float
    end: float
    period_ns: int
    dropout: float
    outliers: float
    size: float
    key: int
    direction_key: int


class Flaws(Struct):
    rows: Rows[Flaw]


class SensorFault(Window):
    sensor: Literal["all", "position", "velocity", "attitude", "rate"] = "all"
    dropout: Fraction = 0.0
    outliers: Fraction = 0.0
    outlier_size: Annotated[Number, Positive] = 100.0  # In standard deviations of the noise

    @property
    def parts(self) -> tuple[str, ...]:
        return PARTS if self.sensor == "all" else (self.sensor,)


class SensorSettings(Section):
    position_noise: Annotated[Length, NotNegative] = 0.0
    velocity_noise: Annotated[Speed, NotNegative] = 0.0
    attitude_noise: Annotated[Angle, NotNegative] = 0.0
    rate_noise: Annotated[Rate, NotNegative] = 0.0
    position_bias: Position = NOTHING
    velocity_bias: Velocity = NOTHING
    attitude_bias: Angles = NOTHING
    rate_bias: Rates = NOTHING
    # Left out, these follow the law: it gets them if it uses them.
    measure_velocity: bool | None = None
    measure_rate: bool | None = None
    rate_bias_drift: Annotated[Rate, NotNegative] = 0.0
    position_period: _Period = None
    velocity_period: _Period = None
    attitude_period: _Period = None
    rate_period: _Period = None
    faults: list[SensorFault] = []

    @model_validator(mode="after")
    def _outliers_have_a_size(self) -> "SensorSettings":
        for place, fault in enumerate(self.faults):
            if fault.outliers and not any(getattr(self, f"{p}_noise") for p in fault.parts):
                fix = f"Give {fault.parts[0]}_noise"
                message = f"an outlier is a multiple of the noise, and there is none. {fix}"
                raise SettingError(message, "faults", place, "outliers")
        return self

    def fitted(self, law_needs_rates: bool) -> int:
        """The sum of HAS_* for the sensors that the craft has."""
        velocity = law_needs_rates if self.measure_velocity is None else self.measure_velocity
        rate = law_needs_rates if self.measure_rate is None else self.measure_rate
        return HAS_ALL - (0 if velocity else HAS_VELOCITY) - (0 if rate else HAS_RATE)

    def has_gaps(self, mission: Mission) -> bool:
        """Whether a fitted sensor can be silent at some step."""
        slow = any((getattr(self, f"{part}_period") or 0.0) > mission.dt for part in PARTS)
        return slow or any(fault.dropout for fault in self.faults)

    def calls(
        self, mission: Mission, name: str, fitted: int, truth: Truth, measurement: Measurement
    ) -> Calls:
        sensors = Sensors(fitted=fitted)
        for part in PARTS:
            sensor = getattr(sensors, part)
            sensor.key = stream(mission.seed, name, part)
            sensor.noise = getattr(self, f"{part}_noise")
            sensor.bias = getattr(self, f"{part}_bias")
        calls: Calls = [sense.bind(sensors, truth, measurement)]
        if self.rate_bias_drift:
            each_step = self.rate_bias_drift * math.sqrt(mission.dt / HOUR)
            walk = Sensor(key=stream(mission.seed, name, "rate", "drift"), noise=each_step)
            calls.append(drift.bind(walk, sensors.rate))
        if self.faults or self.has_gaps(mission):
            calls.append(spoil.bind(self._flaws(mission, name), measurement))
        return calls

    def _flaws(self, mission: Mission, name: str) -> Flaws:
        flaws = []
        for bit, part in enumerate(PARTS):
            if period := getattr(self, f"{part}_period"):
                period_ns = max(round(period * 1e9), mission.step_ns)
                flaws.append(Flaw(part=1 << bit, end=math.inf, period_ns=period_ns))
            # Counted for each sensor, so that a fault on another leaves these draws alone
            for count, fault in enumerate(f for f in self.faults if part in f.parts):
                names = name, part, "fault", str(count)
                flaw = Flaw(part=1 << bit, start=fault.start, end=fault.until)
                flaw.period_ns, flaw.dropout = mission.step_ns, fault.dropout
                flaw.outliers = fault.outliers
                flaw.size = fault.outlier_size * getattr(self, f"{part}_noise")
                flaw.key = stream(mission.seed, *names)
                flaw.direction_key = stream(mission.seed, *names, "direction")
                flaws.append(flaw)
        rows = Rows(Flaw, len(flaws))
        rows.raw[:] = [flaw.raw for flaw in flaws]
        return Flaws(rows=rows)


@inline
def _error(sensor: Sensor, step: int) -> Vec3:
    if sensor.noise == 0.0:
        return sensor.bias
    return sensor.bias + sensor.noise * normal3(sensor.key, step)


@kernel
def sense(tick: StepClock, sensors: Sensors, truth: Truth, out: Measurement) -> None:
    """The truth with each fitted sensor's bias and noise."""
    stamp(out, tick)
    out.valid = sensors.fitted
    out.position_hill = truth.position_hill + _error(sensors.position, tick.step)
    out.attitude = truth.attitude * from_rotation_vector(_error(sensors.attitude, tick.step))
    out.velocity_hill = MISSING
    out.rate_body = MISSING
    if sensors.fitted & HAS_VELOCITY:
        out.velocity_hill = truth.velocity_hill + _error(sensors.velocity, tick.step)
    if sensors.fitted & HAS_RATE:
        out.rate_body = truth.rate_body + _error(sensors.rate, tick.step)


@kernel
def drift(tick: StepClock, walk: Sensor, sensor: Sensor) -> None:
    """One step of the random walk of a sensor's bias."""
    sensor.bias += _error(walk, tick.step)


@kernel
def spoil(tick: StepClock, flaws: Flaws, out: Measurement) -> None:
    """Take out the samples that are not due or drop out, and add the outliers."""
    for i in range(len(flaws.rows)):
        flaw = flaws.rows[i]
        if not flaw.start <= tick.time < flaw.end:
            continue
        due = tick.step * tick.step_ns % flaw.period_ns < tick.step_ns
        if not due or uniform(flaw.key, tick.step, 0) < flaw.dropout:
            out.valid &= ~flaw.part
            error = MISSING
        elif uniform(flaw.key, tick.step, 1) < flaw.outliers:
            error = flaw.size * unit(normal3(flaw.direction_key, tick.step))
        else:
            continue
        if flaw.part == HAS_POSITION:
            out.position_hill += error
        elif flaw.part == HAS_VELOCITY:
            out.velocity_hill += error
        elif flaw.part == HAS_ATTITUDE:
            out.attitude = out.attitude * from_rotation_vector(error)
        else:
            out.rate_body += error
