"""From a file to a valid `Scenario`, with every error traced to its line."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from formation_ros.core.errors import InputError, KeyPath, SettingError
from formation_ros.core.settings import Surroundings
from formation_ros.core.text import printable, read_text
from formation_ros.scenario.bundled import find_scenario
from formation_ros.scenario.document import MAX_FOLLOWERS, Document, dotted, lower, parse
from formation_ros.scenario.overrides import assigned, get, merged, parse_override
from formation_ros.scenario.schema import VERSION, Scenario
from formation_ros.scenario.world import World

Overrides = Mapping[str, Any] | Iterable[str]
_MAX_ERRORS = 10
_ORBIT_FILES = ("tle", "omm", "oem")


@dataclass
class Source:
    """A scenario as the user wrote it, overrides included."""

    name: str
    document: Document
    folder: Path
    overridden: list[KeyPath] = field(default_factory=list)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn errors about settings into an `InputError` that names file, line and key."""
        try:
            yield
        except SettingError as error:
            raise InputError(self._locate(error.key, str(error))) from None
        except ValidationError as error:
            found = dict.fromkeys(self._locate(*_reword(e)) for e in error.errors()[:200])
            raise InputError("\n".join(list(found)[:_MAX_ERRORS])) from None

    def _locate(self, key: KeyPath, message: str) -> str:
        if get(self.document.data, "generate"):
            from formation_ros.scenario.generate import written_at

            key = written_at(self.document.data, key)
        lines, path = self.document.lines, lower(key)
        shared = ("defaults", *path[2:]) if path[:1] == ("followers",) and len(path) > 2 else None

        def known(candidate: KeyPath) -> int:
            """How many leading parts of a path are in the file."""
            return next((n for n in range(len(candidate), 0, -1) if candidate[:n] in lines), 0)

        for given in self.overridden:
            if path[: len(given)] == given or (given[: len(path)] == path and path not in lines):
                return f"{self.document.source}: --set {dotted(key)}: {message}"
            if shared and shared[: len(given)] == given and path not in lines:
                return f"{self.document.source}: --set {dotted(shared)}: {message}"
        if shared and known(shared) - 1 > max(known(path) - 2, 0):
            path, key = shared, ("defaults", *key[2:])
        line = lines.get(path[: known(path)], 1)
        return str(self.document.error(line, f"{dotted(key)}: {message}" if key else message))

    def validate(self) -> Scenario:
        with self.explained():
            return validate(self.document.data, self.folder)


def read_source(scenario: str | Path, overrides: Overrides = ()) -> Source:
    """`overrides` are `KEY=VALUE` texts, or values by dotted key."""
    path = find_scenario(scenario)
    name = path.absolute().parent.name if path.name == "scenario.yaml" else path.stem
    return source_from_text(read_text(path), str(path), overrides, path.parent, name)


def source_from_text(
    text: str, label: str, overrides: Overrides = (), folder: Path = Path(), name: str = "run"
) -> Source:
    source = Source(name, parse(text, label), folder)
    if not isinstance(source.document.data, dict):
        fix = "It needs keys such as duration, leader and followers; `formation list` has examples"
        raise source.document.error(1, f"not a scenario. {fix}")
    pairs = overrides.items() if isinstance(overrides, Mapping) else map(parse_override, overrides)
    for key, value in pairs:
        source.document.data, paths = assigned(source.document.data, key, value)
        source.overridden += paths
    return source


def load_scenario(scenario: str | Path, overrides: Overrides = ()) -> Scenario:
    return read_source(scenario, overrides).validate()


def validate(written: dict[str, Any], folder: Path = Path()) -> Scenario:
    """Expand and check a scenario's plain values. Raises `SettingError` or `ValidationError`."""
    data = {str(key).lower(): value for key, value in written.items()}
    if data.get("version", VERSION) not in (VERSION, str(VERSION)):
        given = printable(data["version"])
        message = f"this release reads version {VERSION}, not {given}. Upgrade formation_ros"
        raise SettingError(message, "version")
    if "generate" in data:
        from formation_ros.scenario.generate import generate_followers

        data = generate_followers(data)
    followers, defaults = data.get("followers"), data.pop("defaults", None) or {}
    if not isinstance(followers, list) or not 1 <= len(followers) <= MAX_FOLLOWERS:
        raise SettingError(f"give a list of 1 to {MAX_FOLLOWERS} followers", "followers")
    if not isinstance(defaults, dict):
        raise SettingError("expected follower keys, such as mass: 10 kg", "defaults")
    data["followers"] = [merged(defaults, follower) for follower in followers]
    starts = [get(data.get("leader"), "orbit"), *(get(f, "start") for f in data["followers"])]
    if any(str(key).lower() in _ORBIT_FILES for s in starts if isinstance(s, dict) for key in s):
        from formation_ros.scenario.real_orbits import resolve_orbit_files

        data = resolve_orbit_files(data, folder)
    world = World.model_validate({key: data[key] for key in World.model_fields if key in data})
    scenario = Scenario.model_validate(data, context=Surroundings(world.period, folder))
    if any(getattr(f.guidance, "from_start", False) for f in scenario.followers):
        from formation_ros.scenario.helix_start import fit_helices

        fit_helices(scenario)
    if any(getattr(f.controller, "gains", None) == "auto" for f in scenario.followers):
        from formation_ros.scenario.adaptive_guarantees import choose_gains

        choose_gains(scenario)
    return scenario


def _reword(error: Any) -> tuple[KeyPath, str]:
    key, details = tuple(error["loc"]), error.get("ctx", {})
    if isinstance(details.get("error"), SettingError):
        return (*key, *details["error"].key), str(details["error"])
    if error["type"] == "missing":
        return key, "this key is missing. Add it"
    wanted = error["msg"].replace("Input should be", "must be").replace("a valid ", "a ")
    wanted = wanted.replace("a integer", "an integer").partition(", unable")[0]
    return key, f"{wanted}, not {printable(error['input'])}"
