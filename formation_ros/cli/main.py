"""Picks the subcommand, and turns errors into messages and exit codes."""

from __future__ import annotations

import argparse
import importlib
import logging
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from formation_ros import __version__
from formation_ros.core.errors import InputError, RunError
from formation_ros.core.lifetime import ONE_THREAD

COMMANDS = {
    "list": "show the bundled scenarios",
    "check": "check a scenario without flying it",
    "run": "fly a scenario",
    "report": "write report.html for a run",
    "replay": "feed a recorded run to live controllers and compare their commands",
    "export": "write a run as CSV and CCSDS OEM",
    "montecarlo": "fly many dispersed cases of a scenario",
    "compare": "fly a scenario under several laws, or over the values of a key",
}
_EXIT_CODES = "Exit codes: 0 done, 1 the run failed, 2 bad input, 3 a requirement was missed."


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="formation", description="Fly spacecraft in formation on ROS 2.", epilog=_EXIT_CODES
    )
    parser.add_argument("--version", action="version", version=f"formation_ros {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    if words[:1] == ["montecarlo"] and "numpy" not in sys.modules:  # Its workers use the cores
        os.environ.update({**ONE_THREAD, **os.environ})
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose, epilog=_EXIT_CODES)
        if words[:1] == [name]:  # The others' imports would slow the start
            module = importlib.import_module(f"formation_ros.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    if sys.stderr.isatty():  # Half a minute of silence would look like a hang
        logging.getLogger("formation_ros").setLevel(logging.INFO)
        logging.basicConfig(format="%(message)s")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        return int(arguments.run(arguments))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 1
