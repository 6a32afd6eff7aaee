"""CCSDS Orbit Ephemeris Messages, as KVN or XML."""

from __future__ import annotations

from collections.abc import Iterator

from formation_ros.core.text import printable
from formation_ros.scenario.orbit_files.common import (
    STATE_KEYS,
    Fields,
    OrbitFileError,
    content_lines,
    label,
    number,
    tag,
    xml_segments,
)
from formation_ros.scenario.orbit_files.ephemeris import Segment


def read_oem(text: str) -> list[Segment]:
    segments = list(_xml(text) if text.lstrip()[:1] == "<" else _kvn(text))
    return [segment for segment in segments if segment.labels or segment.fault]


def _kvn(text: str) -> Iterator[Segment]:
    segment, block, opened = None, None, ""
    for where, line in content_lines(text):
        word = line.upper()
        if block and word == f"{block}_STOP":
            block = None
        elif word in ("META_START", "COVARIANCE_START"):
            if block:
                break
            block, opened = word.removesuffix("_START"), where
            if block == "META":
                segment = Segment(Fields(where))
                yield segment
        elif block == "META" and segment:
            key, equals, value = line.partition("=")
            if not equals:
                break
            segment.fields.add(key, value, where)
        elif word.startswith("CCSDS_OEM_VERS"):  # Files joined end to end
            segment = None
        elif segment and not block:
            with segment.fields.keeping_fault():
                _add_line(segment, line.split(), where)
    if block:
        raise OrbitFileError(f"{block}_START is not closed. Add {block}_STOP", opened)


def _add_line(segment: Segment, words: list[str], where: str) -> None:
    if len(words) not in (7, 10):
        wanted = "expected a time and 6 numbers, or 9 with the acceleration"
        raise OrbitFileError(f"{wanted}, not {printable(' '.join(words))}", where)
    when = label(words[0], "the first value", where)
    segment.add(when, [number(word, key, where) for key, word in zip(STATE_KEYS, words[1:])], where)


def _xml(text: str) -> Iterator[Segment]:
    for where, elements in xml_segments(text):
        segment, count = Segment(Fields(where)), 0
        for name, element in elements:
            if name == "METADATA":
                for child in element:
                    segment.fields.add(tag(child), child.text or "")
            elif name == "STATEVECTOR":
                count += 1
                state = Fields(f"{where}, state {count}")
                for child in element:
                    state.add_element(tag(child), child)
                with segment.fields.keeping_fault():
                    when = label(state.text("EPOCH"), "EPOCH", state.where)
                    segment.add(when, state.state(), state.where)
        yield segment
