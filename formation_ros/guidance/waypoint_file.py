"""Reads a table of waypoints from CSV, as spreadsheets and scripts save it."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from formation_ros.core.errors import InputError, SettingError
from formation_ros.core.text import printable, read_text
from formation_ros.core.units import to_si

COLUMNS = {"time": "s", "x": "m", "y": "m", "z": "m", "vx": "m/s", "vy": "m/s", "vz": "m/s"}
MAX_POINTS = 5000  # In a whole fleet, as every node reads them all from the resolved scenario
_LEAST_INTERVAL = 1e-6  # s
_TITLE_LINES = 50
_NAMES = {
    "t": "time",
    "time": "time",
    **{f"{prefix}{axis}": axis for axis in "xyz" for prefix in ("", "position", "positionhill")},
    **{f"{prefix}{a}": f"v{a}" for a in "xyz" for prefix in ("v", "velocity", "velocityhill")},
}
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d.*")
_BARE = re.compile(r"[-+\u2212]?[\d.]+([eE][-+]?\d+)?", re.ASCII)
_ERROR_CELL = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")  # As in #DIV/0!, which is no comment
_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}(?:([., '\u202f])\d{3})(?:\1\d{3})*(?:([.,])\d+)?")


class _Row(NamedTuple):
    line: int
    cells: list[str]


class _Column(NamedTuple):
    place: int
    unit: str = ""


def out_of_order(rows: Sequence[Sequence[float]]) -> str | None:
    """What is wrong with the time of the last row."""
    if len(rows) < 2 or rows[-1][0] - rows[-2][0] >= _LEAST_INTERVAL:
        return None
    return f"{rows[-1][0]:g} s does not come after {rows[-2][0]:g} s. Make the times increase"


def read_waypoints(path: Path, period: float | None) -> list[tuple[float, ...]]:
    """Rows of time, position and perhaps velocity, in SI. Raises `InputError`."""
    return list(_parse(path, read_text(path), period))


@lru_cache(maxsize=8)  # A fleet may share one file
def _parse(path: Path, text: str, period: float | None) -> list[tuple[float, ...]]:
    delimiter, columns, rows = _layout(path, text.split("\n"))
    if not 1 <= len(rows) <= MAX_POINTS:
        raise InputError(f"{path}: has {len(rows):,} waypoints. Give 1 to {MAX_POINTS:,}")
    texts = [cell for row in rows for c in columns.values() for cell in row.cells[c.place :][:1]]
    mark, points = _decimal_mark(texts, delimiter), []
    for line, cells in rows:
        values = []
        for name, (place, unit) in columns.items():
            try:
                number = _plain(cells[place] if place < len(cells) else "", mark)
                # In a header of capitals, MM is the millimetre.
                unit = unit.lower() if unit.isupper() and unit.startswith("MM") else unit
                number += f" {unit}" if unit and _BARE.fullmatch(number) else ""
                values.append(to_si(number, COLUMNS[name], period))
            except SettingError as error:
                raise InputError(f"{path}:{line}: {name}: {error}") from None
        points.append(tuple(values))
        if fault := out_of_order(points):
            raise InputError(f"{path}:{line}: {fault}")
    return points


def _layout(path: Path, lines: list[str]) -> tuple[str, dict[str, _Column], list[_Row]]:
    """The delimiter is the one that gives a header, or else rows of four or seven numbers."""
    tables = {delimiter: _rows(lines, delimiter) for delimiter in ";\t,| "}
    for delimiter, rows in tables.items():
        for index, header in enumerate(rows[:_TITLE_LINES]):
            if columns := _columns(path, header):
                body = [row for row in rows[index + 1 :] if row.cells != header.cells]
                if body and not any(map(_NUMBER.fullmatch, body[0].cells)):
                    columns = _with_units(columns, body.pop(0).cells)
                _check_widths(path, body, len(header.cells))
                return delimiter, columns, body
    for delimiter, rows in tables.items():
        if rows and len(rows[0].cells) in (4, 7) and all(map(_NUMBER.fullmatch, rows[0].cells)):
            _check_widths(path, rows, len(rows[0].cells))
            return delimiter, dict(zip(COLUMNS, map(_Column, range(len(rows[0].cells))))), rows
    raise InputError(f"{path}: no table of waypoints found. Start it with the line time,x,y,z")


def _rows(lines: list[str], delimiter: str) -> list[_Row]:
    """Without blank rows and comments. A comment above the first row may be the header."""
    rows: list[_Row] = []
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        for read in reader:
            cells = [cell.strip() for cell in read]
            while cells and not cells[-1]:
                cells.pop()
            failed = len(cells) > 3 and _ERROR_CELL.fullmatch(cells[0])
            if cells and cells[0].startswith("#") and not (failed and _NUMBER.fullmatch(cells[1])):
                cells[0] = cells[0].lstrip("# ")
                cells = cells if cells[0] else cells[1:]
                cells = cells if sum(_heading(cell)[0] in COLUMNS for cell in cells) >= 4 else []
            if cells:
                rows.append(_Row(reader.line_num, cells))
    except csv.Error:
        return []
    return rows


def _heading(cell: str) -> tuple[str, str]:
    """The column and the unit in `x`, `X (km)`, `x [km]`, `x/km` or `x_km`."""
    cell = " ".join(cell[:80].split())
    for cut in (len(cell), *(m.start() for m in re.finditer(r"[ _(\[/,]", cell))):
        if name := _NAMES.get(re.sub(r"[ _-]", "", cell[:cut].lower())):
            unit = cell[cut:].strip(" _([/,])").removeprefix("in ")
            if name == "time" or re.fullmatch(r"[^_ ]*|\w+_s", unit):
                return name, re.sub(r"(?i)(?<=m)(ps|_s)$", "/s", unit)
    return "", ""


def _columns(path: Path, header: _Row) -> dict[str, _Column] | None:
    found: dict[str, list[_Column]] = {}
    for place, (name, unit) in enumerate(map(_heading, header.cells)):
        if name:
            found.setdefault(name, []).append(_Column(place, unit))
    if len(found) < 3:
        return None
    wanted = list(COLUMNS)[: 7 if any(name.startswith("v") for name in found) else 4]
    for name in wanted:
        if len(found.get(name, ())) != 1:
            fault = "is given twice. Remove one" if name in found else "is missing. Add it"
            raise InputError(f"{path}:{header.line}: the column {name} {fault}")
    return {name: found[name][0] for name in wanted}


def _with_units(columns: dict[str, _Column], cells: list[str]) -> dict[str, _Column]:
    """A row without numbers under the header holds the units."""
    units = {place: cell.strip("([-])") for place, cell in enumerate(cells)}
    return {name: _Column(c.place, units.get(c.place) or c.unit) for name, c in columns.items()}


def _check_widths(path: Path, rows: list[_Row], width: int) -> None:
    """An extra cell means that a decimal comma has split a number, and shifted the rest."""
    for line, cells in rows:
        if len(cells) > width and any(map(_NUMBER.fullmatch, cells[width:])):
            fix = "Name every column, and use a point for decimals"
            raise InputError(f"{path}:{line}: has {len(cells)} values for {width} columns. {fix}")


def _decimal_mark(texts: list[str], delimiter: str) -> str | None:
    """From the numbers that can be read in one way only. None if 1,234 could be either."""
    marks = set()
    for text in texts:
        grouped = _GROUPED.fullmatch(text)
        if grouped is None:
            marks |= set(text) & {".", ","}
        elif grouped[2]:
            marks.add(grouped[2])
    if len(marks) == 1:
        return marks.pop()
    unsure = delimiter == ";" or any("," in text for text in texts)
    return None if unsure and not marks else "."


def _plain(text: str, mark: str | None) -> str:
    """The number with a decimal point and no separators of thousands."""
    if not text:
        raise SettingError("the value is missing. Fill it in")
    if grouped := _GROUPED.fullmatch(text):
        if mark is None and grouped[1] in ".,":
            fix = "Save the numbers without separators of thousands, and with other than 3 decimals"
            raise SettingError(f"{printable(text)} can be read in two ways. {fix}")
        if grouped[1] != mark:
            text = text.replace(grouped[1], "")
    return text.replace(",", ".") if mark == "," else text
