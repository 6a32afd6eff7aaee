"""Replaces the orbit files that a scenario names by inertial states at one epoch."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from formation_ros.astro.elements import Elements
from formation_ros.astro.environment import EnvironmentSettings
from formation_ros.astro.orientation import icrf_to_inertial
from formation_ros.astro.timescales import from_datetime, to_datetime
from formation_ros.core.dates import to_utc
from formation_ros.core.errors import InputError, KeyPath, SettingError
from formation_ros.core.text import printable, read_text
from formation_ros.kernels.struct import Array
from formation_ros.scenario.orbit_files import KEYS
from formation_ros.scenario.orbit_files.choosing import choose
from formation_ros.scenario.orbit_files.coasting import Coast
from formation_ros.scenario.orbit_files.common import OrbitFileError
from formation_ros.scenario.orbit_files.element_set import ElementSet
from formation_ros.scenario.orbit_files.ephemeris import Segment, check_centre
from formation_ros.scenario.orbit_files.formats import Records, read_records
from formation_ros.scenario.orbit_files.opm import OneState
from formation_ros.scenario.overrides import find_key, get
from formation_ros.scenario.world import World

MAX_BYTES = 64 * 2**20
_REPLACED = ("position", "velocity", "frame", "altitude", *Elements._fields)
_SLACK = 1000  # ns by which rounding can move the epoch past the end of an ephemeris


@dataclass
class _Use:
    """A section of the scenario that names a file."""

    section: dict[Any, Any]
    key: KeyPath
    label: str
    sets: list[ElementSet] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)
    singles: list[OneState] = field(default_factory=list)

    @contextmanager
    def explained(self, key: str | None = None) -> Iterator[None]:
        try:
            yield
        except OrbitFileError as error:
            place = (*self.key[:-1], key) if key else self.key
            raise SettingError(f"{self.label}: {error}", *place) from None

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.label}: {message}", RuntimeWarning, stacklevel=2)

    def state_at(self, epoch: datetime, environment: EnvironmentSettings) -> Array:
        """Position and velocity on the run's inertial axes, as rows."""
        instant, body = from_datetime(epoch), environment.central
        if self.sets:
            check_centre("earth", body)
            return self._nearest_set(instant).state_at(instant)
        from_icrf = icrf_to_inertial(body.name, epoch).T
        if not self.singles:
            return self._covering(instant).state_at(instant, body, self.warn) @ from_icrf
        one = min(self.singles, key=lambda single: abs(single.span()[0] - instant))
        state = one.state_at(one.span()[0], body, self.warn) @ from_icrf
        j2 = 0.0 if environment.gravity == "point_mass" else body.j2
        return one.carried(state, instant, Coast(body._replace(mu=environment.mu), j2), self.warn)

    def _nearest_set(self, instant: int) -> ElementSet:
        nearest = min(self.sets, key=lambda s: abs(s.epoch - instant))
        for other in self.sets:
            alike = replace(other, where=nearest.where, names=nearest.names) == nearest
            if other.epoch == nearest.epoch and not alike:
                both = f"{nearest.where} and {other.where} give other elements for one time"
                self.warn(f"{both}. The first is used. If they are two craft, name each")
        return nearest

    def _covering(self, instant: int) -> Segment:
        spans = [segment.span() for segment in self.segments]
        # Where two segments meet, the later one has the state after the manoeuvre.
        fits = [(a, n) for n, (a, b) in enumerate(spans) if a <= instant <= b + _SLACK]
        if fits:
            return self.segments[max(fits)[1]]
        shown = ", ".join(f"{_iso(a)} to {_iso(b)}" for a, b in spans[:4])
        raise OrbitFileError(
            f"it has no state at the epoch, {_iso(instant)}. It covers {shown}"
            f"{', ...' if len(spans) > 4 else ''}. Set `epoch` to a time that every file covers"
        )


