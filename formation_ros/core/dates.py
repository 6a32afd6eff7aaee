"""Dates and times as people, STK, GMAT and SPICE write them.

Not through dateutil, which fills in a missing field and guesses the order of day and month.
"""

from __future__ import annotations

import re
import warnings
from datetime import date, datetime, timedelta, timezone
from typing import Any

from formation_ros.core.errors import SettingError
from formation_ros.core.text import printable

_FIX = "Write it as 2026-01-31T12:00:00Z"
_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_YEAR, _NAME, _GAP = r"(?P<year>\d{4})", r"(?P<name>[A-Z]{3,9})", r"[-/., ]{0,3}"
_DAY = r"(?P<day>\d\d?)(?:ST|ND|RD|TH)?"
_DATES = (
    rf"{_YEAR}([-/. ])(?P<month>\d\d?)\2{_DAY}",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_YEAR}[-/: ]?(?P<ordinal>\d{{3}})",
    rf"(?P<ordinal>\d{{3}})/{_YEAR}",
    rf"{_YEAR}-?W(?P<week>\d\d)(?:-?(?P<weekday>\d))?",
    rf"{_DAY}(?: OF)?{_GAP}{_NAME}{_GAP}{_YEAR}",
    rf"{_NAME}{_GAP}{_DAY}[-/., ]{{1,3}}{_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
    rf"(?P<first>\d\d?)([-/.])(?P<second>\d\d?)\2{_YEAR}",
)
_TIME = (
    r"(?:(?:,? AT |,? |[-T_:/,]| [-T] )(?P<hour>\d\d?)"
    r"(?:(?P<mark>[-:.H]?)(?P<minute>\d\d)"
    r"(?:(?P=mark)(?P<seconds>\d\d)(?:[.,](?P<fraction>\d*))?)?)?"
    r"(?: ?(?P<half>[AP])\.?M\.?)?)?"
    r" ?\(?(?P<zone>[A-Z]{1,4}|A1)?\)?"
    r" ?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d)(?::00)?)?)?"
)
_WEEKDAY = r"^(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? "
_UTC = (None, "Z", "UTC", "UTCG", "GMT", "UT", "ZULU")
_DAY_COUNT = r"(?P<before>M?JD)? ?(?P<days>\d{5}|\d{7})(?P<part>\.\d*)? ?(?P<after>M?JD)?(?: UTC)?"
_MJD_0 = datetime(1858, 11, 17, tzinfo=timezone.utc)
_SPUTNIK = 36115  # An earlier MJD is surely GMAT's, which counts from 1941


def to_utc(given: Any) -> datetime:
    """Raises `SettingError` for what is no time, or could be two."""
    if type(given).__module__.startswith("astropy.time"):  # Its text leaves out its time scale
        given = given.utc.isot
    text = " ".join(str(given)[:200].upper().replace("\u2212", "-").split())
    text = re.sub(_WEEKDAY, "", text)
    try:
        if epoch := _from_day_count(text):
            return epoch
        for form in _DATES:
            if match := re.fullmatch(rf"{form}(?!\d){_TIME}", text, re.ASCII):
                midnight = datetime.combine(_date(match.groupdict()), datetime.min.time())
                return (midnight + _clock(match) - _offset(match)).replace(tzinfo=timezone.utc)
    except SettingError as error:
        raise SettingError(f"{printable(given)} {error}") from None
    except (ValueError, OverflowError):
        pass
    raise SettingError(f"{printable(given)} is not a time. {_FIX}")


def month_number(name: str) -> int:
    """From an English name, or its first three letters or more. Raises `ValueError`."""
    starts = [month[: max(len(name), 3)] for month in _MONTHS.split()]
    return starts.index(name.upper()) + 1


def _from_day_count(text: str) -> datetime | None:
    match = re.fullmatch(_DAY_COUNT, text, re.ASCII)
    if match is None:
        return None
    kind, days = match["before"] or match["after"], int(match["days"])
    part = float(f"0{match['part'] or ''}")
    if kind == "JD":
        return _MJD_0 + timedelta(days - 2400001) + timedelta(part + 0.5)
    if kind == "MJD" and _SPUTNIK <= days < 100000:
        return _MJD_0 + timedelta(days) + timedelta(part)
    if not kind and 1900 <= days // 1000 < 2200 and not match["part"]:
        return None  # A year and its day
    raise SettingError(
        "could count days from 4713 BC, 1858 or 1941. Write JD 2461072.0 or MJD 61071.5; "
        "add 29999.5 to GMAT's UTCModJulian to get the MJD"
    )


def _date(parts: dict[str, str]) -> date:
    year = int(parts["year"])
    if "ordinal" in parts:
        day = date(year, 1, 1) + timedelta(int(parts["ordinal"]) - 1)
        if day.year != year:
            raise ValueError
        return day
    if "week" in parts:
        return date.fromisocalendar(year, int(parts["week"]), int(parts["weekday"] or 1))
    if "first" in parts:
        low, high = sorted((int(parts["first"]), int(parts["second"])))
        if low < high <= 12:
            both = f"{date(year, low, high)} or {date(year, high, low)}"
            raise SettingError(f"could be {both}. Write the one that you mean")
        return date(year, low, high)
    month = month_number(parts["name"]) if "name" in parts else int(parts["month"])
    return date(year, month, int(parts["day"]))


def _clock(match: re.Match[str]) -> timedelta:
    hour, minute, second = (int(match[key] or 0) for key in ("hour", "minute", "seconds"))
    microsecond = int((match["fraction"] or "")[:6].ljust(6, "0"))
    if (hour, minute, second) == (23, 59, 60):
        raise SettingError("is in a leap second. Start a second before or after it")
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + 12 * (match["half"] == "P")
    clock = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microsecond)
    if minute > 59 or second > 59 or clock > timedelta(1):
        raise ValueError
    if match.string[match.start("hour") - 1] == "-" and not match["seconds"] and match["hour"]:
        raise SettingError(f"could end in a time of day or in a time zone. {_FIX}")
    if match["mark"] == "." and minute and not match["seconds"]:
        read = f"{match['hour']}.{minute:02} is read as {hour:02}:{minute:02}"
        message = f"the time {read}, not as decimal hours. Write it with a colon"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return clock


def _offset(match: re.Match[str]) -> timedelta:
    if match["zone"] not in _UTC:
        fix = "Convert it to UTC, or give a local time with its offset, as in 12:00+01:00"
        raise SettingError(f"is in {match['zone']}, and an epoch is in UTC. {fix}")
    offset = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    if offset >= timedelta(1):
        raise ValueError
    return -offset if match["sign"] == "-" else offset
