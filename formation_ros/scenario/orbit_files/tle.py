"""Two-line element sets, with or without name lines."""

import re
from datetime import date

from formation_ros.astro.timescales import DAY, Label, to_instant
from formation_ros.core.text import printable
from formation_ros.scenario.orbit_files.common import (
    Names,
    OrbitFileError,
    Unreadable,
    catalogue_number,
    content_lines,
    designator,
    full_year,
    number,
)
from formation_ros.scenario.orbit_files.element_set import ElementSet

_WIDTH = 69
_LONGEST_NAME = 40
# Where the points and some spaces stand, which shows that no character before them is lost
_LAYOUT = {"1": r".{23}\..{10}\..{8} .{17} . ", "2": r".{11}\..{8}\..{4} .{7} .{3}\..{8}\..{7}\."}

_Line = tuple[str, str]  # Where it is, and its text


def read_tle(text: str) -> list[ElementSet | Unreadable]:
    sets: list[ElementSet | Unreadable] = []
    for name, lines in _groups(text):
        first = lines[0][1]
        names = Names(name, catalogue_number(first[2:7]), designator(first[9:17]))
        try:
            _check(lines)
            sets.append(_element_set(names, *lines[0], *lines[1]))
        except OrbitFileError as error:
            sets.append(Unreadable(names, error))
    return sets


def _groups(text: str) -> list[tuple[str, list[_Line]]]:
    """Each name with the lines under it, which are two unless one is missing."""
    groups: list[tuple[str, list[_Line]]] = []
    name, last = "", None
    for where, line in content_lines(text):
        is_long = re.match(r"[12]\s", line) and len(line) > _LONGEST_NAME
        kind = line[0] if is_long or re.match(r"[12] \w\d{4}[UCS ] +\d", line) else None
        if kind is None:
            name = line.removeprefix("0 ")
        elif (last, kind) == ("1", "2"):
            groups[-1][1].append((where, line))
        else:
            groups.append((name, [(where, line)]))
            name = ""
        last = kind
    return groups


def _check(lines: list[_Line]) -> None:
    if len(lines) == 1:
        missing = 2 if lines[0][1][0] == "1" else 1
        raise OrbitFileError(f"line {missing} of this element set is missing. Add it", lines[0][0])
    if all(len(line) == _WIDTH - 1 and re.match(_LAYOUT[line[0]], line) for _, line in lines):
        return  # It was written without checksums
    for where, line in lines:
        if len(line) != _WIDTH:
            fix = "Copy it again, with its spaces and its last digit"
            raise OrbitFileError(
                f"a TLE line has {_WIDTH} characters, not {len(line)}. {fix}", where
            )
        body = line[:-1]
        total = (body.count("-") + sum(n * body.count(str(n)) for n in range(1, 10))) % 10
        if line[-1] != str(total):
            found = f"the line ends in {printable(line[-1])} but adds up to {total}"
            raise OrbitFileError(f"bad checksum: {found}. Copy the element set again", where)


def _element_set(names: Names, where: str, one: str, where_two: str, two: str) -> ElementSet:
    if names.catalogue_number != catalogue_number(two[2:7]):
        raise OrbitFileError("the two lines are of different objects. Copy both again", where_two)
    epoch = re.fullmatch(r"(\d\d) *(\d{1,3})(\.\d*)", one[18:32].strip(), re.ASCII)
    if not epoch or not 1 <= int(epoch[2]) <= 366:
        raise OrbitFileError(f"{printable(one[18:32])} is not an epoch such as 26031.5", where)
    day = date(full_year(epoch[1]), 1, 1).toordinal() + int(epoch[2]) - 1
    bstar = f"{one[53].strip()}.{one[54:59].replace(' ', '0')}e{one[59:61].strip() or 0}"
    if re.fullmatch(r"\d{5}-\d\d", one[53:61]):  # An exponent of two digits takes the sign's place
        bstar = f"{one[52].strip()}.{one[53:58]}e{one[58:61]}"

    def value(what: str, start: int, end: int) -> float:
        return number(two[start:end].strip(), f"the {what}", where_two)

    return ElementSet(
        where=where,
        names=names,
        epoch=to_instant(Label(day, round(float(f"0{epoch[3]}") * DAY)), "UTC"),
        ephemeris_type=int(number(one[62].strip() or "0", "the ephemeris type", where)),
        mean_motion=value("mean motion", 52, 63),
        eccentricity=number("." + two[26:33].replace(" ", "0"), "the eccentricity", where_two),
        inclination=value("inclination", 8, 16),
        raan=value("ascending node", 17, 25),
        argument_of_perigee=value("argument of perigee", 34, 42),
        mean_anomaly=value("mean anomaly", 43, 51),
        bstar=number(bstar, "the drag term", where),
    )
