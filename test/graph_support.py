"""Starts real processes on a ROS domain of the test's own, and talks to them over DDS."""

import fcntl
import json
import os
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
from support import FORMATION, ROOT, environment

PAIR = ROOT / "test/system/pair.yaml"
PATIENCE = 180.0  # s; only a failing test waits this long


def children_of(pid):
    """Command lines by process id."""
    found = {}
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            if int((entry / "stat").read_text().rpartition(")")[2].split()[1]) == pid:
                found[int(entry.name)] = (entry / "cmdline").read_text().split("\0")
        except OSError:
            pass
    return found


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


class Started:
    def __init__(self, command, variables, cwd):
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        self.process = subprocess.Popen(
            [*map(str, command)], env=variables, cwd=cwd, stdout=self._log, stderr=self._log
        )

    @property
    def output(self):
        return os.pread(self._log.fileno(), 1 << 22, 0).decode()

    def wait(self):
        return self.process.wait(PATIENCE)

    def succeeds(self):
        assert self.wait() == 0, self.output
        assert "Traceback" not in self.output

    def node_pid(self, name):
        """The process that hosts a node, or None."""
        for pid, words in children_of(self.process.pid).items():
            if "--nodes" in words and name in words[words.index("--nodes") + 1].split(","):
                return pid
        return None

    def stop(self):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGINT)
            try:
                self.process.wait(15)
            except subprocess.TimeoutExpired:
                self.process.kill()
                self.process.wait()
        self._log.close()


class Graph:
    def __init__(self, folder, domain=None):
        self.folder = folder
        self.out = folder / "run"
        self._started, self._node, self._clients = [], None, {}
        self._lock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.domain = domain or self._free_domain()

    def _free_domain(self):
        # Every other domain, so that a second run which moves up by one meets no other test.
        for turn in range(40):
            domain = 20 + 2 * ((os.getpid() + turn) % 40)
            try:
                self._lock.bind(f"\0formation_ros_test/{domain}")
            except OSError:
                continue
            return domain
        raise AssertionError("no ROS domain is free")

    def start(self, *command, **variables):
        variables = environment(ROS_DOMAIN_ID=str(self.domain), **variables)
        self._started.append(Started(command, variables, self.folder))
        return self._started[-1]

    def formation(self, *words):
        return self.start(*FORMATION, *words)

    def run(self, scenario, *words, **overrides):
        """`formation run` into `self.out`. In keywords, `__` stands for a dot."""
        pairs = (f"--set={key.replace('__', '.')}={value}" for key, value in overrides.items())
        return self.formation("run", scenario, "--out", self.out, *pairs, *words)

    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    @property
    def node(self):
        """The test's own node."""
        if self._node is None:
            import rclpy
            from rclpy.executors import SingleThreadedExecutor
            from rclpy.signals import SignalHandlerOptions

            context = rclpy.Context()
            no_handlers = SignalHandlerOptions.NO
            rclpy.init(
                args=[], context=context, domain_id=self.domain, signal_handler_options=no_handlers
            )
            self._node = rclpy.create_node("test", context=context)
            self._executor = SingleThreadedExecutor(context=context)
            self._executor.add_node(self._node)
        return self._node

    def listen(self, kind, topic, latched=True):
        """A list that fills while `until` waits."""
        from formation_ros.nodes.hosting.wire import qos

        received = []
        self.node.create_subscription(kind, topic, received.append, qos(1000, latched=latched))
        return received

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            ended = [s for s in self._started if s.process.poll() is not None]
            if self._started and len(ended) == len(self._started):
                deadline = min(deadline, time.monotonic() + 5.0)
            assert time.monotonic() < deadline, "\n".join(s.output for s in self._started)
            self._executor.spin_once(0.02) if self._node else time.sleep(0.02)
        return result

    def call(self, name, kind=None, **fields):
        """Call a service, by default a Trigger, and return its response."""
        from std_srvs.srv import Trigger

        kind = kind or Trigger
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        self.until(self._clients[name].service_is_ready)
        future = self._clients[name].call_async(kind.Request(**fields))
        self.until(future.done)
        return future.result()

    def reaches(self, state, step=0):
        """Wait for a RunState such as "PAUSED", at this step or a later one."""
        from formation_ros.msg import RunState

        if not hasattr(self, "states"):
            self.states = self.listen(RunState, "/run/state")
        wanted, seen = getattr(RunState, state), self.states
        return self.until(
            lambda: seen and seen[-1].state == wanted and seen[-1].step >= step and seen[-1]
        )

    def close(self):
        for started in self._started:
            started.stop()
        if self._node:
            self._executor.shutdown()
            self._node.destroy_node()
            self._node.context.try_shutdown()
        self._lock.close()


@pytest.fixture
def graph(request, tmp_path):
    """A test marked `alone` starts so many processes that no other graph may run beside it."""
    with open(__file__) as lock:
        alone = request.node.get_closest_marker("alone")
        fcntl.flock(lock, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        made = Graph(tmp_path)
        yield made
        made.close()
