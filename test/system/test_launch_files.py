import importlib.util
import json
import os
import signal
import sys

import pytest
from graph_support import PAIR, alive, children_of
from support import ROOT, fly

pytestmark = pytest.mark.skipif(
    importlib.util.find_spec("launch_ros") is None, reason="launch_ros is not installed"
)
# What `ros2 launch` does with a file and its arguments.
LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
given = [word.split(":=", 1) for word in sys.argv[2:]]
service = LaunchService()
include = IncludeLaunchDescription(sys.argv[1], launch_arguments=given)
service.include_launch_description(LaunchDescription([include]))
sys.exit(service.run())
"""


def launch(graph, file, /, **arguments):
    words = [f"{key}:={value}" for key, value in arguments.items()]
    prefixes = os.pathsep.join(filter(None, [os.environ.get("AMENT_PREFIX_PATH"), sys.prefix]))
    path = ROOT / f"launch/{file}.launch.py" if isinstance(file, str) else file
    command = sys.executable, "-c", LAUNCH, path, *words
    return graph.start(*command, AMENT_PREFIX_PATH=prefixes, ROS_LOG_DIR=str(graph.folder / "log"))


def test_the_fleet_flies_exits_and_replays(graph):
    launch(graph, "fleet", scenario=PAIR, out=graph.out).succeeds()
    assert graph.summary()["digest"] == fly(PAIR)["digest"]
    replay = launch(graph, "replay", run=graph.out)
    replay.succeeds()
    assert "all 61 commands match" in replay.output
    changed = launch(graph, "replay", run=graph.out, controller="hill")
    assert changed.wait() == 1 and "first difference at step 0" in changed.output


def test_ground_and_vehicle_make_one_fleet(graph):
    vehicle = launch(graph, "vehicle", scenario=PAIR, name="scout")
    launch(graph, "ground", scenario=PAIR, out=graph.out).succeeds()
    vehicle.succeeds()
    assert graph.summary()["digest"] == fly(PAIR)["digest"]


def test_a_dead_node_ends_the_launch(graph):
    run = launch(graph, "fleet", scenario=PAIR, out=graph.out, paused="true")
    graph.reaches("PAUSED")
    nodes = list(children_of(run.process.pid))
    os.kill(run.node_pid("/scout/sensors"), signal.SIGKILL)
    assert run.wait() == 1 and "/scout/sensors died of SIGKILL" in run.output
    assert not any(map(alive, nodes))


def test_bad_input_starts_no_node(graph):
    run = launch(graph, "fleet", scenario=PAIR, set="step=3kg")
    assert run.wait() == 1 and "--set step: the unit 'kg' does not fit" in run.output
    assert "Traceback" not in run.output and "process started" not in run.output


LAB = """
from launch import LaunchDescription
from launch.actions import ExecuteProcess, GroupAction, IncludeLaunchDescription
from launch_ros.actions import Node, PushRosNamespace

def fleet(**given):
    given = {{"scenario": "{scenario}", "processes": "1", **given}}
    return IncludeLaunchDescription("{file}", launch_arguments=given.items())

def generate_launch_description():
    own = ["--nodes", "/scout/controller", "--scenario", "{scenario}"]
    controller = Node(package="formation_ros", executable="fleet_node", arguments=own)
    slow = fleet(out="a", paused="true", without="scout/controller")
    quick = fleet(out="b", namespace="b", set="requirements.max_delta_v=1e-9")
    return LaunchDescription([
        GroupAction([PushRosNamespace("lab"), slow, controller]),
        GroupAction([PushRosNamespace("lab"), quick]),
        GroupAction([fleet(set="step=3kg")]),
        ExecuteProcess(cmd=["sh", "-c", "until [ -e a/report.html ]; do sleep 0.2; done"]),
    ])
"""


def test_an_included_fleet_ends_only_its_own_processes(graph):
    file = graph.folder / "lab.launch.py"
    file.write_text(LAB.format(scenario=PAIR, file=ROOT / "launch/fleet.launch.py"))
    run = launch(graph, file)
    graph.until(lambda: "verdict: a requirement was missed" in run.output)
    graph.until(lambda: "/lab/scout/plant" in graph.node.get_fully_qualified_node_names())
    assert graph.call("/lab/clock/resume").success
    assert run.wait() == 1
    assert "exception" not in run.output.lower() and "process has died" not in run.output
    assert (
        json.loads((graph.folder / "a/summary.json").read_text())["digest"] == fly(PAIR)["digest"]
    )
