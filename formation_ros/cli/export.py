"""`formation export`."""

import argparse
import sys
from pathlib import Path

from formation_ros.core.errors import InputError
from formation_ros.results.bag.files import output_path
from formation_ros.results.bag.reader import open_bag
from formation_ros.results.export.csv_files import csv_files
from formation_ros.results.export.oem_files import oem_files
from formation_ros.results.run import run_from_bag
from formation_ros.results.run_info import in_orbit
from formation_ros.results.whole_file import replacing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="RUN", help="a run folder, a bag folder or a bag file")
    parser.add_argument(
        "--format", type=str.lower, choices=("csv", "oem"), help="only this one (default: both)"
    )
    parser.add_argument(
        "--every", type=int, default=1, metavar="N", help="keep each Nth step and the last one"
    )
    parser.add_argument("--namespace", metavar="NAME", help="the fleet, if the bag holds several")
    parser.add_argument("--out", metavar="DIR", help="where to write (default: RUN/export)")
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


def run(arguments: argparse.Namespace) -> int:
    if arguments.every < 1:
        raise InputError(f"--every {arguments.every}: give a whole number of steps, 1 or more")
    bag = open_bag(arguments.path, arguments.namespace)
    if bag.warning:
        print(f"warning: {bag.path}: {bag.warning}", file=sys.stderr)
    flown = run_from_bag(bag, arguments.every)
    files = {} if arguments.format == "oem" else dict(csv_files(flown))
    if arguments.format != "csv":
        if in_orbit(flown.scenario):
            files.update(oem_files(flown))
        elif arguments.format == "oem":
            raise InputError(f"{bag.path}: a run without gravity has no orbit. Use --format csv")
        else:
            print("no OEM: a run without gravity has no orbit")
    if not files:
        raise InputError(f"{bag.path}: holds no step to export. Record the run again")
    default = output_path(bag.path, "export", arguments.namespace)
    folder = Path(arguments.out).expanduser() if arguments.out else default
    taken = [name for name in files if (folder / name).exists()]
    if taken and not arguments.overwrite:
        raise InputError(f"{folder}: holds {taken[0]} already. Choose --out, or add --overwrite")
    for name, write in files.items():
        with replacing(folder / name) as file:
            write(file)
    print(f"{len(files)} files in {folder}")
    return 0
