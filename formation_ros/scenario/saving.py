"""Writes a scenario back as YAML, in SI and with every default stated."""

import hashlib
import io
import json
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.tag import Tag

from formation_ros.scenario.schema import Scenario

_FIRST = ("version", "description", "duration", "step", "seed", "epoch")
_TEXT = Tag(suffix="tag:yaml.org,2002:str")
_SPELLED_OUT = 16  # Followers; in larger fleets, the rest state only how they differ from the first


def to_data(scenario: Scenario) -> dict[str, Any]:
    """Plain values, which validate to the same scenario."""
    data = scenario.model_dump(mode="json")
    return {key: data[key] for key in (*_FIRST, *data)}


def to_yaml(scenario: Scenario) -> str:
    return data_to_yaml(to_data(scenario))


def data_to_yaml(data: dict[str, Any]) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width = 2**30  # A section to a line
    yaml.indent(sequence=4, offset=2)
    yaml.emit(_document(data), text)
    return text.getvalue().replace("\u00a0", "\\_")  # A bare one would be read back as a space


def scenario_hash(scenario: Scenario) -> str:
    return hashlib.sha256(json.dumps(to_data(scenario)).encode()).hexdigest()


def _document(data: dict[str, Any]) -> Iterator[events.Event]:
    """As events, which set the style of each part and spare the library a tree of nodes."""
    followers = data.pop("followers")
    yield from (events.StreamStartEvent(), events.DocumentStartEvent(), _mapping())
    yield from _pairs(data)
    yield from (_plain("followers"), events.SequenceStartEvent(None, None, True, flow_style=False))
    yield from _fleet(followers)
    yield from (events.SequenceEndEvent(), events.MappingEndEvent())
    yield from (events.DocumentEndEvent(), events.StreamEndEvent())


def _fleet(followers: list[dict[str, Any]]) -> Iterator[events.Event]:
    first, is_large = followers[0], len(followers) > _SPELLED_OUT
    written = {key: repr(value) for key, value in first.items()}  # == takes -0.0 for 0.0
    anchors: dict[str, str] = {}
    for follower in followers:
        yield _mapping("first" if is_large and follower is first else None)
        if not is_large or follower is first:
            yield from _pairs(follower)
        else:
            yield from (_plain("<<"), events.AliasEvent("first"))
            for key, value in follower.items():
                if (text := repr(value)) in anchors and text != written[key]:
                    yield from (_plain(key), events.AliasEvent(anchors[text]))
                elif text != written[key]:
                    if isinstance(value, dict):
                        anchors[text] = f"{key}{len(anchors)}"
                    yield from (_plain(key), *_value(value, anchors.get(text)))
        yield events.MappingEndEvent()


def _pairs(mapping: dict[str, Any]) -> Iterator[events.Event]:
    for key, value in mapping.items():
        yield from [_plain(key)] if key.isascii() and key.isidentifier() else _value(key)
        yield from _value(value)


def _value(value: Any, anchor: str | None = None) -> Iterator[events.Event]:
    if isinstance(value, dict):
        yield from (_mapping(anchor, flow=True), *_pairs(value), events.MappingEndEvent())
    elif isinstance(value, list):
        yield events.SequenceStartEvent(None, None, True, flow_style=True)
        for item in value:
            yield from _value(item)
        yield events.SequenceEndEvent()
    elif isinstance(value, str):
        yield events.ScalarEvent(None, _TEXT, (False, True, True), value, style='"')
    elif isinstance(value, float):  # With a point, YAML 1.1 readers take 5.0e-06 for a number too
        yield _plain(repr(value) if "." in repr(value) else repr(value).replace("e", ".0e"))
    else:
        yield _plain(json.dumps(value))


def _mapping(anchor: str | None = None, flow: bool = False) -> events.Event:
    return events.MappingStartEvent(anchor, None, True, flow_style=flow)


def _plain(text: str) -> events.Event:
    return events.ScalarEvent(None, None, (True, False, True), text)
