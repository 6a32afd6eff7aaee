"""The `fleet_node` executable: runs the nodes that its arguments name, in one process."""

from __future__ import annotations

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from formation_ros.core.errors import InputError, RunError
from formation_ros.core.lifetime import die_with_launcher


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fleet_node", description="Run nodes of a fleet.")
    add = parser.add_argument
    add("--nodes", required=True, help="full node names, as in /scout/plant,/scout/sensors")
    add("--folder", required=True, type=Path, help="the run folder, which holds scenario.yaml")
    add("--no-record", dest="record", action="store_false", help="the run has no recorder")
    add("--paused", action="store_true", help="the clock waits for /clock/resume")
    add("--arm", action="store_true", help="drivers arm when the run starts")
    add("--split", action="store_true", help="some nodes are on other computers")
    add("--report-failure", action="store_true", help="exit with code 1 if the run fails")
    add("--bag", type=Path, help="the run that is replayed")
    add("--inputs-only", action="store_true", help="the player leaves out what controllers send")
    add("--alone", action="store_true", help="answer whatever arrives, with no clock")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    die_with_launcher()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # No traceback from Ctrl-C during the imports
    words = list(sys.argv[1:] if argv is None else argv)
    own = words[: words.index("--ros-args")] if "--ros-args" in words else words
    options = _parser().parse_args(own)
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    from formation_ros.nodes.hosting.context import say
    from formation_ros.nodes.hosting.process import NodeProcess
    from formation_ros.nodes.roles import make_logic

    try:
        NodeProcess(options, words[len(own) :], make_logic).run()
    except InputError as error:
        say(f"error: {error}")
        return 2
    except RunError as error:
        say(f"error: {error}")
        return 1
    return 0