def resolve_orbit_files(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A copy of a scenario's plain values that needs no file. Raises `SettingError`."""
    data = {**data, "followers": list(data["followers"])}
    read: dict[tuple[str, str], Records] = {}
    holders: list[tuple[Any, Any, str]] = [(data, "leader", "orbit")]
    holders += [(data["followers"], index, "start") for index in range(len(data["followers"]))]
    uses = []
    for parent, place, key in holders:
        owner = get(data, "leader") if place == "leader" else parent[place]
        section = get(owner, key)
        if not isinstance(section, dict):
            continue
        # A null takes back an inherited file.
        unset = [find_key(section, k) for k in (*KEYS, "object") if get(section, k) is None]
        section = {k: value for k, value in section.items() if k not in unset}
        parent[place] = {**owner, find_key(owner, key): section}
        if any(get(section, kind) is not None for kind in KEYS):
            path = ("leader", key) if place == "leader" else ("followers", place, key)
            uses.append(_open(section, path, str(get(owner, "name") or "leader"), folder, read))
    if not uses:
        return data
    epoch = _default_epoch(uses) if data.get("epoch") is None else _stated_epoch(data["epoch"])
    environment = World.model_validate({"environment": data.get("environment")}).environment
    for use in uses:
        with use.explained():
            position, velocity = use.state_at(epoch, environment).tolist()
        use.section.update(position=position, velocity=velocity)
        if use.key[0] == "followers":
            use.section["frame"] = "inertial"
    return {**data, "epoch": epoch.isoformat()}


def _open(
    section: dict[Any, Any],
    path: KeyPath,
    own_name: str,
    folder: Path,
    read: dict[tuple[str, str], Records],
) -> _Use:
    """Takes the keys that name the file out of `section`."""
    given = {key: section.pop(find_key(section, key), None) for key in (*KEYS, *_REPLACED)}
    kind, *others = (key for key, value in given.items() if value is not None)
    if others and (others, str(given["frame"]).lower()) != (["frame"], "inertial"):
        raise SettingError(f"the {kind} file fixes the orbit already. Remove it", *path, others[0])
    name, wanted = given[kind], section.pop(find_key(section, "object"), None)
    if not isinstance(name, str | Path):
        raise SettingError(f"expected the name of a file, not {printable(name)}", *path, kind)
    name, inline = str(name), "\n" in str(name).strip()
    file = folder / os.path.expanduser(name)
    use = _Use(section, (*path, kind), "the text given" if inline else str(file))
    with use.explained():
        if (kind, name) not in read:
            try:
                read[kind, name] = read_records(
                    kind, name if inline else read_text(file, MAX_BYTES)
                )
            except InputError as error:
                raise SettingError(str(error), *use.key) from None
    with use.explained(None if wanted is None else "object"):
        records = choose(read[kind, name], None if wanted is None else str(wanted), own_name)
    use.sets = [record for record in records if isinstance(record, ElementSet)]
    use.segments = [record for record in records if type(record) is Segment]
    use.singles = [record for record in records if isinstance(record, OneState)]
    return use


def _default_epoch(uses: list[_Use]) -> datetime:
    """When the last ephemeris begins; with none, the newest OPM, or else element set."""
    starts, states = [], []
    for use in uses:
        with use.explained():
            starts += [min(s.span()[0] for s in use.segments)] if use.segments else []
            states += [single.span()[0] for single in use.singles]
    return to_datetime(max(starts or states or [one.epoch for one in uses[0].sets]))


def _stated_epoch(given: Any) -> datetime:
    try:
        epoch = to_utc(given)
    except SettingError as error:
        raise SettingError(str(error), "epoch") from None
    if not 1900 < epoch.year < 2200:
        raise SettingError("no orbit file covers this year. Remove it to use the file's", "epoch")
    return epoch


def _iso(instant: int) -> str:
    return to_datetime(instant).isoformat().replace("+00:00", "Z")
