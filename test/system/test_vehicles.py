"""Closed loops on the wall clock. Each waits for convergence, however long the computer takes."""

import math
import sys
from types import SimpleNamespace

import pytest
from geometry_msgs.msg import PoseStamped
from lab import Watcher
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from support import ROOT

from formation_ros import load_run
from formation_ros.msg import Tracking

STAND_IN = [sys.executable, "-m", "formation_ros.nodes.stand_in"]
PUCK = ROOT / "test/system/puck.yaml"


def newest(graph, kind, topic):
    latest = []
    graph.node.create_subscription(kind, topic, latest.append, qos_profile_sensor_data)
    return lambda: graph.until(lambda: latest)[-1]


def arm(graph, *names):
    graph.reaches("RUNNING")
    for name in names:
        Watcher(graph, name).arm()


def yaw(orientation):
    return math.remainder(2 * math.atan2(orientation.z, orientation.w), math.tau)


def test_the_testbed_flies_one_stand_in_among_simulated_followers(graph):
    graph.start(*STAND_IN, "bravo", "--position", 0.8, 0.5, 0, "--delay", 0.04)
    state = newest(graph, Odometry, "/bravo/odom")
    run = graph.run("testbed", "--hardware=bravo", "--processes=1", duration=600, node_timeout=30)
    arm(graph, "bravo")

    def arrived():
        pose = state().pose.pose
        there = math.hypot(pose.position.x - 0.5, pose.position.y - 0.866) < 0.02
        return there and abs(yaw(pose.orientation) - math.radians(-120)) < 0.03

    graph.until(arrived)
    run.stop()
    followers = graph.summary()["followers"]
    assert followers["bravo"]["peak_force_n"] <= 1.5 + 1e-9
    for results in followers.values():
        timing = results["timing"]
        assert 0 < timing["rate_hz"] < 10.5 and timing["latency_mean_s"] > 0
        assert 0 <= timing["missed_deadlines"] < timing["deadlines"] and timing["jitter_s"] > 0
    with pytest.warns(RuntimeWarning, match="cut short"):
        ages = load_run(graph.out).followers["bravo"].measurement
    assert ages.age[ages.present].min() >= 0.04


def test_a_pose_in_ned_on_its_own_clock_follows_an_external_leader(graph):
    on_its_own = ("--pose", "--clock-offset", -5000, "--yaw", 30)
    graph.start(*STAND_IN, "puck", "--position", 10, 21.2, -1, *on_its_own)
    graph.start(*STAND_IN, "leader", "--position", 0.1, 0.2, 0)
    pose = newest(graph, PoseStamped, "/puck/pose")
    driver = "{type: odometry, message: pose, frame: ned, clock: own, origin: [10, 20, -1]}"
    changes = {
        "followers.puck.hardware": driver,
        "followers.puck.pointing": "{axis: +x, direction: +x}",
        "leader.virtual": False,
    }
    graph.run(PUCK, "--hardware=puck,leader", "--processes=1", "--no-record", **changes)
    arm(graph, "puck")

    def arrived():
        """A metre east of the leader, and facing east."""
        north, east, down = (getattr(pose().pose.position, axis) for axis in "xyz")
        there = math.dist((north, east, down), (10.2, 21.1, -1)) < 0.02
        return there and abs(yaw(pose().pose.orientation) - math.pi / 2) < 0.03

    graph.until(arrived)


def test_a_vehicle_in_a_namespace_follows_an_outside_clock_and_rests_when_it_stops(graph):
    clock = SimpleNamespace(ns=5 * 10**9, running=True)
    publisher = graph.node.create_publisher(Clock, "/clock", 1)

    def tick():
        """Twice as fast as the wall clock, at best."""
        clock.ns += 20_000_000 * clock.running
        publisher.publish(Clock(clock=Time(nanoseconds=clock.ns).to_msg()))

    graph.node.create_timer(0.01, tick)
    in_the_lab = ("--ros-args", "-r", "__ns:=/lab", "-p", "use_sim_time:=true")
    vehicle = graph.start(*STAND_IN, "puck", "--position", 0.7, 0.1, 0, *in_the_lab)
    state, puck = newest(graph, Odometry, "/lab/puck/odom"), Watcher(graph, "puck", "/lab")
    words = ("--hardware=puck", "--namespace=lab", "--use-sim-time", "--processes=1", "--no-record")
    graph.run(PUCK, *words)
    puck.arm()
    puck.pushes()
    clock.running = False
    puck.rests("/clock has stopped")
    clock.running = True
    puck.pushes()
    graph.until(lambda: math.hypot((at := state().pose.pose.position).x - 1, at.y) < 0.02)
    assert 5 <= state().header.stamp.sec <= clock.ns / 1e9
    vehicle.process.terminate()
    vehicle.succeeds()


def test_the_udp_example_flies(graph):
    vehicle = graph.start(sys.executable, ROOT / "examples/udp_vehicle.py", 0)
    port = graph.until(lambda: vehicle.output.endswith("\n") and vehicle.output.strip())
    tracking = graph.listen(Tracking, "/puck/tracking")
    changes = {"followers.puck.plant.parameters.port": port, "duration": 600, "node_timeout": 30}
    graph.run(ROOT / "examples/udp.yaml", "--processes=1", "--no-record", **changes)
    assert graph.until(lambda: tracking)[0].position_error == pytest.approx(math.hypot(0.2, 0.1))
    arm(graph, "puck")
    graph.until(lambda: tracking[-1].position_error < 0.02 and tracking[-1].pointing_error < 0.03)


def test_a_run_on_the_wall_clock_ends_by_itself_and_replays(graph):
    changes = {"realtime": True, "duration": 2, "requirements": {}, "node_timeout": 30}
    graph.run("testbed", "--processes=1", **changes).succeeds()
    summary = graph.summary()
    assert summary["completed"] and summary["followers"]["alpha"]["timing"]["deadlines"] == 21
    replay = graph.formation("replay", graph.out, "--processes=1")
    assert replay.wait() in (0, 3) and "on the wall clock" in replay.output
