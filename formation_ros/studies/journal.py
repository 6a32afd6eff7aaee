"""A Monte Carlo study's folder, which keeps each case as soon as it is flown."""

from __future__ import annotations

import fcntl
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from formation_ros import __version__
from formation_ros.core.errors import InputError, RunError
from formation_ros.core.user_files import Hashes
from formation_ros.results.folder import write_json
from formation_ros.results.whole_file import replacing
from formation_ros.scenario.saving import scenario_hash, to_yaml
from formation_ros.studies.draws import Cases
from formation_ros.studies.outcomes import Row, not_flown
from formation_ros.studies.provenance import build
from formation_ros.studies.resuming import why_not_resumed

FORMAT = 1
RESULTS = ("cases.csv", "statistics.json", "report.html")
_FIX = "Choose another folder with --out, or add --overwrite"
_ROW_KEYS = {"case", "seed", "values", *not_flown("", "")}


def read_plan(folder: Path) -> dict[str, Any] | None:
    """The contents of study.json, if the folder holds a study."""
    try:
        plan = json.loads((folder / "study.json").read_bytes())
    except (OSError, ValueError):
        return None
    return plan if isinstance(plan, dict) and isinstance(plan.get("runs"), int) else None


class Journal:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.rows: dict[int, Row] = {}
        file.seek(0)
        whole = 0
        for line in file:
            if not line.endswith(b"\n"):  # Cut short by a kill or a full disk
                break
            whole += len(line)
            try:
                row = json.loads(line)
            except ValueError:
                continue  # Its case is flown again
            if isinstance(row, dict) and row.keys() == _ROW_KEYS:
                self.rows[row["case"]] = row
        file.truncate(whole)

    def keep(self, row: Row) -> None:
        try:
            self._file.write(json.dumps(row, separators=(",", ":")).encode() + b"\n")
            self._file.flush()
        except OSError as error:
            problem = f"{self._file.name}: cannot be written ({error.strerror})"
            raise RunError(f"{problem}. Free some space") from None
        self.rows[row["case"]] = row


@contextmanager
def open_study(
    folder: Path, cases: Cases, files: Hashes, runs: int, overwrite: bool
) -> Iterator[Journal]:
    """Start a study in the folder, or take up the same study where it stopped."""
    plan = {"format": FORMAT, "version": __version__, "scenario": scenario_hash(cases.scenario)}
    plan.update(build=build(), files=files)
    earlier = None if overwrite else read_plan(folder)
    if (folder / "bag").exists() or (folder / "summary.json").exists():
        raise InputError(f"{folder}: holds a run. Choose another folder with --out")
    for name in (
        () if overwrite or earlier else ("study.json", "scenario.yaml", "cases.jsonl", *RESULTS)
    ):
        if (folder / name).is_file() and (folder / name).stat().st_size:
            raise InputError(f"{folder}: holds {name} already. {_FIX}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / "cases.jsonl").open("a+b")
    except OSError as error:
        problem = f"{folder}: cannot be written ({error.strerror})"
        raise InputError(f"{problem}. Choose another folder with --out") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: a study is running in it. Wait, or stop it") from None
        except OSError:
            pass  # Some network file systems have no locks
        if overwrite:
            file.truncate(0)
        journal = Journal(file)
        if earlier and (
            reason := why_not_resumed(folder, earlier, cases, files, journal.rows, runs)
        ):
            raise InputError(f"{folder}: {reason}. {_FIX}")
        for name in RESULTS:  # They would describe another number of cases
            (folder / name).unlink(missing_ok=True)
        if earlier and journal.rows.keys() >= set(range(runs)):
            plan = earlier  # This build flies none of it
        else:
            with replacing(folder / "scenario.yaml") as saved:
                saved.write(to_yaml(cases.scenario))
        write_json(folder / "study.json", {**plan, "runs": runs})
        yield journal
