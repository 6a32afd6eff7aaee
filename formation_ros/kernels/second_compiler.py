"""Shortens a first run by compiling its kernels from both ends of the list, on two cores."""

from __future__ import annotations

import importlib
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from formation_ros.core.lifetime import LAUNCHER_PID, command_for, die_with_launcher
from formation_ros.kernels.compiler.options import interpreting
from formation_ros.kernels.kernel import Call, Calls, flattened

_WORTH_IT = 8  # Kernels; a second process first compiles again what they share


@contextmanager
def second_compiler(calls: Calls) -> Iterator[None]:
    """Build the `Program` inside. The cache passes the results on, and its locks share the work."""
    kernels = dict.fromkeys(call.kernel for call in flattened(calls) if isinstance(call, Call))
    missing = [] if interpreting() else [k.function for k in kernels if not k.is_cached]
    if len(missing) < _WORTH_IT or len(os.sched_getaffinity(0)) < 2:
        yield
        return
    with subprocess.Popen(
        [*command_for(__name__), *(f"{f.__module__}:{f.__name__}" for f in missing[::-1])],
        env={**os.environ, LAUNCHER_PID: str(os.getpid())},
        stderr=subprocess.DEVNULL,  # Whatever fails there is tried again here
    ) as process:
        try:
            yield
        finally:
            process.kill()


def main() -> None:
    die_with_launcher()
    for module, name in (word.split(":") for word in sys.argv[1:]):
        assert getattr(importlib.import_module(module), name).address
