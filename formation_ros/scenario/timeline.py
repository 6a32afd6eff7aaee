"""The scenario's `timeline`: settings that change at a stated step.

A change that is made during a run becomes one more entry, so the same code checks and flies it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, JsonValue, ValidationError, field_validator

from formation_ros.core.errors import KeyPath, SettingError
from formation_ros.core.rewording import reworded
from formation_ros.core.settings import NotNegative, Section, Surroundings, Time, suggestion
from formation_ros.core.text import printable
from formation_ros.scenario.follower import Follower
from formation_ros.vehicle.sensors import PARTS

_CHANGEABLE = {
    "sensors": tuple(f"{part}_{kind}" for kind in ("noise", "bias") for part in PARTS),
    "actuators": ("max_force", "max_torque", "limit"),
}
_FIXED_IN_A_LAW = ("type", "constraints", "signals", "measure_rates")
_SECTIONS = ("controller", *_CHANGEABLE)


def can_change(key: Sequence[str | int]) -> bool:
    """For a follower's key, such as ("actuators", "max_force")."""
    if len(key) < 2:
        return False
    if key[0] == "controller":
        return key[1] not in _FIXED_IN_A_LAW
    return key[1] in _CHANGEABLE.get(str(key[0]), ())


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


class TimelineEntry(Section):
    at: Annotated[Time, NotNegative]
    craft: Annotated[list[str] | None, BeforeValidator(_listed)] = None  # None: every follower
    set: dict[str, JsonValue]

    @field_validator("set", mode="before")
    @classmethod
    def _changeable(cls, given: Any) -> dict[str, Any]:
        if not isinstance(given, dict) or not given:
            raise SettingError("expected what changes, as in {actuators: {max_force: 20 mN}}")
        tidy: dict[str, Any] = _nested(given)
        for section, values in tidy.items():
            if section not in _SECTIONS:
                fix = suggestion(section, _SECTIONS)
                raise SettingError(f"this cannot change during a run. {fix}", section)
            if not isinstance(values, dict) or not values:
                raise SettingError("give the keys that change. The type stays as it is", section)
            for key in values:
                if not can_change((section, key)):
                    known = _CHANGEABLE.get(section)
                    fix = suggestion(key, known) if known else "Remove it"
                    raise SettingError(f"this cannot change during a run. {fix}", section, key)
        return tidy


class Change(NamedTuple):
    """What one entry does to one follower."""

    step: int
    entry: int
    follower: int
    settings: Follower  # From this step on
    sections: frozenset[str]


def resolve(
    timeline: list[TimelineEntry], followers: list[Follower], dt: float, period: float | None
) -> list[Change]:
    """Earliest first. It restates each entry's values in SI. Raises `SettingError`."""
    index = {follower.name: place for place, follower in enumerate(followers)}
    steps = [math.ceil(entry.at / dt * (1.0 - 1e-12)) for entry in timeline]
    current, changes = list(followers), []
    set_by: dict[tuple[int, int, KeyPath], int] = {}
    for number in sorted(range(len(timeline)), key=steps.__getitem__):
        entry, step = timeline[number], steps[number]
        for place in _chosen(entry, index, number):
            try:
                for key in _leaves(entry.set):
                    if (other := set_by.setdefault((step, place, key), number)) != number:
                        message = f"entry {other} sets it too, for {current[place].name} at the"
                        raise SettingError(f"{message} same step. Remove one", *key)
                current[place] = _changed(current[place], entry, period)
                _refuse_what_cannot_follow(followers[place], current[place], entry)
            except SettingError as error:
                raise SettingError(str(error), "timeline", number, "set", *error.key) from None
            changes.append(Change(step, number, place, current[place], frozenset(entry.set)))
    return changes


def _chosen(entry: TimelineEntry, index: dict[str, int], number: int) -> list[int]:
    if entry.craft == []:
        message = "no follower is listed. Name one, or remove the key to mean all"
        raise SettingError(message, "timeline", number, "craft")
    for name in entry.craft or ():
        if name not in index:
            message = f"no follower is called {printable(name)}. {suggestion(name, index)}"
            raise SettingError(message, "timeline", number, "craft")
    return [index[name] for name in dict.fromkeys(entry.craft or index)]


def _changed(follower: Follower, entry: TimelineEntry, period: float | None) -> Follower:
    old = follower.model_dump(mode="json", include=set(entry.set))
    given = {**dict(follower), **_merged(old, entry.set)}
    for key, value in follower.model_dump(mode="json", exclude=set(entry.set)).items():
        if not isinstance(given[key], Section):  # A section that is left alone is valid already
            given[key] = value
    try:
        new = Follower.model_validate(given, context=Surroundings(period))
    except ValidationError as error:
        path, message = reworded(error.errors()[0])
        raise SettingError(f"for {follower.name}, {message}", *path) from None
    entry.set = _picked(entry.set, new.model_dump(mode="json", include=set(entry.set)))
    return new


def _refuse_what_cannot_follow(first: Follower, new: Follower, entry: TimelineEntry) -> None:
    if getattr(new.controller, "gains", None) == "auto":
        raise SettingError("auto is worked out before the run. Give numbers", "controller", "gains")
    if new.controller.signal_names != first.controller.signal_names:
        message = "this would add or remove a part of the law. Turn it on or off from the start"
        raise SettingError(message, "controller")
    if "controller" in entry.set and new.controller.type == "external":
        raise SettingError(f"{new.name} has an external controller. Leave it out", "controller")
    if "actuators" in entry.set and new.plant.type == "basilisk":
        message = f"{new.name} has a Basilisk plant, whose limits are fixed. Leave it out"
        raise SettingError(message, "actuators")
    if new.plant.is_hardware:
        before, after = first.actuators.limits(), new.actuators.limits()
        raised = after.max_force > before.max_force or after.max_torque > before.max_torque
        if raised or after.per_axis > before.per_axis:
            message = f"the driver of {new.name} keeps the limits that it started with"
            raise SettingError(f"{message}. Stay within them", "actuators")


def _nested(given: Any, own_keys: bool = False) -> Any:
    """With dotted keys spelled out, and in lower case but for those of a user's class."""
    if not isinstance(given, dict) or own_keys:
        return given
    result: dict[str, Any] = {}
    for key, value in given.items():
        first, dot, rest = str(key).partition(".")
        first = first.lower()
        inner = _nested({rest: value} if dot else value, first == "parameters")
        result = _merged(result, {first: inner})
    return result


def _merged(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return {**old, **{key: _merged(old.get(key), value) for key, value in new.items()}}


def _picked(keys: Any, values: Any) -> Any:
    if not (isinstance(keys, dict) and isinstance(values, dict)):
        return values
    return {key: _picked(inner, values[key]) for key, inner in keys.items()}


def _leaves(values: Any, path: KeyPath = ()) -> Iterator[KeyPath]:
    if not isinstance(values, dict):
        yield path
        return
    for key, value in values.items():
        yield from _leaves(value, (*path, key))
