"""What the cases share: the form of a figure, and ways to time a command."""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

# A child's own getrusage would count the memory of the process that started it.
_FORMATION = """
import sys
from formation_ros.cli.main import main
code = main()
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
sys.exit(code)
"""


class Figure(NamedTuple):
    case: str
    measured: float
    target: float | None  # None for a figure that is only reported
    higher_is_better: bool
    detail: str

    @property
    def met(self) -> bool:
        if self.target is None:
            return True
        return (
            self.measured >= self.target if self.higher_is_better else self.measured <= self.target
        )


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float  # Its worker processes included
    peak_mb: float
    summary: dict[str, Any]  # Empty for a command that writes none


def formation(command: str, scenario: str | dict[str, Any], *words: str, **variables: str) -> Cost:
    """Run the command to its end. It must succeed, which means meeting the requirements too."""
    with tempfile.TemporaryDirectory() as scratch:
        if isinstance(scenario, dict):
            Path(scratch, "fleet.yaml").write_text(json.dumps(scenario))
            scenario = f"{scratch}/fleet.yaml"
        line = [sys.executable, "-c", _FORMATION, command, scenario, *words, f"--out={scratch}/out"]
        cpu, started = _children_cpu(), time.perf_counter()
        done = subprocess.run(line, capture_output=True, text=True, env={**os.environ, **variables})
        wall = time.perf_counter() - started
        path = Path(scratch, "out/summary.json")
        summary = json.loads(path.read_text()) if path.exists() else {}
    if done.returncode:
        raise RuntimeError(f"formation {command} failed:\n{done.stdout}{done.stderr}")
    return Cost(wall, _children_cpu() - cpu, int(done.stdout.split()[-1]) * 1024 / 1e6, summary)


@contextmanager
def started(
    lines: list[list[str]], variables: dict[str, str]
) -> Iterator[list[subprocess.Popen[bytes]]]:
    """Run these commands meanwhile. A ROS node can hang, deaf to SIGTERM, so SIGKILL follows."""
    processes: list[subprocess.Popen[bytes]] = []
    environment = {**os.environ, **variables}
    try:
        for line in lines:
            processes.append(subprocess.Popen(line, env=environment, stdout=subprocess.PIPE))
        yield processes
    finally:
        for process in processes:
            process.terminate()
        deadline = time.monotonic() + 3.0
        for process in processes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(0.0, deadline - time.monotonic()))
            process.kill()
            process.communicate()


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
