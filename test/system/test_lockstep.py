import json
import math
import os
import signal
import sys
import time
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from graph_support import PAIR, children_of
from rosgraph_msgs.msg import Clock
from support import ROOT, fly
from visualization_msgs.msg import MarkerArray

from formation_ros.msg import Command, Tick, Truth
from formation_ros.nodes.hosting.wire import qos


def test_two_runs_at_once_under_load_give_one_digest(graph):
    first = graph.run(PAIR, "--paused")
    graph.reaches("PAUSED")
    second = graph.formation("run", PAIR, "--out", "second", "--processes=1")
    second.succeeds()
    assert f"ROS_DOMAIN_ID={graph.domain + 1}" in second.output
    assert graph.reaches("PAUSED").step == 0
    load = graph.start(sys.executable, "-c", "while True: pass")
    graph.call("/clock/resume")
    first.succeeds()
    load.stop()
    other = json.loads((graph.folder / "second/summary.json").read_text())
    assert graph.summary()["digest"] == other["digest"] == fly(PAIR)["digest"]


def test_a_paused_fleet_can_be_stepped_and_looked_at(graph):
    run = graph.run(PAIR, "--paused")
    truths, clock = graph.listen(Truth, "/scout/truth"), graph.listen(Clock, "/clock")
    reports = graph.listen(DiagnosticArray, "/diagnostics")
    scenes = graph.listen(MarkerArray, "/fleet/markers")
    graph.reaches("PAUSED")

    roles = ("plant", "sensors", "navigation", "controller")
    nodes = {"/clock", "/leader", "/guidance", "/monitor", "/recorder"}
    nodes |= {f"/scout/{role}" for role in roles}
    assert len({run.node_pid(name) for name in nodes} - {None}) == len(nodes)
    graph.until(lambda: nodes <= set(graph.node.get_fully_qualified_node_names()))
    for pid in children_of(run.process.pid):
        variables = Path(f"/proc/{pid}/environ").read_bytes().split(b"\0")
        assert b"ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST" in variables

    def readers():
        return {i.node_name for i in graph.node.get_subscriptions_info_by_topic("/scout/truth")}

    graph.until(lambda: readers() == {"sensors", "monitor", "recorder", "test"})

    assert not truths
    for _ in range(3):
        assert graph.call("/clock/step").success
    graph.until(lambda: len(truths) == 3 and clock and clock[-1].clock.sec == 2)
    assert [truth.step for truth in truths] == [0, 1, 2]
    start = truths[0].position_hill
    assert (start.x, start.y, start.z) == pytest.approx((1, 98, 1))

    def scout_error():
        statuses = [s for r in reports[-1:] for s in r.status if s.hardware_id == "scout"]
        return [float(v.value) for s in statuses for v in s.values if v.key == "position_error_m"]

    assert graph.until(scout_error)[0] == pytest.approx(math.sqrt(6), abs=0.01)
    markers = graph.until(lambda: scenes)[-1].markers
    assert {m.ns for m in markers} >= {"craft", "boresights", "trails", "references"}
    assert {m.header.frame_id for m in markers} == {"hill"}
    (craft,) = (m for m in markers if (m.ns, m.id) == ("craft", 1))
    assert craft.pose.position.y == pytest.approx(98, abs=0.01)

    # Stale and repeated messages from anywhere must change nothing.
    commands = graph.node.create_publisher(Command, "/scout/command", qos())
    ticks = graph.node.create_publisher(Tick, "/tick", qos())
    graph.until(lambda: commands.get_subscription_count() >= 3 and ticks.get_subscription_count())
    for step in (1, 0, 1):
        stale = Command(step=step)
        stale.force.x = 5.0
        commands.publish(stale)
        ticks.publish(Tick(step=step))

    assert graph.call("/clock/resume").success
    run.succeeds()
    assert graph.summary()["digest"] == fly(PAIR)["digest"]


def test_a_running_fleet_keeps_its_pace_and_can_be_paused(graph):
    began = time.monotonic()
    run = graph.run(PAIR, "--processes=1", "--no-record", "--speed=20", duration="1 day")
    graph.reaches("RUNNING", step=20)
    assert not graph.call("/clock/step").success
    assert graph.call("/clock/pause").success
    step = graph.reaches("PAUSED").step
    assert step <= 20 * (time.monotonic() - began)
    heard = len(graph.states)
    graph.until(lambda: len(graph.states) > heard + 1)
    assert graph.states[-1].step == step
    run.stop()


def test_a_users_node_takes_part_in_lockstep(graph):
    graph.start(sys.executable, ROOT / "examples/controller_node.py", "scout", 10)
    graph.run(ROOT / "examples/controller_node.yaml", "--processes=1").succeeds()
    summary = graph.summary()
    assert summary["requirements_met"] and summary["steps"] == 80
    # At rest, the first command is mass * bandwidth^2 * error.
    peak = summary["followers"]["scout"]["peak_force_n"]
    assert peak == pytest.approx(10 * 0.2**2 * math.sqrt(6), rel=1e-6)


def test_a_users_node_that_stops_is_named(graph):
    node = graph.start(sys.executable, ROOT / "examples/controller_node.py", "scout", 10)
    scenario = ROOT / "examples/controller_node.yaml"
    run = graph.run(scenario, "--processes=1", "--no-record", "--speed=10", duration="1 day")
    graph.reaches("RUNNING", step=3)
    node.stop()
    assert run.wait() == 1
    assert "nothing from the external controller on /scout/command" in run.output


def test_a_run_that_cannot_start_gives_up(graph):
    run = graph.run(PAIR, "--only=ground", "--processes=1", "--no-record", start_timeout=3)
    assert run.wait() == 1 and "did not start" in run.output and "no word from" in run.output


def test_the_reason_is_told_if_the_monitor_never_met_the_clock(graph):
    run = graph.run(PAIR, "--only=ground", "--processes=1", "--no-record", start_timeout=1)
    os.kill(graph.until(lambda: run.node_pid("/monitor")), signal.SIGSTOP)
    assert run.wait() == 1 and "did not start" in run.output
    assert "did not start" in graph.summary()["failure"]


@pytest.mark.alone
def test_discovery_reaches_past_32_processes(graph):
    """Fast DDS on localhost looks for 32 unless it is told otherwise."""
    crafts = [{"name": f"f{i}", "start": {"position": [0, 50 * i + 50, 0]}} for i in range(10)]
    changes = {"followers": crafts, "duration": 10, "start_timeout": 500, "node_timeout": 60}
    run = graph.run(PAIR, "--processes=each", **{**changes, "followers": json.dumps(crafts)})
    run.process.wait(600)  # Beside other tests, its 35 processes take minutes to meet
    run.succeeds()
    assert graph.summary()["digest"] == fly(PAIR, changes)["digest"]


def test_no_node_runs_the_type_look_up_that_can_crash_it(graph):
    run = graph.run(PAIR, "--paused", "--processes=1")
    graph.until(lambda: "/scout/plant" in graph.node.get_fully_qualified_node_names())
    tasks = Path(f"/proc/{run.node_pid('/scout/plant')}/task").glob("*/comm")
    threads = [path.read_text() for path in tasks]
    assert any(name.startswith("dds.ev") for name in threads)
    assert not any(name.startswith("dds.tls") for name in threads)
