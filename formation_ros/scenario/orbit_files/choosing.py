"""Picks one object's records out of a file that may hold many."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Protocol, TypeVar

from formation_ros.core.text import printable
from formation_ros.scenario.orbit_files.common import (
    Names,
    OrbitFileError,
    catalogue_number,
    designator,
)


class Record(Protocol):
    @property
    def names(self) -> Names: ...

    @property
    def fault(self) -> OrbitFileError | None: ...


R = TypeVar("R", bound=Record)


def choose(records: Sequence[R], wanted: str | None, own_name: str) -> list[R]:
    """The records of the object asked for; else of the only one, or the one called `own_name`.

    A fault is raised only if it is in one of them.
    """
    named = [(record.names, record) for record in records]
    every = list(dict.fromkeys(names for names, _ in named))
    found = _called(own_name if wanted is None else wanted, every)
    objects = _objects(found or every, named)
    faults = [record.fault for record in records if record.fault]
    if len(objects) == 1 and (found or wanted is None):
        chosen = {*(found or every), *_nameless(objects[0], every)}
        own = [record for names, record in named if names in chosen]
        for record in own:
            if record.fault:
                raise record.fault
        return own
    if faults and wanted is None and not found:
        raise faults[0]
    listed = [" / ".join([*filter(None, names)][:2]) for names in objects]
    shown = ", ".join(map(printable, listed[:8])) + (", ..." if len(listed) > 8 else "")
    if wanted is not None and not found:
        damage = f". It is damaged at {faults[0]}" if faults else ""
        raise OrbitFileError(f"it has no object {printable(wanted)}. It has {shown}{damage}")
    fix = "Set `object` to a name or a catalogue number that only one of them has"
    raise OrbitFileError(f"{len(objects)} objects fit: {shown}. {fix}")


def _called(wanted: str, every: list[Names]) -> list[Names]:
    """A name comes before a number, which craft share before they are catalogued."""
    plain, number = _plain(wanted), _plain(catalogue_number(wanted))
    launch = _plain(designator(wanted) or wanted)
    tests: list[Callable[[Names], object]] = [
        lambda names: names.name and names.name.casefold() == wanted.strip().casefold(),
        lambda names: names.name and _plain(names.name) == plain,
        lambda names: names.catalogue_number and _plain(names.catalogue_number) == number,
        lambda names: names.designator and _plain(names.designator) in (plain, launch),
    ]
    return next((found for fits in tests if (found := list(filter(fits, every)))), [])


def _objects(candidates: list[Names], named: Sequence[tuple[Names, Record]]) -> list[Names]:
    """One of the candidates for each object that is among them."""
    by_number: dict[object, list[Names]] = {}
    for names in candidates:
        key = _plain(names.catalogue_number) or (names.name.casefold(), _plain(names.designator))
        by_number.setdefault(key, []).append(names)
    objects = []
    for group in by_number.values():
        distinct = list({names.name.casefold(): names for names in group if names.name}.values())
        objects += distinct if distinct[1:] and not _renamed(distinct, named) else group[-1:]
    return objects


def _renamed(group: list[Names], named: Sequence[tuple[Names, Record]]) -> bool:
    """Whether these names of one number are of one launched object, and never at one time."""
    if re.fullmatch(r"99\d\d\d", group[0].catalogue_number):  # In use before launch
        return False
    dated = {(names, getattr(record, "epoch", None)) for names, record in named if names in group}
    launches = {_plain(names.designator) for names in group}
    return len({epoch for _, epoch in dated}) == len(dated) and len(launches - {""}) == 1


def _nameless(chosen: Names, every: list[Names]) -> list[Names]:
    """Element sets without a name line belong to the one name that their number has."""
    number = _plain(chosen.catalogue_number)
    same = [names for names in every if number and _plain(names.catalogue_number) == number]
    return same if len({names.name.casefold() for names in same} - {""}) == 1 else []


@lru_cache(maxsize=2**17)  # A fleet searches one catalogue many times
def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold().lstrip("0")
