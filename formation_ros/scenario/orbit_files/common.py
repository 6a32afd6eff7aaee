"""What the readers share: errors, names and the fields of CCSDS messages."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree

from formation_ros.astro.frames import FRAMES, frame_named
from formation_ros.astro.timescales import SYSTEMS, Label, parse_label, to_instant
from formation_ros.core.dates import to_utc
from formation_ros.core.errors import SettingError
from formation_ros.core.text import printable
from formation_ros.core.units import to_si

STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # The first place of catalogue numbers from 100000
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)


class OrbitFileError(Exception):
    """The caller adds the file's name."""

    def __init__(self, message: str, where: str = "") -> None:
        super().__init__(f"{where}: {message}" if where else message)


def number(text: str, what: str, where: str) -> float:
    value = float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else math.nan
    if not abs(value) < 1e15:
        fix = "Write it as 1.5 or 1.5e-3"
        raise OrbitFileError(f"{what} must be a number, not {printable(text)}. {fix}", where)
    return value


def label(text: str, what: str, where: str) -> Label:
    found = parse_label(text)
    if found is None and re.search(r" \d\d?:\d\d:\d\d", text):  # A spreadsheet's, with its seconds
        with suppress(SettingError):
            found = parse_label(to_utc(text).isoformat())
    if found is None:
        fix = "Write it as 2026-01-31T12:00:00.000"
        raise OrbitFileError(f"{what} must be a time, not {printable(text)}. {fix}", where)
    return found


class Names(NamedTuple):
    """What a record calls its object. Any may be empty."""

    name: str
    catalogue_number: str
    designator: str


class Unreadable(NamedTuple):
    """A record with a fault, which matters only if its object is the one asked for."""

    names: Names
    fault: OrbitFileError


def catalogue_number(text: str) -> str:
    """In digits, also from Alpha-5, where a letter stands for the first two."""
    text = re.sub(r"\.0+$", "", text.strip().upper())  # Through pandas, 25544 becomes 25544.0
    if re.fullmatch(rf"[{_ALPHA_5}]\d{{4}}", text):
        return f"{_ALPHA_5.index(text[0]) + 10}{text[1:]}"
    return text.lstrip("0")


def designator(text: str) -> str:
    """1998-067A from a TLE's 98067A. Empty if the text is not of that form."""
    launch = re.fullmatch(r"(\d\d)(\d{3}[A-Za-z]+)", text.strip(), re.ASCII)
    return f"{full_year(launch[1])}-{launch[2]}" if launch else ""


def full_year(digits: str) -> int:
    return int(digits) + (2000 if int(digits) < 57 else 1900)


@dataclass
class Fields:
    """The keywords of one element set or segment."""

    where: str
    values: dict[str, str] = field(default_factory=dict)
    lines: dict[str, str] = field(default_factory=dict)
    fault: OrbitFileError | None = None  # The first

    @contextmanager
    def keeping_fault(self) -> Iterator[Fields]:
        """Keep a fault for when this object is asked for, and let the others be read."""
        try:
            yield self
        except OrbitFileError as error:
            self.fault = self.fault or error

    def add_element(self, key: str, element: ElementTree.Element) -> None:
        unit = element.get("units") if key in STATE_KEYS else None
        self.add(key, f"{element.text or ''} [{unit}]" if unit else element.text or "")

    def add(self, key: str, value: str, where: str = "") -> None:
        key = "_".join(key.upper().split())
        self.values[key], self.lines[key] = value.strip(), where or self.where

    def text(self, key: str, default: str | None = None) -> str:
        value = self.values.get(key) or default
        if value is None:
            raise OrbitFileError(f"{key} is missing. Add it", self.where)
        return value

    def number(self, key: str, default: str | None = None) -> float:
        value = self.text(key, default).partition("[")[0].strip()  # The standard fixes the unit
        return number(value, key, self.lines.get(key, self.where))

    def instant(self, key: str, system: str) -> int:
        return to_instant(label(self.text(key), key, self.lines[key]), system)

    def word(self, key: str, supported: Sequence[str], default: str | None = None) -> str:
        value = self.text(key, default).upper()
        if value not in supported:
            raise self._unsupported(key, supported)
        return value

    def time_system(self, default: str | None = None) -> str:
        return self.word("TIME_SYSTEM", SYSTEMS, default)

    def frame(self) -> str:
        frame = frame_named(self.text("REF_FRAME"))
        if frame is None:
            raise self._unsupported("REF_FRAME", FRAMES)
        return frame

    def names(self) -> Names:
        number = catalogue_number(self.text("NORAD_CAT_ID", ""))
        return Names(self.text("OBJECT_NAME", ""), number, self.text("OBJECT_ID", ""))

    def state(self) -> list[float]:
        """X to Z_DOT in km and km/s, from the unit in brackets if one is given."""
        values = []
        for key in STATE_KEYS:
            unit = self.text(key).partition("[")[2].rstrip("]")
            try:
                scale = to_si(f"1 {unit}", "m/s" if "DOT" in key else "m") / 1e3 if unit else 1.0
            except SettingError as error:
                raise OrbitFileError(f"{key}: {error}", self.lines[key]) from None
            values.append(scale * self.number(key))
        return values

    def _unsupported(self, key: str, supported: Sequence[str]) -> OrbitFileError:
        message = f"{key} {printable(self.values.get(key, 'left out'))} is not supported"
        return OrbitFileError(
            f"{message}. Use a file with {', '.join(supported)}", self.lines.get(key, "")
        )


def content_lines(text: str) -> Iterator[tuple[str, str]]:
    """Where each line is, and its text, less blank lines and comments."""
    for count, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if line and line[0] != "#" and line[:7].upper() != "COMMENT":
            yield f"line {count}", line


def xml_segments(text: str) -> Iterator[tuple[str, list[tuple[str, ElementTree.Element]]]]:
    """For each <segment>: where it is, and its elements with their bare, upper-case tags."""
    if "<!ENTITY" in text or "<!DOCTYPE" in text.upper():
        raise OrbitFileError("an orbit file has no DOCTYPE or entities. Is it a web page?")
    try:
        root = ElementTree.fromstring(text.strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise OrbitFileError(f"not valid XML ({error}). Download it again") from None
    segments = (element for element in root.iter() if tag(element) == "SEGMENT")
    for count, segment in enumerate(segments, 1):
        elements = [(tag(element), element) for element in segment.iter()]
        if any(name == "SEGMENT" for name, _ in elements[1:]):
            raise OrbitFileError("a segment cannot hold another. Close it", f"segment {count}")
        yield f"segment {count}", elements


def tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2].upper()
