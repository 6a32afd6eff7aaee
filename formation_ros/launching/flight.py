"""Prepares a run, and concludes it."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from formation_ros.core.errors import InputError, RunError
from formation_ros.launching.job import Job, Outcome, open_network, warm_kernels, warn
from formation_ros.launching.plan import fleet_nodes, on_this_computer, plan
from formation_ros.results.folder import exit_code, start_folder, write_json
from formation_ros.results.summary import describe
from formation_ros.runtime.parts.monitor import FORMAT
from formation_ros.runtime.review import review
from formation_ros.scenario.hardware import with_hardware
from formation_ros.scenario.loading import Source, read_source
from formation_ros.scenario.schema import Scenario


@dataclass(frozen=True)
class FlightOptions:
    scenario: str
    overrides: Sequence[str] = ()
    out: str | None = None
    overwrite: bool = False
    record: bool = True
    hardware: Sequence[str] = ()
    arm: bool = False
    only: Sequence[str] = ()
    processes: str = "auto"
    speed: str | None = None
    paused: bool = False
    discovery: str = "localhost"


def checked(options: FlightOptions) -> tuple[Source, Scenario]:
    speed = [f"speed={options.speed}"] if options.speed else []
    source = read_source(options.scenario, [*options.overrides, *speed])
    scenario = source.validate()
    with source.explained():
        scenario = with_hardware(scenario, options.hardware)
        for warning in review(scenario):
            warn(warning)
    return source, scenario


def prepare_flight(options: FlightOptions) -> Job:
    source, scenario = checked(options)
    realtime = scenario.mission.realtime
    if realtime and (options.paused or scenario.speed):
        raise InputError("a run on the wall clock cannot be paused or sped up. Leave that out")
    nodes = on_this_computer(fleet_nodes(scenario, options.record), scenario, options.only)
    count = len(plan(nodes, [], options.processes, realtime))
    ground = not options.only or "ground" in options.only
    join = bool(options.only or scenario.external_controllers or scenario.has_hardware)
    network = open_network(count, join, options.discovery, "ground" if ground else options.only[0])
    warm_kernels(scenario, nodes)
    if any(slot.role == "driver" for slot in nodes) and not options.arm:
        warn("the drivers start disarmed. Call /<name>/arm, or start with --arm")

    # A vehicle's computer keeps no results.
    scratch = None if ground else tempfile.TemporaryDirectory(prefix="formation_ros_")
    out = scratch.name if scratch else options.out
    folder = start_folder(scenario, source.name, out, options.overwrite)
    flags = {
        "--no-record": not options.record,
        "--paused": options.paused,
        "--arm": options.arm,
        "--split": bool(options.only),
    }
    arguments = ["--folder", str(folder.absolute()), *(flag for flag, on in flags.items() if on)]
    processes = plan(nodes, arguments, options.processes, realtime)
    if scratch:
        processes = [replace(p, arguments=(*p.arguments, "--report-failure")) for p in processes]

    def conclude(stopped: str | None) -> Outcome:
        if scratch:
            scratch.cleanup()
            return Outcome(1, "", stopped) if stopped else Outcome(0, "the run has ended")
        return conclude_run(folder, _summary(folder, scenario, stopped))

    return Job(source.name, scenario.steps, processes, network, conclude)


def _summary(folder: Path, scenario: Scenario, stopped: str | None) -> dict[str, Any]:
    """The monitor's summary, with the launcher's reason for stopping the run if it had one."""
    path = folder / "summary.json"
    try:
        summary: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        unknown = ("steps", "duration_s", "wall_s", "digest", "min_separation_m")
        summary = {"format": FORMAT, "seed": scenario.seed, "engine": "ros", "failure": None}
        summary.update(dict.fromkeys(unknown), followers={}, requirements=[])
    if summary["digest"] is None or summary["failure"] == "interrupted":
        # Unless the launcher had a reason, it stopped the monitor for outlasting the run.
        stopped = stopped or "/monitor stopped responding"
    if stopped and summary["failure"] in (None, "interrupted"):
        summary.update(completed=False, failure=stopped, requirements_met=False)
        try:
            write_json(path, summary)
        except RunError as error:
            warn(str(error))
    return summary


def conclude_run(folder: Path, summary: dict[str, Any]) -> Outcome:
    """Write the report, and put the results into words."""
    from formation_ros.results.report.run_report import write_report

    lines = [describe(summary)] if summary["followers"] else []
    try:
        lines.append(f"report: {write_report(folder)}")
    except (InputError, RunError, OSError) as error:
        warn(f"no report: {error}")
        lines.append(f"results: {folder}")
    return Outcome(exit_code(summary), "\n".join(lines), summary["failure"])
