"""Splits CCSDS messages that are lists of keywords, as an OMM and an OPM are, into records."""

from collections.abc import Iterator

from formation_ros.core.text import printable
from formation_ros.scenario.orbit_files.common import (
    Fields,
    OrbitFileError,
    content_lines,
    xml_segments,
)

_FIRST_KEYS = ("CCSDS_OMM_VERS", "CCSDS_OPM_VERS", "OBJECT_NAME")


def kvn_records(text: str) -> Iterator[Fields]:
    fields = None
    for where, line in content_lines(text):
        key, equals, value = line.partition("=")
        key = key.strip().upper()
        if fields and key in fields.values and key in _FIRST_KEYS:
            yield fields
            fields = None
        fields = fields or Fields(where)
        with fields.keeping_fault():
            if not equals:
                raise OrbitFileError(f"expected KEYWORD = value, not {printable(line)}", where)
            if (key := _numbered(key, fields)) in fields.values:
                raise OrbitFileError(f"{printable(key)} is given twice. Remove one", where)
            fields.add(key, value, where)
    if fields:
        yield fields


def xml_records(text: str) -> Iterator[Fields]:
    for where, elements in xml_segments(text):
        fields = Fields(where)
        for name, element in elements:
            fields.add_element(_numbered(name, fields), element)
        yield fields


def _numbered(key: str, fields: Fields) -> str:
    """The keywords of a manoeuvre come once for each."""
    return f"{key}_{len(fields.values)}" if key.startswith("MAN_") and key in fields.values else key
