"""NRLMSISE-00, from the package pymsis, on grids that kernels interpolate.

A grid holds the logarithm of the density by latitude, local time and height, at one instant.
There is one for every three hours, and they are made as the run reaches them.
"""

import math
from datetime import datetime, timedelta, timezone
from functools import cache, lru_cache
from typing import Annotated, Any

import numpy as np

from formation_ros.astro.atmosphere import density
from formation_ros.astro.earth import height
from formation_ros.astro.environment import WeatherSettings
from formation_ros.astro.ephemeris import cubic_weights
from formation_ros.astro.extras import optional
from formation_ros.kernels.kernel import PythonCall, StepClock, Wake
from formation_ros.kernels.struct import Array, Rows, Struct
from formation_ros.kernels.vector import Vec3, jit

_SLOT = 10800.0  # s
_SLOTS_A_DAY = 8
_LATITUDES, _HOURS, _HEIGHTS = 13, 12, 24
# Heights are even in the logarithm of the distance from a base, so they crowd in thick air.
_BASE, _LOWEST, _HIGHEST = 60e3, 100e3, 2500e3
_STRETCH = math.log((_HIGHEST - _BASE) / (_LOWEST - _BASE)) / (_HEIGHTS - 1)
_DAY_0 = datetime(1858, 11, 17, tzinfo=timezone.utc)  # Of the modified Julian date
_KEY = "environment", "atmosphere"


class Slot(Struct):
    # With one more latitude past each pole, and the hours wrapped. The last index is start or end.
    grids: Annotated[Array, (_LATITUDES + 2, _HOURS + 3, _HEIGHTS, 2)]


class Air(Struct):
    slots: Rows[Slot]  # In a ring; empty without this model
    start: float  # s from midnight to time 0
    first: int  # The slots in the ring, counted from that midnight
    last: int


class AirSupply:
    """Keeps the grids from `behind` seconds before each step to `ahead` seconds after it."""

    def __init__(
        self, epoch: datetime, stated: WeatherSettings | None, behind: float, ahead: float
    ) -> None:
        optional("pymsis", "NRLMSISE-00", *_KEY)
        if stated is None:
            _measured()
        self._day, start = divmod((epoch - _DAY_0).total_seconds(), 86400.0)
        self._stated, self._behind, self._ahead = stated, behind, ahead
        slots = Rows(Slot, math.ceil((behind + ahead) / _SLOT) + 1)
        self.initial = Air(slots=slots, start=start, last=-1)

    def call(self, air: Air) -> PythonCall:
        """It comes before the kernels that read `air`, which is a copy of `initial`."""
        wake = Wake()

        def refill(tick: StepClock) -> None:
            now = air.start + tick.time
            first = math.floor(max(now - self._behind, air.start) / _SLOT)
            last = math.floor((now + self._ahead) / _SLOT)
            for number in range(first, last + 1):
                if not air.first <= number <= air.last:
                    self._fill(air.slots[number % len(air.slots)], number)
            air.first, air.last = first, last
            wait = (last + 1) * _SLOT - self._ahead - now
            wake.step = tick.step + max(1, math.floor(wait / tick.dt))

        return PythonCall(refill, wake)

    def _fill(self, slot: Slot, number: int) -> None:
        day, within = int(self._day) + number // _SLOTS_A_DAY, number % _SLOTS_A_DAY
        if stated := self._stated:
            indices = stated.f107, stated.f107_mean or stated.f107, stated.ap
        else:
            indices = measured_indices(day)
        for end in (0, 1):
            slot.grids[..., end] = _grid(day, min(round((within + end) * _SLOT), 86399), *indices)


@cache
def _measured() -> Any:
    """The copy of CelesTrak's space weather file that brahe carries."""
    brahe = optional("brahe", "measured space weather", *_KEY)
    return brahe.FileSpaceWeatherProvider.from_default_file()


def measured_indices(day: int) -> tuple[float, float, float]:
    """As the model defines them: yesterday's F10.7, its 81-day centred mean, and the daily Ap."""
    data, noon = _measured(), day + 0.5
    flux, mean = data.get_f107_observed(noon - 1.0), data.get_f107_obs_avg81(noon)
    # A flare during the day's one reading gives a value that the model was never fitted to.
    return flux if 0.0 < flux <= 400.0 else mean, mean, data.get_ap_daily(noon)


def measured_span() -> tuple[datetime, datetime]:
    data = _measured()
    return _DAY_0 + timedelta(data.mjd_min()), _DAY_0 + timedelta(data.mjd_last_observed() + 1)


@lru_cache(maxsize=64)
def _grid(day: int, second: int, f107: float, f107_mean: float, ap: float) -> Array:
    when = np.datetime64("1858-11-17") + np.timedelta64(day * 86400 + second, "s")
    longitudes = (360.0 * (np.arange(_HOURS) / _HOURS - second / 86400.0)) % 360.0
    heights = _BASE + (_LOWEST - _BASE) * np.exp(_STRETCH * np.arange(_HEIGHTS))
    places = longitudes, np.linspace(-90.0, 90.0, _LATITUDES), heights / 1e3
    # Version 0 is NRLMSISE-00. The later ones are not free for commercial use.
    found = optional("pymsis", "NRLMSISE-00", *_KEY).calculate(
        when, *places, f107, f107_mean, [[ap] * 7], version=0
    )
    grid = np.log(found[0, ..., 0].astype(float)).transpose(1, 0, 2)
    beyond = np.roll(grid[[1, -2]], _HOURS // 2, axis=1)
    return np.concatenate([beyond[:1], grid, beyond[1:]])[:, np.arange(-1, _HOURS + 2) % _HOURS]


@jit
def msis_density(air: Air, position_fixed: Vec3, time: float) -> float:
    """In kg/m^3. Below 100 km, the exponential atmosphere's."""
    x, y, z = position_fixed
    altitude, since = height(position_fixed), air.start + time
    if not _LOWEST < altitude < 1e100:
        return density(altitude)
    number = max(air.first, min(math.floor(since / _SLOT), air.last))
    grids, late = air.slots[number % len(air.slots)].grids, min(since / _SLOT - number, 1.0)
    # The geodetic latitude, to 0.01 deg
    latitude = math.atan2(z, math.sqrt(x * x + y * y) * (1.0 - 42698.0 / (6378137.0 + altitude)))
    row = (latitude / math.pi + 0.5) * (_LATITUDES - 1)
    turns = math.atan2(y, x) / math.tau + since / 86400.0
    column = (turns - math.floor(turns)) * _HOURS
    level = math.log((altitude - _BASE) / (_LOWEST - _BASE)) / _STRETCH
    i, j = min(int(row), _LATITUDES - 2), min(int(column), _HOURS - 1)
    k = max(0, min(int(level) - 1, _HEIGHTS - 4))
    by_row, by_column = cubic_weights(row - i), cubic_weights(column - j)
    above = level - (_HEIGHTS - 1)
    by_level = cubic_weights(level - k - 1) if above < 0.0 else (0.0, 0.0, -above, 1.0 + above)
    total = 0.0
    for a in range(4):
        for b in range(4):
            at_start = at_end = 0.0
            for c in range(4):
                at_start += by_level[c] * grids[i + a, j + b, k + c, 0]
                at_end += by_level[c] * grids[i + a, j + b, k + c, 1]
            total += by_row[a] * by_column[b] * (at_start + late * (at_end - at_start))
    return math.exp(total)
