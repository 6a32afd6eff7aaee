"""SP3 precise orbits, versions a to d, with or without velocities."""

import math
import re

from formation_ros.astro.frames import frame_named
from formation_ros.astro.timescales import DAY, SECOND, Label
from formation_ros.core.text import printable
from formation_ros.scenario.orbit_files.common import Fields, OrbitFileError, label, number
from formation_ros.scenario.orbit_files.ephemeris import Segment

# Each system as one that is known, and the seconds by which it is behind that. CCC is a blank.
_SYSTEMS = {
    **dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "CCC", ""), ("GPS", 0)),
    "BDT": ("GPS", 14),
    "TAI": ("TAI", 0),
    "UTC": ("UTC", 0),
}
_EARTH_FIXED = r"(IG[SBC]|ITRF?|IER|SLRF?|WGS|PZ|CGC?S|GTRF?|DPOD?|ECE?F|UNDEF|$).*"
_END_OF_Z, _MANOEUVRE_FLAG = 46, 78  # Columns
_KM_IN_A_DECIMETRE = 1e-4


def read_sp3(text: str) -> list[Segment]:
    lines = [(f"line {n}", line.strip().upper()) for n, line in enumerate(text.split("\n"), 1)]
    header = next((pair for pair in lines if re.match(r"#[A-Z][PV ]\d{4}", pair[1])), None)
    if header is None:
        return []
    keys, behind = _description(header, next((p for p in lines if p[1][:2] == "%C"), ("", "")))
    segments: list[Segment] = []
    latest: dict[str, tuple[Segment, Label]] = {}
    when = before = None
    for where, line in lines:
        if line[:1] == "*":
            before, when = when, _time(line, behind, where)
        elif line[:1] in ("P", "V") and when:
            name = f"{line[1:2].strip() or 'G'}{line[2:4].strip():0>2}"
            segment, seen = latest.get(name, (None, None))
            # Nothing is interpolated across a gap or a manoeuvre.
            is_break = seen != before or line[_MANOEUVRE_FLAG : _MANOEUVRE_FLAG + 1] == "M"
            if segment is None or (line[0] == "P" and is_break):
                segment = Segment(Fields(where))
                for key, value in {**keys, "OBJECT_NAME": name}.items():
                    segment.fields.add(key, value, header[0])
                segments.append(segment)
            with segment.fields.keeping_fault():
                values = _vector(line, where)
                if line[0] == "P" and any(values):  # Zeros stand for a missing value
                    segment.add(when, [*values, *[math.nan] * 3], where)
                    latest[name] = segment, when
                elif line[0] == "V" and any(values) and seen == when:
                    segment.states[-1][3:] = [_KM_IN_A_DECIMETRE * value for value in values]
    return [segment for segment in segments if segment.labels or segment.fault]


def _description(header: tuple[str, str], times: tuple[str, str]) -> tuple[dict[str, str], int]:
    frame, system = header[1][46:51].strip(), times[1][9:12].strip()
    frame = "ITRF" if re.fullmatch(_EARTH_FIXED, frame) else re.sub("EME(00|2K)", "EME2000", frame)
    if header[1][1] not in "ABCD":
        raise OrbitFileError("SP3 is read in its versions a to d. Use one of those", header[0])
    if frame_named(frame) is None:
        fix = "Use a file in the ITRF or the GCRF"
        raise OrbitFileError(f"the frame {printable(frame)} is not supported. {fix}", header[0])
    if system not in _SYSTEMS:
        fix = "Use a file with GPS, GAL, BDT, QZS, IRN, TAI or UTC"
        raise OrbitFileError(
            f"the time system {printable(system)} is not supported. {fix}", times[0]
        )
    system, behind = _SYSTEMS[system]
    return {"CENTER_NAME": "EARTH", "REF_FRAME": frame, "TIME_SYSTEM": system}, behind


def _time(line: str, behind: int, where: str) -> Label:
    words = line[1:].split()
    if len(words) != 6 or not all(re.fullmatch(r"\d{1,4}", word, re.ASCII) for word in words[:5]):
        raise OrbitFileError(f"expected a date and a time, not {printable(line)}", where)
    year, month, day, hour, minute = map(int, words[:5])
    midnight = label(f"{year}-{month:02}-{day:02}T00:00:00", "the date", where).day
    # Some programs write a full minute as 60 seconds, and a full hour or day likewise.
    seconds = number(words[5], "the seconds", where)
    if not (hour <= 24 and minute <= 60 and 0 <= seconds < 61):
        raise OrbitFileError(f"{printable(line)} has no time of day. Correct it", where)
    days, rest = divmod(
        (3600 * hour + 60 * minute + behind) * SECOND + round(seconds * SECOND), DAY
    )
    return Label(midnight + days, rest)


def _vector(line: str, where: str) -> list[float]:
    if len(line) < _END_OF_Z:
        raise OrbitFileError("this line is cut short. Download the file again", where)
    return [number(line[at : at + 14].strip(), axis, where) for axis, at in zip("xyz", (4, 18, 32))]
