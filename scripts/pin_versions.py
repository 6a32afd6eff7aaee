"""Write constraints.txt from the environment that runs this."""

import re
import sys
from importlib.metadata import distributions
from pathlib import Path

NOT_PINNED = ("formation-ros", "pip")


def main() -> None:
    # An older Python may have no such version, and gets the newest that pyproject.toml allows.
    marker = f'python_version >= "{sys.version_info[0]}.{sys.version_info[1]}"'
    found = {re.sub(r"[-_.]+", "-", d.name).lower(): d.version for d in distributions()}
    pins = [f"{name}=={found[name]}; {marker}" for name in sorted(found) if name not in NOT_PINNED]
    lines = ["# The versions that were tested. scripts/pin_versions.py writes this file.", *pins]
    (Path(__file__).resolve().parents[1] / "constraints.txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
