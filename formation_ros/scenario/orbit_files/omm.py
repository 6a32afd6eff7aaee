"""CCSDS Orbit Mean-elements Messages, as KVN, XML, JSON or CSV."""

import csv
import json
import re
from collections.abc import Iterator

from formation_ros.scenario.orbit_files.common import Fields, OrbitFileError, Unreadable
from formation_ros.scenario.orbit_files.element_set import ElementSet
from formation_ros.scenario.orbit_files.messages import kvn_records, xml_records


def read_omm(text: str) -> list[ElementSet | Unreadable]:
    first = text.lstrip()[:1]
    if first == "<":
        records = xml_records(text)
    elif first in ("[", "{"):
        records = _json(text)
    elif re.search(r"^[ \t]*(EPOCH|CCSDS_OMM_VERS)[ \t]*=", text, re.IGNORECASE | re.MULTILINE):
        records = kvn_records(text)
    else:
        records = _csv(text)
    return [_read(record) for record in records]


def _read(fields: Fields) -> ElementSet | Unreadable:
    try:
        return Unreadable(fields.names(), fields.fault) if fields.fault else _element_set(fields)
    except OrbitFileError as error:
        return Unreadable(fields.names(), error)


def _element_set(fields: Fields) -> ElementSet:
    # JSON and CSV leave these out, as they are the same for every element set.
    fields.word("CENTER_NAME", ["EARTH"], "EARTH")
    fields.word("MEAN_ELEMENT_THEORY", ["SGP4", "SGP/SGP4", "SDP4"], "SGP4")
    fields.word("REF_FRAME", ["TEME"], "TEME")
    return ElementSet(
        where=fields.where,
        names=fields.names(),
        epoch=fields.instant("EPOCH", fields.time_system("UTC")),
        ephemeris_type=int(fields.number("EPHEMERIS_TYPE", "0")),
        mean_motion=fields.number("MEAN_MOTION"),
        eccentricity=fields.number("ECCENTRICITY"),
        inclination=fields.number("INCLINATION"),
        raan=fields.number("RA_OF_ASC_NODE"),
        argument_of_perigee=fields.number("ARG_OF_PERICENTER"),
        mean_anomaly=fields.number("MEAN_ANOMALY"),
        bstar=fields.number("BSTAR"),
    )


def _json(text: str) -> Iterator[Fields]:
    try:
        data = json.loads(text.strip(), parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise OrbitFileError(f"not valid JSON ({error}). Download it again") from None
    for count, record in enumerate(data if isinstance(data, list) else [data], 1):
        fields = Fields(f"record {count}")
        if not isinstance(record, dict):
            raise OrbitFileError("expected keywords such as EPOCH", fields.where)
        for key, value in record.items():
            fields.add(key, "" if value is None else str(value))
        yield fields


def _csv(text: str) -> Iterator[Fields]:
    lines = text.split("\n")
    top = next((n for n, line in enumerate(lines) if "ECCENTRICITY" in line.upper()), None)
    if top is None:
        return
    delimiter = max(",;\t|", key=lines[top].count)
    rows = csv.reader(lines[top:], delimiter=delimiter, skipinitialspace=True)
    try:
        header = next(rows)
        for row in rows:
            if not "".join(row).strip() or row[0].startswith("#") or row == header:
                continue
            fields = Fields(f"line {top + rows.line_num}")
            if "".join(row[len(header) :] + header[len(row) :]).strip():
                message = f"{len(row)} values under {len(header)} headings. Check its commas"
                fields.fault = OrbitFileError(message, fields.where)
            for key, value in zip(header, row, strict=False):
                # No element reaches a thousand, so a comma in one is a decimal comma.
                decimal = re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", value.strip())
                fields.add(key, value.replace(",", ".") if decimal else value)
            yield fields
    except csv.Error as error:
        raise OrbitFileError(f"not valid CSV ({error})", f"line {top + rows.line_num}") from None
