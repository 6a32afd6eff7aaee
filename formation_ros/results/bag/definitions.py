"""Message definitions and type hashes, from the files that each message package installs."""

import importlib.util
import json
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from formation_ros.core.errors import RunError


class Definition(NamedTuple):
    text: str  # The `ros2msg` encoding: the type's own file, then those of the types it uses
    type_hash: str  # RIHS01_...


@cache
def definition(type_name: str) -> Definition:
    """Look up a type such as `std_msgs/msg/String`."""
    hashes = {
        entry["type_name"]: entry["hash_string"]
        for entry in json.loads(_read(type_name, ".json"))["type_hashes"]
    }
    text = _read(type_name, ".msg")
    for used in sorted(hashes.keys() - {type_name}):
        text += f"\n{'=' * 80}\nMSG: {used.replace('/msg/', '/')}\n{_read(used, '.msg')}"
    return Definition(text, hashes[type_name])


def _read(type_name: str, suffix: str) -> str:
    package = type_name.partition("/")[0]
    for prefix in _prefixes(package):
        path = prefix / "share" / (type_name + suffix)
        if path.is_file():
            return path.read_text(encoding="utf-8")
    raise RunError(
        f"cannot record {type_name}: share/{type_name}{suffix} is not installed. "
        f"Install {package}, or source the workspace that holds it"
    )


def _prefixes(package: str) -> Iterator[Path]:
    # Python's own choice comes first: the definition must match the code that publishes.
    try:
        spec = importlib.util.find_spec(f"{package}.msg")
    except ImportError:
        spec = None
    if spec is not None and spec.origin:
        yield from Path(spec.origin).parents
    yield from map(Path, filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)))
    yield Path(sys.prefix)
