"""Adds bias, noise, gaps and outliers to the truth. Each has its own random stream."""

import math
from typing import Annotated

from pydantic import model_validator

from formation_ros.astro.rotations import from_rotation_vector
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import (
    NOTHING,
    Angles,
    Fraction,
    NotNegative,
    Position,
    Rate,
    Rates,
    Section,
    Velocity,
    suggestion,
)
from formation_ros.core.text import printable
from formation_ros.kernels.kernel import Calls, StepClock, kernel, wide
from formation_ros.kernels.messages import (
    HAS_ATTITUDE,
    HAS_POSITION,
    HAS_RATE,
    HAS_VELOCITY,
    Measurement,
    Truth,
    stamp,
)
from formation_ros.kernels.noise import normal3, stream
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import Vec3, dot, inline, unit
from formation_ros.vehicle.mission import Mission
from formation_ros.vehicle.readings import PARTS as PARTS
from formation_ros.vehicle.readings import RelativeSensors
from formation_ros.vehicle.sensor_errors import MISSING as MISSING
from formation_ros.vehicle.sensor_errors import (
    Flaw,
    Lengths,
    Noise,
    Period,
    SensorFault,
    Speeds,
    TurnRates,
    Turns,
    draw,
    drops_out,
    flaws_of,
    in_rows,
    is_due,
    is_outlier,
    new_noise,
    on_axes,
    period_ns,
)

HOUR = 3600.0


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


class Shaped(Struct):
    """Noise that differs between the axes, or is correlated in time."""

    part: int  # HAS_*
    noise: Noise


class Flaws(Struct):
    rows: Rows[Flaw]


class SensorSettings(Section):
    position_noise: Lengths = 0.0
    velocity_noise: Speeds = 0.0
    attitude_noise: Turns = 0.0
    rate_noise: TurnRates = 0.0
    position_bias: Position = NOTHING
    velocity_bias: Velocity = NOTHING
    attitude_bias: Angles = NOTHING
    rate_bias: Rates = NOTHING
    # Left out, these follow the law: it gets them if it uses them.
    measure_velocity: bool | None = None
    measure_rate: bool | None = None
    rate_bias_drift: Annotated[Rate, NotNegative] = 0.0
    position_period: Period = None
    velocity_period: Period = None
    attitude_period: Period = None
    rate_period: Period = None
    faults: list[SensorFault] = []
    measure_position: bool = True
    position_correlation_time: Period = None
    velocity_correlation_time: Period = None
    attitude_correlation_time: Period = None
    rate_correlation_time: Period = None
    position_correlated_share: Fraction = 1.0
    velocity_correlated_share: Fraction = 1.0
    attitude_correlated_share: Fraction = 1.0
    rate_correlated_share: Fraction = 1.0
    relative: RelativeSensors = {}

    @model_validator(mode="after")
    def _faults_fit(self) -> "SensorSettings":
        names = (*PARTS, *self.relative)
        for place, fault in enumerate(self.faults):
            hit = [name for name in names if fault.hits(name)]
            if not hit:
                fix = suggestion(fault.sensor, ("all", *names))
                message = f"{printable(fault.sensor)} is not known. {fix}"
                raise SettingError(message, "faults", place, "sensor")
            if fault.outliers and not any(map(self.largest_noise, hit)):
                key = f"{hit[0]}_noise" if hit[0] in PARTS else f"relative.{hit[0]}.noise"
                message = f"an outlier is a multiple of the noise, and there is none. Give {key}"
                raise SettingError(message, "faults", place, "outliers")
        return self

    def largest_noise(self, name: str) -> float:
        """Of a part or a relative sensor, on any axis."""
        noise = getattr(self, f"{name}_noise") if name in PARTS else self.relative[name].noise
        return float(max(noise) if isinstance(noise, tuple) else noise)

    def correlation(self, part: str) -> tuple[float | None, float]:
        """The time, and the share of the variance that has it."""
        return getattr(self, f"{part}_correlation_time"), getattr(self, f"{part}_correlated_share")

    def fitted(self, law_needs_rates: bool) -> int:
        """The sum of HAS_* for the sensors that the craft has."""
        position, velocity, rate = self.measure_position, self.measure_velocity, self.measure_rate
        velocity = law_needs_rates and position if velocity is None else velocity
        rate = law_needs_rates if rate is None else rate
        return HAS_POSITION * position + HAS_VELOCITY * velocity + HAS_ATTITUDE + HAS_RATE * rate

    def has_gaps(self, mission: Mission) -> bool:
        """Whether a fitted sensor of the four parts can be silent at some step."""
        slow = any((getattr(self, f"{part}_period") or 0.0) > mission.dt for part in PARTS)
        return slow or any(f.dropout for f in self.faults if f.sensor not in self.relative)

    def calls(
        self, mission: Mission, name: str, fitted: int, truth: Truth, measurement: Measurement
    ) -> Calls:
        sensors = Sensors(fitted=fitted)
        calls: Calls = [sense.bind(sensors, truth, measurement)]
        for bit, part in enumerate(PARTS):
            sensor, noise = getattr(sensors, part), getattr(self, f"{part}_noise")
            sensor.key = stream(mission.seed, name, part)
            sensor.bias = getattr(self, f"{part}_bias")
            time, share = self.correlation(part)
            if time or isinstance(noise, tuple):
                shaped = new_noise(mission, name, part, on_axes(noise), time, share)
                calls.append(add_noise.bind(Shaped(part=1 << bit, noise=shaped), measurement))
            else:
                sensor.noise = noise
        if self.rate_bias_drift:
            each_step = self.rate_bias_drift * math.sqrt(mission.dt / HOUR)
            walk = Sensor(key=stream(mission.seed, name, "rate", "drift"), noise=each_step)
            calls.append(drift.bind(walk, sensors.rate))
        if self.faults or self.has_gaps(mission) or not self.measure_position:
            calls.append(spoil.bind(self._flaws(mission, name), measurement))
        return calls

    def _flaws(self, mission: Mission, name: str) -> Flaws:
        flaws = []
        if not self.measure_position:  # So that `sense` has no such case to spend time on
            flaws.append(Flaw(part=HAS_POSITION, end=math.inf, period_ns=1, dropout=1.0))
        for bit, part in enumerate(PARTS):
            own = flaws_of(mission, name, part, self.faults, self.largest_noise(part))
            if period := getattr(self, f"{part}_period"):
                own.insert(0, Flaw(end=math.inf, period_ns=period_ns(mission, period)))
            for flaw in own:
                flaw.part = 1 << bit
            flaws += own
        return Flaws(rows=in_rows(flaws))


