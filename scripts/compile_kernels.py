"""Fill the cache with the kernels of the demo, or with --all with every one of this checkout."""

import importlib
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The layers that hold kernels. None of them needs the generated messages.
LAYERS = ("kernels", "astro", "vehicle", "navigation", "control", "guidance", "runtime")


def compile_demo() -> None:
    from formation_ros.runtime.checks.review import review
    from formation_ros.runtime.direct import DirectRun
    from formation_ros.scenario.loading import load_scenario

    scenario = load_scenario("demo")
    review(scenario)
    DirectRun(scenario)


def compile_all() -> None:
    from formation_ros.kernels.kernel import Kernel

    for layer in LAYERS:
        for path in sorted((ROOT / "formation_ros" / layer).rglob("*.py")):
            if "@kernel\n" in path.read_text(encoding="utf-8"):
                name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
                for item in vars(importlib.import_module(name)).values():
                    if isinstance(item, Kernel):
                        assert item.address


def main() -> None:
    os.nice(19)  # The rest of the set-up is a chain of steps, which must not wait for a core
    sys.path.insert(0, str(ROOT))
    from formation_ros.kernels.compiler.options import interpreting

    if not interpreting():
        compile_demo()
        if "--all" in sys.argv:
            compile_all()


if __name__ == "__main__":
    main()
