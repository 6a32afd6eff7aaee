"""The fleet among other people's nodes: namespaces, standard messages and clocks."""

import json
import sys

import numpy as np
import pytest
from geometry_msgs.msg import WrenchStamped
from graph_support import PAIR
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import Log
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from support import History

from formation_ros.core.lifetime import command_for
from formation_ros.msg import RunState, Tick
from formation_ros.nodes.hosting.wire import qos

ROLES = ("plant", "sensors", "navigation", "controller")
NODES = ("clock", "leader", "guidance", "monitor", *(f"scout/{role}" for role in ROLES))


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def turn(q):
    return Rotation.from_quat([q.x, q.y, q.z, q.w])


def test_two_fleets_share_a_domain(graph):
    """The second makes only public rclpy calls, and its controller is started apart."""
    shared = "--processes=1", "--paused", "--set=duration=20"
    first = graph.run(PAIR, *shared, "--namespace=lab/a")
    words = "run", PAIR, *shared, "--namespace=b", "--set=seed=4", "--out=b", "--no-record"
    formation = sys.executable, "-m", "formation_ros"
    second = graph.start(
        *formation, *words, "--without=scout/controller", FORMATION_PUBLIC_RCLPY="1"
    )
    own = "--nodes", "/scout/controller", "--scenario", PAIR, "--set=duration=20", "--set=seed=4"
    rules = "--ros-args", "-r", "__ns:=/b", "-p", "controler.bandwidth:=0.1"
    apart = graph.start(*command_for("formation_ros.nodes.main"), *own, *rules)
    logs = graph.listen(Log, "/rosout")
    poses = graph.listen(Odometry, "/lab/a/scout/odometry", latched=False)
    pushes = graph.listen(WrenchStamped, "/lab/a/scout/applied_wrench", latched=False)
    assert graph.call("/b/clock/step").success  # Even if the run has not started yet
    for fleet in ("/lab/a", "/b"):
        states = graph.listen(RunState, f"{fleet}/run/state")
        graph.until(lambda s=states: s and s[-1].state == RunState.PAUSED)

    expected = {f"{fleet}/{node}" for fleet in ("/lab/a", "/b") for node in NODES}
    expected |= {"/lab/a/recorder", "/test"}
    graph.until(lambda: set(graph.node.get_fully_qualified_node_names()) == expected)
    names = [*graph.node.get_topic_names_and_types(), *graph.node.get_service_names_and_types()]
    outside = {name for name, _ in names if not name.startswith(("/lab/a/", "/b/", "/test/"))}
    assert outside - {"/tf"} == {"/rosout", "/parameter_events"}
    third = graph.formation("run", PAIR, "--namespace=b", "--out=third")
    assert third.wait() == 2 and "another run is using /b" in third.output

    graph.call("/lab/a/fleet/stop")
    (note,) = graph.until(lambda: [log for log in logs if "told to disarm" in log.msg])
    assert (note.name, note.level) == ("lab.a.clock", 30)

    for fleet in ("/lab/a", "/b"):
        assert graph.call(f"{fleet}/clock/resume").success
    graph.until(lambda: first.process.poll() is not None)
    for run in (first, second, apart):
        run.succeeds()
    assert "no parameter 'controler.bandwidth'. Did you mean 'controller.bandwidth'" in apart.output
    history = History(PAIR, {"duration": 20})
    assert graph.summary()["digest"] == history.summary["digest"]
    other = json.loads((graph.folder / "b/summary.json").read_text())
    assert other["digest"] == History(PAIR, {"duration": 20, "seed": 4}).summary["digest"]

    # The twist must be the rate of the pose, on the body's axes.
    before, pose, after = poses[9:12]
    assert (pose.header.frame_id, pose.child_frame_id) == ("lab/a/hill", "lab/a/scout")
    body = turn(pose.pose.pose.orientation)
    velocity = (xyz(after.pose.pose.position) - xyz(before.pose.pose.position)) / 2
    assert body.apply(xyz(pose.twist.twist.linear)) == pytest.approx(velocity, abs=2e-5)
    turned = turn(before.pose.pose.orientation).inv() * turn(after.pose.pose.orientation)
    assert xyz(pose.twist.twist.angular) == pytest.approx(turned.as_rotvec() / 2, abs=5e-5)
    truth = history["/scout/truth"][pose.header.stamp.sec]
    assert tuple(xyz(pose.pose.pose.position)) == truth.position_hill
    (push,) = (p for p in pushes if p.header.stamp == pose.header.stamp)
    assert push.header.frame_id == "lab/a/scout"
    assert body.apply(xyz(push.wrench.force)) == pytest.approx(truth.force_hill, rel=1e-9)


class Simulator:
    """The test's node as the owner of /clock."""

    def __init__(self, graph, seconds):
        self.seconds = seconds
        publisher = graph.node.create_publisher(Clock, "/clock", qos(1, latched=False))
        graph.node.create_timer(
            0.02, lambda: publisher.publish(Clock(clock=Time(seconds=self.seconds).to_msg()))
        )


def test_real_time_leaves_the_clock_topic_to_another_publisher(graph):
    graph.run(PAIR, "--processes=1", "--no-record", realtime=True, step=0.1, duration="1 h")
    times = graph.listen(Clock, "/clock", latched=False)
    graph.until(lambda: times)
    Simulator(graph, 5000)
    graph.until(lambda: times[-1].clock.sec == 5000 and graph.node.count_publishers("/clock") == 1)
    step = graph.reaches("RUNNING").step
    times.clear()
    graph.reaches("RUNNING", step + 5)
    assert {time.clock.sec for time in times} == {5000}


def test_lockstep_with_sim_time_waits_for_a_simulator_that_starts_paused(graph):
    simulator, ticks = Simulator(graph, 0), graph.listen(Tick, "/tick")
    run = graph.run(PAIR, "--processes=1", "--no-record", "--use-sim-time", duration=2)
    graph.until(lambda: ticks or "time has not started" in run.output)
    assert not ticks
    simulator.seconds = 5000
    assert graph.reaches("RUNNING").origin_ns == 5000 * 10**9
    for step in range(3):
        assert len(ticks) <= max(step, 1) and graph.node.count_publishers("/clock") == 1
        simulator.seconds = 5000.5 + step
        graph.until(lambda n=step: len(ticks) > n)
    run.succeeds()
    assert graph.summary()["digest"] == History(PAIR, {"duration": 2}).summary["digest"]


def test_with_sim_time_steps_open_by_the_outside_clock(graph):
    simulator, ticks = Simulator(graph, 5000), graph.listen(Tick, "/tick")
    poses = graph.listen(Odometry, "/scout/odometry", latched=False)
    run = graph.run(PAIR, "--processes=1", "--no-record", "--use-sim-time", realtime=True, step=10)
    origin = graph.reaches("RUNNING").origin_ns / 1e9
    assert origin == pytest.approx(5000.3)
    for step in range(3):
        assert len(ticks) == step
        simulator.seconds = origin + 10 * step + 0.5
        graph.until(lambda n=step: len(ticks) > n)
    graph.until(lambda: poses and poses[-1].header.stamp.sec == 5020)
    assert graph.node.count_publishers("/clock") == 1
    simulator.seconds = 1
    graph.until(lambda: run.process.poll() is not None)
    assert run.wait() == 1 and "/clock went back" in run.output and "Traceback" not in run.output
