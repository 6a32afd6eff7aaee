"""Starts a worker's process, which ends when the study does.

Each has a session of its own. Ctrl-C does not reach that, so the study alone decides when it ends.
"""

from __future__ import annotations

import gc
import json
import os
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable

from formation_ros.core.lifetime import ONE_THREAD

Serve = Callable[[int], None]


def start_worker(serve: Serve, descriptor: int, only_our_code: bool) -> Callable[[], None]:
    """It runs `serve(descriptor)`. Returns the function that ends it.

    A fork spares it most of a second of imports. That is not safe beside another thread, or after
    a user's code, which may have opened files or devices.
    """
    alone = os.path.isdir("/proc/self/task") and len(os.listdir("/proc/self/task")) == 1
    return (_fork if only_our_code and alone else _spawn)(serve, descriptor)


def _spawn(serve: Serve, descriptor: int) -> Callable[[], None]:
    code = (
        "import sys, json; sys.path[:] = json.loads(sys.argv[1]); "
        f"from {__name__} import _live; from {serve.__module__} import {serve.__name__} as serve; "
        "_live(serve, int(sys.argv[2]))"
    )
    process = subprocess.Popen(
        [sys.executable, "-c", code, json.dumps(sys.path), str(descriptor)],
        stdin=subprocess.PIPE,
        pass_fds=[descriptor],
        start_new_session=True,
        env={**ONE_THREAD, **os.environ},
    )

    def end() -> None:
        process.kill()
        process.communicate()

    return end


def _fork(serve: Serve, descriptor: int) -> Callable[[], None]:
    sys.stdout.flush()
    lifeline, held = os.pipe()
    if (pid := os.fork()) == 0:
        try:
            os.setsid()
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__  # Not the progress bar's
            gc.freeze()  # So that no old object closes a descriptor whose number is in new use
            os.dup2(lifeline, 0)
            os.closerange(3, descriptor)  # The journal's lock, and the other workers' pipes
            os.closerange(descriptor + 1, max(map(int, os.listdir("/proc/self/fd"))) + 1)
            _live(serve, descriptor)
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(1)
    os.close(lifeline)

    def end() -> None:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
        os.close(held)

    return end


def _live(serve: Serve, descriptor: int) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    serve(descriptor)


def _end_with_parent() -> None:
    """Standard input closes when the study dies, even by SIGKILL."""
    os.read(0, 1)
    os._exit(1)