@inline
def _error(sensor: Sensor, step: int) -> Vec3:
    if sensor.noise == 0.0:
        return sensor.bias
    return sensor.bias + sensor.noise * normal3(sensor.key, step)


@inline
def _is_perfect(sensor: Sensor) -> bool:
    return sensor.noise == 0.0 and dot(sensor.bias, sensor.bias) == 0.0


@inline
def _reading(sensor: Sensor, step: int, true: Vec3) -> Vec3:
    return true if _is_perfect(sensor) else true + _error(sensor, step)


@wide
@kernel
def sense(tick: StepClock, sensors: Sensors, truth: Truth, out: Measurement) -> None:
    """The truth with each fitted sensor's bias and noise."""
    stamp(out, tick)
    out.valid = sensors.fitted
    out.position_hill = _reading(sensors.position, tick.step, truth.position_hill)
    out.attitude = truth.attitude
    if not _is_perfect(sensors.attitude):
        out.attitude = truth.attitude * from_rotation_vector(_error(sensors.attitude, tick.step))
    out.velocity_hill = MISSING
    out.rate_body = MISSING
    if sensors.fitted & HAS_VELOCITY:
        out.velocity_hill = _reading(sensors.velocity, tick.step, truth.velocity_hill)
    if sensors.fitted & HAS_RATE:
        out.rate_body = _reading(sensors.rate, tick.step, truth.rate_body)


@kernel
def drift(tick: StepClock, walk: Sensor, sensor: Sensor) -> None:
    """One step of the random walk of a sensor's bias."""
    sensor.bias += _error(walk, tick.step)


@inline
def _add(out: Measurement, part: int, error: Vec3) -> None:
    if part == HAS_POSITION:
        out.position_hill += error
    elif part == HAS_VELOCITY:
        out.velocity_hill += error
    elif part == HAS_ATTITUDE:
        out.attitude = out.attitude * from_rotation_vector(error)
    else:
        out.rate_body += error


@kernel
def add_noise(tick: StepClock, shaped: Shaped, out: Measurement) -> None:
    """Add the noise of one part, which `sense` has left out."""
    _add(out, shaped.part, draw(tick, shaped.noise))


@kernel
def spoil(tick: StepClock, flaws: Flaws, out: Measurement) -> None:
    """Take out the samples that are not due or drop out, and add the outliers."""
    for i in range(len(flaws.rows)):
        flaw = flaws.rows[i]
        if not flaw.start <= tick.time < flaw.end:
            continue
        if not is_due(tick, flaw.period_ns) or drops_out(tick, flaw):
            out.valid &= ~flaw.part
            error = MISSING
        elif is_outlier(tick, flaw):
            error = flaw.size * unit(normal3(flaw.direction_key, tick.step))
        else:
            continue
        _add(out, flaw.part, error)
