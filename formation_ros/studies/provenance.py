"""What a study's results depend on besides its scenario, so that two kinds are never mixed."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from formation_ros import __version__
from formation_ros.core.errors import RunError
from formation_ros.core.user_files import Hashes, collecting, file_hash
from formation_ros.runtime.direct import DirectRun
from formation_ros.scenario.loading import validate
from formation_ros.scenario.saving import to_data
from formation_ros.scenario.schema import Scenario
from formation_ros.studies.draws import Cases

_PACKAGE = Path(__file__).parents[1]
_NOT_FLOWN = ("cli", "launching", "nodes", "results", "msg", "srv")


@cache
def build() -> str:
    """The release, and a hash of the code that flies a case."""
    names = sorted(path.relative_to(_PACKAGE) for path in _PACKAGE.rglob("*.py"))
    hashes = [file_hash(str(_PACKAGE / name)) for name in names if name.parts[0] not in _NOT_FLOWN]
    return f"{__version__}+{hashlib.sha256(' '.join(hashes).encode()).hexdigest()[:12]}"


def users_files(scenario: Scenario) -> Hashes:
    """Builds a run to see which files it takes, and so compiles its kernels too."""
    with collecting() as files:
        DirectRun(scenario)
    return files


def differing(before: Hashes, now: Hashes) -> str | None:
    """A file that has changed. Contents decide, as a module may be at another path elsewhere."""
    for one, other in ((before, now), (now, before)):
        for path, content in one.items():
            if content not in other.values():
                return path
    return None


def work_order(cases: Cases, files: Hashes) -> dict[str, Any]:
    """What a worker needs, as plain values."""
    return {"scenario": to_data(cases.scenario), "files": files}


def check_build(wanted: str) -> None:
    if wanted != build():
        fix = "Install the same build on every worker, and restart them"
        raise RunError(f"a worker has formation_ros {build()}, not {wanted}. {fix}")


def take_order(order: dict[str, Any]) -> Cases:
    """On a worker. Raises `RunError` if it would fly other code or data than the study's."""
    cases = Cases(validate(order["scenario"]))
    if order["files"] and (path := differing(order["files"], users_files(cases.scenario))):
        fix = "Give every worker the file that the study began with"
        raise RunError(f"a worker has another version of {path}. {fix}")
    return cases
