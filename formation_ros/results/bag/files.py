"""Finds the storage files behind a path, and the place for what is made from them."""

import re
from pathlib import Path

from formation_ros.core.errors import InputError
from formation_ros.results.run_info import parse_yaml

_STORAGE = re.compile(r"(?P<stem>.*?)(?:_(?P<part>\d+))?\.(?:mcap|db3)(?:\.zstd)?", re.I | re.S)
# From Lyrical on, the number comes first and each part ends in its own time.
_STAMPED = re.compile(
    r"(?P<part>\d+)_(?P<stem>.*)_\d{4}(?:_\d\d){2}-\d\d(?:_\d\d){2}\.(?:mcap|db3)(?:\.zstd)?",
    re.I | re.S,
)
_FIX = "Give a run folder, a bag folder, or an .mcap or .db3 file"


def storage_files(path: Path) -> list[Path]:
    """The files of the bag, in recorded order.

    They are listed from the folder: a killed recorder leaves metadata.yaml stale or absent.
    """
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. {_FIX}")
    if path.is_file() and _STORAGE.fullmatch(path.name):
        return [path]
    if path.name == "metadata.yaml":
        path = path.parent
    if not path.is_dir():
        raise InputError(f"{path}: not a bag. {_FIX}")
    if is_unrecorded(path):
        raise InputError(f"{path}: this run has no bag. Run it again without --no-record")
    folder = path / "bag" if (path / "bag").is_dir() else path
    parts: dict[tuple[str, int], Path] = {}
    names: set[str] = set()
    # A file that was being compressed is there twice, and the plain one is whole.
    for file in sorted(folder.iterdir(), reverse=True):
        match = _STAMPED.fullmatch(file.name) or _STORAGE.fullmatch(file.name)
        if match and file.is_file() and file.name[0] != ".":
            parts[match["stem"], int(match["part"] or 0)] = file
            names.add(file.name.removesuffix(".zstd"))
    if not parts:
        raise InputError(f"{folder}: holds no .mcap or .db3 file. {_FIX}")
    if len({stem for stem, _ in parts}) > 1 or len(names) > len(parts):
        return _listed(folder)
    numbers = sorted(number for _, number in parts)
    for expected, number in enumerate(numbers, numbers[0]):
        if number != expected:
            raise InputError(f"{folder}: part {expected} of this split bag is missing. Put it back")
    return [parts[key] for key in sorted(parts)]


def _listed(folder: Path) -> list[Path]:
    """Files whose names give no order are one bag only if metadata.yaml lists them."""
    try:
        metadata = parse_yaml((folder / "metadata.yaml").read_bytes())
        names = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
        files = [folder / Path(name).name for name in names]
    except (OSError, ValueError, LookupError, TypeError):
        files = []
    if not files:
        raise InputError(f"{folder}: holds the files of several bags. Name one file")
    return files


def is_unrecorded(path: Path) -> bool:
    """Whether this is the folder of a run made with --no-record."""
    if not (path / "scenario.yaml").is_file() or (path / "bag").is_dir():
        return False
    return not any(_STORAGE.fullmatch(file.name) for file in path.iterdir())


def run_folder(path: Path) -> Path | None:
    """The run folder that `path` is, or whose bag it is or lies in."""
    if (path / "bag").is_dir() or is_unrecorded(path):
        return path
    bag = path.resolve() if path.is_dir() else path.resolve().parent
    return bag.parent if bag.name == "bag" and (bag.parent / "scenario.yaml").is_file() else None


def output_path(path: Path, name: str, namespace: str | None = None) -> Path:
    """Where `name` goes by default: in the run folder, or else beside the bag, never in it."""
    if folder := run_folder(path):
        return folder / name
    bag = path.resolve()
    if bag.is_file() and (bag.parent / "metadata.yaml").is_file():
        bag = bag.parent
    fleet = re.findall(r"\w+", namespace or "")  # Each fleet of a shared bag gets its own
    return bag.with_name(".".join([bag.name, *fleet, name]))
