"""`formation report`."""

import argparse
import sys
from pathlib import Path

from formation_ros.core.errors import InputError
from formation_ros.results.report.run_report import write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="RUN", help="a run folder, a bag folder or a bag file")
    parser.add_argument("--namespace", metavar="NAME", help="the fleet, if the bag holds several")
    parser.add_argument("--out", metavar="FILE", help="where to write (default: RUN/report.html)")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> int:
    path = Path(arguments.path).expanduser()
    out = Path(arguments.out).expanduser() if arguments.out else None
    if out and out.is_dir():
        out /= "report.html"
    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report is HTML. End the name with .html")
    if out and out.exists() and not arguments.overwrite:
        raise InputError(f"{out}: exists already. Choose another --out, or add --overwrite")

    def warn(text: str) -> None:
        print(f"warning: {path}: {text}", file=sys.stderr)

    print(write_report(path, out, warn, arguments.namespace))
    return 0
