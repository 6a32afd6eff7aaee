"""STK ephemeris files (.e) of Cartesian states."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from formation_ros.astro.timescales import DAY, SECOND, Label, to_instant
from formation_ros.core.dates import month_number
from formation_ros.core.errors import SettingError
from formation_ros.core.text import printable
from formation_ros.core.units import to_si
from formation_ros.scenario.orbit_files.common import (
    Fields,
    OrbitFileError,
    content_lines,
    label,
    number,
)
from formation_ros.scenario.orbit_files.ephemeris import Segment

_COLUMNS = {"EPHEMERISTIMEPOS": 3, "EPHEMERISTIMEPOSVEL": 6, "EPHEMERISTIMEPOSVELACC": 9}
_FRAMES = {
    "ICRF": "ICRF",
    "INERTIAL": "GCRF",
    "J2000": "EME2000",
    "FIXED": "ITRF",
    "TEME": "TEME",
    **{
        f"{stk}OF{when}": frame
        for stk, frame in (("TRUE", "TOD"), ("MEAN", "MOD"), ("TEME", "TEME"))
        for when in ("DATE", "EPOCH")
    },
}
_ELAPSED = {"EPSEC": 1, "EPMIN": 60, "EPHR": 3600, "EPDAY": 86400}  # In s
_GREGORIAN = r"(\d\d?) ([A-Za-z]{3}) (\d{4}) (\d\d?): ?(\d\d?): ?(\d\d?)(\.\d*)?"

_Row = tuple[str, str]


def read_stk(text: str) -> list[Segment]:
    header, rows, columns = _split(text)
    segments: list[Segment] = []
    described = _described(header)
    for where, instant, state in _states(header, rows, columns):
        when = Label(*divmod(instant, DAY))
        # At an impulsive burn, STK writes the time twice.
        if not segments or when == segments[-1].labels[-1]:
            segments.append(Segment(described))
        segments[-1].add(when, state, where)
    return segments


def _split(text: str) -> tuple[Fields, list[_Row], int]:
    header, columns, in_table = Fields(""), 0, False
    rows: list[_Row] = []
    for where, line in content_lines(text):
        key, _, value = (line := " ".join(line.partition("#")[0].split())).partition(" ")
        if line.upper() == "END EPHEMERIS":
            return header, rows, columns
        if not re.fullmatch(r"[A-Za-z][\w.]{2,}", key) or key.upper() in ("NAN", "INF"):
            rows += [(where, line)] if in_table else []
        elif in_table := key.upper().startswith("EPHEMERIS") and not value:
            if key.upper() not in _COLUMNS:
                fix = "Export it as EphemerisTimePosVel"
                raise OrbitFileError(f"{printable(key)} is not supported. {fix}", where)
            columns = _COLUMNS[key.upper()]
        else:
            header.add(key, value, where)
    raise OrbitFileError("END Ephemeris is missing. Check that it is a whole STK ephemeris")


def _described(header: Fields) -> Fields:
    """STK's keywords as an OEM's. What is left out has STK's default."""
    fields, body = Fields(""), header.text("CENTRALBODY", "Earth")
    frames = list(_FRAMES) if body.upper() == "EARTH" else ["ICRF", "J2000"]
    frame = header.word("COORDINATESYSTEM", frames, "FIXED")
    fields.add("CENTER_NAME", body, header.lines.get("CENTRALBODY", ""))
    fields.add("REF_FRAME", _FRAMES[frame])
    fields.add("TIME_SYSTEM", "TAI")
    if frame.endswith("OFEPOCH"):
        day, rest = divmod(_stated(header, "COORDINATESYSTEMEPOCH"), DAY)
        fields.add(
            "REF_FRAME_EPOCH", (datetime.fromordinal(day) + timedelta(0, rest / SECOND)).isoformat()
        )
    return fields


def _states(
    header: Fields, rows: list[_Row], columns: int
) -> Iterator[tuple[str, int, list[float]]]:
    form = header.word("TIMEFORMAT", [*_ELAPSED, "UTCG", "ISO-YMD"], "EPSEC")
    start = _stated(header, "SCENARIOEPOCH") if form in _ELAPSED else 0
    try:
        km = to_si(f"1 {header.text('DISTANCEUNIT', 'Meters')}", "m") / 1e3
    except SettingError as error:
        raise OrbitFileError(str(error), header.lines["DISTANCEUNIT"]) from None
    for where, line in rows:
        when, *words = line.rsplit(" ", columns)
        if len(words) != columns or (form in _ELAPSED and " " in when):
            raise OrbitFileError(
                f"expected a time and {columns} numbers, not {printable(line)}", where
            )
        if form in _ELAPSED:
            seconds = number(when, "the time", where) * _ELAPSED[form]
            if abs(seconds) > 3e9:
                raise OrbitFileError("this time is a century from ScenarioEpoch. Correct it", where)
            instant = start + round(seconds * SECOND)
        else:
            instant = _instant(when, "the time", where)
        state = [km * number(word, "a coordinate", where) for word in words[:6]]
        yield where, instant, state + [math.nan] * (6 - len(state))


def _stated(header: Fields, key: str) -> int:
    return _instant(header.text(key), key, header.lines[key])


def _instant(text: str, what: str, where: str) -> int:
    if match := re.fullmatch(_GREGORIAN, text, re.ASCII):
        day, name, year, *clock, fraction = match.groups("")
        with suppress(ValueError):
            time = ":".join(part.zfill(2) for part in clock)
            text = f"{year}-{month_number(name):02}-{day:0>2}T{time}{fraction}"
    return to_instant(label(text, what, where), "UTC")
