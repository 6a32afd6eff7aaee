"""The settings outside the source that decide what machine code a kernel becomes."""

from __future__ import annotations

import importlib.util
import os
import sys
from functools import cache
from pathlib import Path

_WITHOUT_EFFECT = (
    "NUMBA_CACHE_DIR",
    "NUMBA_DISABLE_JIT",
    "NUMBA_NUM_THREADS",
    "NUMBA_THREADING_LAYER",
)


def interpreting() -> bool:
    """Whether kernels run as plain Python."""
    values = (os.environ.get(name, "") for name in ("FORMATION_INTERPRET", "NUMBA_DISABLE_JIT"))
    return any(value.strip().lower() not in ("", "0", "false", "no", "off") for value in values)


def stated_options() -> list[tuple[str, str]]:
    """What the user has told Numba, in variables or in its file."""
    stated = [(k, v) for k, v in os.environ.items() if k.startswith("NUMBA_")]
    stated.append(("file", _text(Path(".numba_config.yaml"))))
    return sorted(pair for pair in stated if pair[1] and pair[0] not in _WITHOUT_EFFECT)


@cache
def compiler_version() -> tuple[str, str]:
    """Found without importing Numba, which takes a second."""
    found = importlib.util.find_spec("numba")
    version = _text(Path(found.origin).with_name("_version.py")) if found and found.origin else ""
    return sys.implementation.cache_tag, version


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
