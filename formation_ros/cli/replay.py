"""`formation replay`."""

import argparse
from dataclasses import fields

from formation_ros.cli.jobs import run_job
from formation_ros.cli.options import add_network, add_overrides
from formation_ros.launching.replay import ReplayOptions, prepare_replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("path", metavar="RUN", help="a run folder or a bag")
    add_overrides(parser)
    add("--controller", metavar="LAW", help="replay every follower under this law")
    add("--tolerance", metavar="SIZE", help="accept differences up to this, in N and in N*m")
    add("--namespace", metavar="NAME", help="the fleet to replay (default: as recorded)")
    add("--speed", "--rate", metavar="FACTOR", help="times real time")
    add("--play", action="store_true", help="republish the bag for viewers, with no controllers")
    add("--inputs-only", action="store_true", help="with --play: only what controllers take in")
    add("--controllers-only", action="store_true", help="start the controllers for ros2 bag play")
    add_network(parser)


def run(arguments: argparse.Namespace) -> int:
    options = ReplayOptions(**{f.name: getattr(arguments, f.name) for f in fields(ReplayOptions)})
    return run_job(prepare_replay(options))
