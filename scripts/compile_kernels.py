"""Fill the cache with every kernel of this checkout, so that no first run waits for one."""

import importlib
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The layers that hold kernels. None of them needs the generated messages.
LAYERS = ("kernels", "astro", "vehicle", "navigation", "control", "guidance", "runtime")


def main() -> None:
    sys.path.insert(0, str(ROOT))
    from formation_ros.kernels.compiler.options import interpreting
    from formation_ros.kernels.kernel import Kernel

    for layer in () if interpreting() else LAYERS:
        for path in sorted((ROOT / "formation_ros" / layer).rglob("*.py")):
            if "@kernel\n" in path.read_text(encoding="utf-8"):
                name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
                for item in vars(importlib.import_module(name)).values():
                    if isinstance(item, Kernel):
                        assert item.address


if __name__ == "__main__":
    main()
