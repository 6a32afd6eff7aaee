"""Flies cases in worker processes on this machine."""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection, Pipe, wait

from formation_ros.core.errors import InputError, RunError
from formation_ros.core.user_files import Hashes
from formation_ros.runtime.together import GROUP
from formation_ros.studies.draws import Cases
from formation_ros.studies.flyer import CaseFlyer
from formation_ros.studies.outcomes import Row, crashed
from formation_ros.studies.provenance import build, check_build, take_order, work_order
from formation_ros.studies.worker_process import start_worker

_BATCH = 2 * GROUP


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class _Worker:
    def __init__(self, only_our_code: bool) -> None:
        self.pipe, theirs = Pipe()
        self.ready = False
        self.pending: deque[int] = deque()
        with theirs:
            self._end = start_worker(serve, theirs.fileno(), only_our_code)

    def stop(self) -> None:
        self._end()
        self.pipe.close()


def fly_locally(
    cases: Cases, files: Hashes, numbers: Sequence[int], count: int, keep: Callable[[Row], None]
) -> None:
    """Give `keep` the row of each case, in any order."""
    queue, data = deque(numbers), (build(), work_order(cases, files))
    workers: dict[object, _Worker] = {}
    retried: set[int] = set()
    try:
        while queue or any(worker.pending for worker in workers.values()):
            while len(workers) < min(count, len(queue)):
                worker = _Worker(only_our_code=not files)
                workers[worker.pipe] = worker
            for pipe in wait([worker.pipe for worker in workers.values()]):
                worker = workers[pipe]
                try:
                    message = worker.pipe.recv()
                except (EOFError, ConnectionError):
                    workers.pop(pipe).stop()
                    if not worker.ready:
                        raise RunError("a worker process could not start") from None
                    if worker.pending and worker.pending[0] in retried:
                        keep(crashed(cases, worker.pending.popleft()))
                    elif worker.pending:  # It may have been killed from outside
                        retried.add(worker.pending[0])
                    queue.extendleft(reversed(worker.pending))
                    continue
                if isinstance(message, str):
                    raise RunError(message)
                if message is None:
                    worker.ready = True
                    _send(worker, data)
                else:
                    worker.pending.popleft()
                    keep(message)
            for worker in workers.values():
                if worker.ready and queue and not worker.pending:
                    size = max(1, min(_BATCH, len(queue) // (2 * count)))
                    size -= size % GROUP if size > GROUP else 0
                    worker.pending.extend(queue.popleft() for _ in range(size))
                    _send(worker, list(worker.pending))
    finally:
        for worker in workers.values():
            worker.stop()


def _send(worker: _Worker, message: object) -> None:
    try:
        worker.pipe.send(message)
    except ConnectionError:
        pass  # The next read finds that it has died


def serve(descriptor: int) -> None:
    """A worker's life: say that it is ready, take the scenario, then fly lists of cases."""
    pipe = Connection(descriptor)
    try:
        pipe.send(None)
        try:
            wanted, order = pipe.recv()
            check_build(wanted)
            flyer = CaseFlyer(take_order(order))
        except RunError as error:
            pipe.send(str(error))
            return
        except (ValueError, InputError) as error:
            pipe.send(f"a worker process could not load the scenario: {error}")
            return
        while True:
            for row in flyer.fly_all(pipe.recv()):
                sys.stdout.flush()  # What a user's law printed
                pipe.send(row)
    except (EOFError, ConnectionError):
        pass
