"""Starts a process on this copy of the package, and ties its life to the launcher's."""

import ctypes
import os
import signal
import sys
from pathlib import Path

LAUNCHER_PID = "FORMATION_LAUNCHER_PID"
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PR_SET_PDEATHSIG = 1


def command_for(module: str) -> list[str]:
    """The command line that runs `module.main()`."""
    # Not -m: that would let a file in the working folder shadow a module.
    start = f"import sys; sys.path[0] = {str(Path(__file__).absolute().parents[2])!r}; "
    return [sys.executable, "-c", start + f"from {module} import main; sys.exit(main())"]


def die_with_launcher() -> None:
    launcher = os.environ.pop(LAUNCHER_PID, None)
    if launcher:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        if os.getppid() != int(launcher):
            sys.exit(1)
