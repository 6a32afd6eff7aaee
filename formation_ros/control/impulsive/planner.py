"""Decides, sixteen times an orbit, whether an element is about to leave its deadband.

Times are in orbits from now, and elements in m.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from formation_ros.control.base import Ports
from formation_ros.control.impulsive.burns import Impulse, Orbit, pair, plane_change
from formation_ros.control.impulsive.drift import SHEAR, Drift, transition
from formation_ros.control.impulsive.flight import (
    AXIS,
    ECCENTRICITY,
    INCLINATION,
    LONGITUDE,
    MEASURED,
    Burn,
    Flight,
)
from formation_ros.control.impulsive.sizing import (
    ALONG,
    LOOKS,
    THRUST_SHARE,
    Sizing,
    path_size,
    plain_band,
)
from formation_ros.control.signals import named
from formation_ros.kernels.kernel import StepClock, Wake
from formation_ros.kernels.struct import Array, Struct

FIRST, SECOND, PLANE = range(3)
_CYCLE = 10.0  # Orbits in which the drift crosses a default deadband
_WIDEST = 0.03  # Of the path's size: the most to which that widens it
_CYCLES = 1.5, 32.0  # The least and most orbits that a pair of burns plans for
_JITTER = 0.02  # A burn's random error, as a share


class Shown(Struct):
    burns: float
    deadband_m: float
    along_track_deadband_m: float
    eccentricity_error_m: float
    inclination_error_m: float
    along_track_error_m: float


@dataclass
class Memory:
    """What outlasts a change of the settings."""

    drift: Drift | None = None
    step: int = 0  # Of the last look
    size: float = 0.0  # m, of the reference's path, smoothed
    second: Impulse | None = None  # The second burn of a pair, until its size is final
    second_step: float = 0.0
    cycle: float = 0.0  # Orbits until the next pair, as the eccentricity asks
    arrival: float = 0.0  # The step at which a drift from outside the deadband ends
    counted: tuple[int, ...] = (0, 0, 0)  # The end of the last burn counted in each slot


def _vector(state: Array, element: slice, rate: bool = False) -> complex:
    return complex(*state[6 * rate :][element])


class Planner:
    def __init__(self, sizing: Sizing, flight: Flight, ports: Ports) -> None:
        self.sizing, self.flight, self.reference = sizing, flight, ports.reference
        self.memory: Memory = ports.kept.setdefault("impulsive", Memory())
        self.shown, self.wake = named(Shown, ports.signals), Wake()
        self.steps = sizing.period / sizing.dt  # In an orbit
        self.step, self.band, self.along_band = 0, 0.0, 0.0

    def __call__(self, tick: StepClock) -> None:
        f, m, self.step = self.flight, self.memory, tick.step
        between = max(1, round(self.steps / LOOKS))
        self.wake.step = tick.step + between
        drift = self._estimate()
        if drift is None:
            return
        state, f.scale = drift.trusted(), drift.scale
        self._set_bands(state)
        self._show(state)
        orbit = Orbit(
            math.sqrt(f.gravity.mu / f.axis**3), complex(*f.eccentricity[:2]), f.mean_latitude
        )
        # One odd measurement may be an outlier, so no plan rests on it.
        settled = drift.calm >= 3
        if m.second:
            if f.burns[SECOND].first < tick.step + between:
                self._trim(orbit, state, m.second, settled and f.burns[FIRST].end <= tick.step)
                m.second = None
        elif settled and f.burns[SECOND].end <= tick.step and self._leaves_in_plane(state):
            self._plan_pair(orbit, state)
        leaves = abs(_vector(transition(0.5) @ state, INCLINATION)) > self.band
        if settled and leaves and f.burns[PLANE].end <= tick.step:
            change = self._change(state, INCLINATION, 0.25)
            burn = plane_change(orbit, change, self._most, 0.0)
            burn = plane_change(orbit, change, self._most, self._notice(burn.delta_v))
            self._book(PLANE, self.step + burn.wait * self.steps, burn.delta_v)

    def _estimate(self) -> Drift | None:
        """Hand the filter what was summed since the last look. None if that is not an orbit."""
        f, m, s, ref = self.flight, self.memory, self.sizing, self.reference
        means, ends, count, spent = f.sums / f.samples, f.latest.copy(), f.samples, f.spent
        f.sums[:], f.latest[:], f.samples, f.spent = 0.0, 0.0, 0, 0.0
        span, m.step = (self.step - m.step) / self.steps, self.step
        if not np.isfinite(means).all():
            m.drift = None
            return None
        size = path_size(ref, f.rate)
        m.size = m.size + min(span, 1.0) * (size - m.size) if m.drift else size
        noise = math.hypot(s.noise(count * s.dt), 0.01 * plain_band(m.size))
        if m.drift is None:
            m.drift = Drift(ends[MEASURED], noise, m.size)
        else:
            jitter = 2.0 * (_JITTER * spent + s.least_burn) / f.rate if spent else 0.0
            m.drift.update(means, ends, 0.5 * (span + 1.0 / self.steps), span, noise, jitter)
        return m.drift

    def _set_bands(self, state: Array) -> None:
        s, size = self.sizing, self.memory.size
        fastest = max(abs(_vector(state, which, True)) for which in (ECCENTRICITY, INCLINATION))
        plain = max(plain_band(size), s.least_band)
        self.band = s.deadband or max(plain, min(0.5 * _CYCLE * fastest, _WIDEST * size))
        by_drag = 0.5 * abs(SHEAR * state[6 + AXIS])  # Leaves over two orbits between pairs
        self.along_band = s.along_track_deadband or max(ALONG * self.band, by_drag)
        self.flight.slack = plain_band(size)

    def _show(self, state: Array) -> None:
        shown, m = self.shown, self.memory
        ends = [b.end if b.first < min(b.end, self.step) else 0 for b in self.flight.burns]
        shown.burns += sum(end > last for end, last in zip(ends, m.counted, strict=True))
        m.counted = tuple(map(max, ends, m.counted))
        shown.deadband_m, shown.along_track_deadband_m = self.band, self.along_band
        shown.eccentricity_error_m = abs(_vector(state, ECCENTRICITY))
        shown.inclination_error_m = abs(_vector(state, INCLINATION))
        shown.along_track_error_m = float(state[LONGITUDE])

    @property
    def _most(self) -> float:
        return self.flight.scale * self.sizing.largest_burn

    def _leaves_in_plane(self, state: Array) -> bool:
        if abs(_vector(transition(0.75) @ state, ECCENTRICITY)) > self.band:
            return True
        left = (self.memory.arrival - self.step) / self.steps
        if left > 0.5:  # On its way back, which only a clear miss interrupts
            miss = (transition(left) @ state)[LONGITUDE]
            return bool(abs(miss) > max(self.along_band, 0.5 * abs(state[LONGITUDE])))
        return bool(abs((transition(1.0) @ state)[LONGITUDE]) > self.along_band)

    def _change(self, state: Array, element: slice, wait: float) -> complex:
        """What takes a vector to the edge of the deadband from which it will drift across."""
        rate = _vector(state, element, True)
        back = min(0.9 * self.band / abs(rate), 0.5 * _CYCLES[1]) if rate else 0.0
        return -(back + wait) * rate - _vector(state, element)

    def _plan_pair(self, orbit: Orbit, state: Array) -> None:
        m, rate = self.memory, abs(_vector(state, ECCENTRICITY, True))
        m.cycle = 1.9 * self.band / rate if rate else math.inf
        burns, ends_at = self._solve_pair(orbit, state, 0.0)
        if abs(ends_at) > 0.5 * self.along_band:  # In the other order, they move it the other way
            later, then_at = self._solve_pair(orbit, state, burns[0].wait + 0.05)
            burns = later if abs(then_at) < abs(ends_at) else burns
        m.second, m.second_step = burns[1], self.step + burns[1].wait * self.steps
        self._book(FIRST, self.step + burns[0].wait * self.steps, burns[0].delta_v)
        self._book(SECOND, m.second_step, burns[1].delta_v)

    def _solve_pair(self, orbit: Orbit, state: Array, after: float) -> tuple[list[Impulse], float]:
        """The first pair after this time, and the longitude at which it leaves the craft.

        The burns themselves move the longitude, and so alter the axis that is wanted after them.
        """
        change, axis = self._change(state, ECCENTRICITY, after + 0.5), -float(state[AXIS])
        for _ in range(8):
            burns = pair(orbit, axis, change, self._most)
            least = max(after, *(self._notice(burn.delta_v) for burn in burns))
            burns = [burn._replace(wait=orbit.wait(burn.place, least)) for burn in burns]
            burns.sort(key=lambda burn: burn.wait)
            end = self._after(orbit, state, burns)
            axis = sum(orbit.along_effect(burn.place)[0] * burn.delta_v for burn in burns)
            axis += 0.8 * (self._drift_back(orbit, end, burns[1].wait) - end[AXIS])
        return burns, float(end[LONGITUDE])

    def _trim(self, orbit: Orbit, state: Array, burn: Impulse, measured: bool) -> None:
        """Settle the drift that follows, and size the second burn anew if the first is measured."""
        m = self.memory
        burn = burn._replace(wait=(m.second_step - self.step) / self.steps)
        after = self._after(orbit, state, [burn])
        missing = self._drift_back(orbit, after, burn.wait) - after[AXIS]
        if measured:
            size = burn.delta_v + missing / orbit.along_effect(burn.place)[0]
            self._book(SECOND, m.second_step, max(-self._most, min(size, self._most)))

    @staticmethod
    def _after(orbit: Orbit, state: Array, burns: list[Impulse]) -> Array:
        """The axis and the longitude just after the last of these, with the other states."""
        now = 0.0
        for burn in burns:
            state, now = transition(burn.wait - now) @ state, burn.wait
            state[:2] += burn.delta_v * np.array(orbit.along_effect(burn.place)[:2])
        return state

    def _drift_back(self, orbit: Orbit, state: Array, wait: float) -> float:
        """The axis with which the longitude stays longest in its band, or returns to it.

        Under drag its path is a parabola, which should turn just inside the far edge.
        """
        m, start, edge = self.memory, float(state[LONGITUDE]), 0.7 * self.along_band
        bend, time = SHEAR * float(state[6 + AXIS]), min(m.cycle, _CYCLES[1])
        if bend:
            depth = max(edge + math.copysign(1.0, bend) * start, 0.0)
            time = min(time, math.sqrt(2.0 * depth / abs(bend)) + math.sqrt(4.0 * edge / abs(bend)))
        outside = abs(start) > 0.8 * self.along_band
        if outside:  # No faster than one pair of burns can stop
            fastest = abs(SHEAR) * 2.0 * self._most / orbit.rate
            time = max(self.sizing.return_orbits, abs(start) / fastest)
            time = min(time, max(math.sqrt(2.0 * abs(start / bend)), 2.0)) if bend else time
        time = max(time, _CYCLES[0])
        m.arrival = self.step + (wait + time) * self.steps if outside else 0.0
        end = 0.0 if outside else max(-edge, min(bend * time * time / 16.0, edge))
        return ((end - start) / time - 0.5 * bend * time - float(state[6 + LONGITUDE])) / SHEAR

    def _length(self, delta_v: float) -> int:
        """Of a burn, in steps."""
        each = THRUST_SHARE * self.flight.scale * self.sizing.acceleration * self.sizing.dt
        return max(1, math.ceil(abs(delta_v) / each))

    def _notice(self, delta_v: float) -> float:
        """Orbits from the start of a burn to its middle."""
        return 0.5 * self._length(delta_v) / self.steps

    def _book(self, slot: int, middle: float, delta_v: float) -> None:
        """Spread a burn evenly over the steps about `middle`. One under half a pulse is dropped."""
        burn: Burn = self.flight.burns[slot]
        least, count = self.sizing.least_burn, self._length(delta_v)
        burn.first = max(self.step, round(middle - 0.5 * count))
        burn.end = burn.first + count * (abs(delta_v) > 0.5 * least)
        size = math.copysign(max(abs(delta_v) / self.flight.scale, least), delta_v)
        push = size / (count * self.sizing.dt)
        burn.along, burn.across = (0.0, push) if slot == PLANE else (push, 0.0)
