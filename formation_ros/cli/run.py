"""`formation run`."""

import argparse
from dataclasses import fields
from typing import Any

from formation_ros.cli.jobs import run_job, show
from formation_ros.cli.options import add_network, add_output, add_scenario
from formation_ros.cli.progress import progress_bar
from formation_ros.core.errors import InputError
from formation_ros.launching.flight import FlightOptions, checked, conclude_run, prepare_flight
from formation_ros.launching.job import names
from formation_ros.launching.names import fleet_namespace
from formation_ros.results.folder import start_folder
from formation_ros.results.recording import fly_direct
from formation_ros.results.summary import describe_event
from formation_ros.runtime.direct import refuse_ros_only


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_output(parser)
    add = parser.add_argument
    add("--engine", choices=("ros", "direct"), default="ros", help="direct: one process, no ROS")
    add("--no-record", dest="record", action="store_false", help="write no bag")
    add("--speed", metavar="FACTOR", help="times real time (default: as fast as possible)")
    add("--paused", action="store_true", help="wait for /clock/resume or /clock/step")
    listed: dict[str, Any] = {
        "type": names,
        "action": "extend",
        "default": [],
        "metavar": "NAME[,NAME]",
    }
    add("--hardware", help="put drivers in place of these craft's plants, or of all", **listed)
    add("--arm", action="store_true", help="arm the drivers when the run starts")
    add("--only", help="start only these followers' nodes, or those of the ground", **listed)
    add("--without", help="leave out these nodes, which you start yourself", **listed)
    add("--namespace", default="", metavar="NAME", help="put the whole fleet under /NAME")
    add("--use-sim-time", action="store_true", default=None, help="follow another node's /clock")
    add(
        "--outside-recorder",
        action="store_true",
        help="wait for ros2 bag record, so that it loses nothing",
    )
    add_network(parser)


def run(arguments: argparse.Namespace) -> int:
    options = FlightOptions(**{f.name: getattr(arguments, f.name) for f in fields(FlightOptions)})
    if arguments.engine == "ros":
        return run_job(prepare_flight(options))
    for flag in ("only", "without", "paused", "speed", "use_sim_time", "outside_recorder"):
        if getattr(options, flag):
            flag = flag.replace("_", "-")
            raise InputError(f"--{flag} needs the ROS graph. Leave out --engine direct")
    namespace = fleet_namespace(options.namespace)
    source, scenario, _ = checked(options)
    with source.explained():
        refuse_ros_only(scenario)
    folder = start_folder(scenario, source.name, options.out, options.overwrite)
    with progress_bar(source.name, scenario.steps) as advance:
        summary = fly_direct(
            scenario,
            folder,
            options.record,
            advance,
            lambda event: print(describe_event(event)),
            namespace,
        )
    return show(conclude_run(folder, summary))
