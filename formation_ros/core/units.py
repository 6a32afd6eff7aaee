"""Turns `800 km` into SI. A bare number is SI already, but an angle needs its unit."""

from __future__ import annotations

import itertools
import math
import re
import warnings
from functools import cache
from typing import Any

from formation_ros.core.errors import SettingError
from formation_ros.core.spellings import factors, readings
from formation_ros.core.text import printable

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII | re.DOTALL)
# Names and small powers only, so that Pint is never asked to work out 9**9**9.
_FACTOR = r"\(?(?:[^\W\d]|[°%])+(?:(?:\^|\*\*)-?\d)?\)?"
_UNIT = re.compile(rf"(?:1?\s*/\s*)?{_FACTOR}(?:(?:\s*[*/·]\s*|\s+){_FACTOR}){{0,5}}")
_DEGREE = math.pi / 180.0
# Pint takes half a second to load, so the usual units do without it.
_USUAL: dict[str, dict[str, float]] = {
    "m": {"km": 1e3, "cm": 1e-2, "mm": 1e-3},
    "m/s": {"km/s": 1e3, "cm/s": 1e-2, "mm/s": 1e-3},
    "s": {"ms": 1e-3, "min": 60.0, "h": 3600.0, "day": 86400.0, "days": 86400.0},
    "rad": {"deg": _DEGREE, "°": _DEGREE, "arcsec": _DEGREE / 3600.0},
    "rad/s": {"deg/s": _DEGREE, "deg/h": _DEGREE / 3600.0},
    "N": {"mN": 1e-3},
    "N*m": {"mN*m": 1e-3, "Nm": 1.0, "mNm": 1e-3},
    "N*m*s": {"Nms": 1.0},
    "": {"%": 1e-2},
}
LARGEST = 1e30
_MOST_READINGS = 2000


def to_si(value: object, unit: str, period: float | None = None) -> float:
    """`value` in `unit`. A time may also be given in orbits of length `period`."""
    example = f"5 {'deg' if unit == 'rad' else unit}".strip()
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise SettingError(f"expected a number such as {example}, not {printable(value)}")
    if isinstance(value, str):
        match = _QUANTITY.fullmatch(value.strip().replace("\u2212", "-"))
        if match is None:
            raise SettingError(f"{printable(value)} is not a finite number. Write it as {example}")
        number, given = float(match[1]), match[2]
    else:
        number, given = float(max(-2 * LARGEST, min(value, 2 * LARGEST))), ""
        number = number if value == value else math.nan
    if given:
        number *= _scale(given, unit, period)
    if not abs(number) <= LARGEST:
        raise SettingError(
            f"{printable(value)} is not a finite number under {LARGEST:g}. Write it as {example}"
        )
    if unit == "rad" and not given and number != 0.0:
        raise SettingError(f"an angle needs its unit. Write {number:g} deg or {number:g} rad")
    return number


def _scale(given: str, unit: str, period: float | None) -> float:
    if given == unit:
        return 1.0
    if given in _USUAL.get(unit, ()):
        return _USUAL[unit][given]
    if unit == "s" and given.lower() in ("orbit", "orbits"):
        if period is None:
            raise SettingError("the leader is not in orbit. Give the time in s")
        return period
    scales = _scales(given, unit)
    if not scales:
        if given[0] == ",":
            raise SettingError("a comma is ambiguous in a number. Use a point for decimals")
        usual = ", ".join(filter(None, [unit, *_USUAL.get(unit, ())]))
        fix = f"Use {usual}" if unit else "Give a plain number"
        raise SettingError(f"the unit {printable(given)} does not fit here. {fix}")
    if scales[1:]:
        both = f"{scales[0]:g} {unit} or {scales[-1]:g} {unit}"
        fix = "Write it in its own letter case: m is milli, M is mega"
        raise SettingError(f"the unit {printable(given)} could be {both}. {fix}")
    milli = f"m{given[1:]}"
    if given[0] == "M" and any(scale < 1e-8 * scales[0] for scale in _scales(milli, unit)):
        message = f"the unit {given} is read as mega, {scales[0]:g} {unit}"
        warnings.warn(f"{message}. For milli, write {milli}", RuntimeWarning, stacklevel=2)
    return scales[0]


@cache
def _scales(given: str, unit: str) -> list[float]:
    """What `given` can be in `unit`: as it is written, or failing that in any letter case."""
    if len(given) > 40:
        return []
    if _UNIT.fullmatch(given) and (scale := _ratio(re.sub("^/", "1/", given), unit)):
        return [scale]
    if (parsed := factors(given)) is None:
        return []
    template, names = parsed
    for any_case in (False, True):
        choices = [
            {root: text for text in readings(*name, any_case) if (root := _in_root_units(text))}
            for name in names
        ]
        if math.prod(map(len, choices)) > _MOST_READINGS:
            break
        texts = itertools.product(*(choice.values() for choice in choices))
        ratios = (_ratio(template.format(*chosen), unit) for chosen in texts)
        if found := {f"{ratio:.12g}": ratio for ratio in ratios if ratio}:
            return sorted(found.values())
    return []


def _ratio(expression: str, unit: str) -> float | None:
    have, want = _in_root_units(expression), _in_root_units(unit)
    # Root units keep the radian, so Hz does not pass for rad/s, nor percent for an angle.
    return have[0] / want[0] if have and want and have[1] == want[1] else None


@cache
def _in_root_units(expression: str) -> tuple[float, Any] | None:
    registry = _registry()
    try:
        quantity = registry.Quantity(1.0, expression).to_root_units()
    except Exception:  # Pint's parser raises many kinds
        return None
    return float(quantity.magnitude), quantity.units


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
