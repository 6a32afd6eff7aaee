import hashlib
import importlib
from functools import partial

import pytest
import rclpy
from graph_support import PAIR
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy
from results.made_up_run import recorded as messages_of
from results.made_up_run import write_mcap
from rosgraph_msgs.msg import Clock
from ruamel.yaml import YAML
from support import History, formation

from formation_ros.kernels.messages import step_of
from formation_ros.msg import Command, Tick, Truth

POLICIES = {
    "history": HistoryPolicy,
    "reliability": ReliabilityPolicy,
    "durability": DurabilityPolicy,
}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    assert formation("run", PAIR, "--engine=direct", "--out", folder).returncode == 0
    before = contents(folder)
    yield folder
    assert contents(folder) == before


def contents(folder):
    return {p: hashlib.sha256(p.read_bytes()).digest() for p in folder.rglob("*") if p.is_file()}


def lossy_copy(recorded, path, lost, namespace=""):
    kept = (row for row in messages_of(recorded) if step_of(row[2]) not in lost.get(row[0], ()))
    return write_mcap(path, [(namespace + topic, *rest) for topic, *rest in kept])


def test_a_recorded_graph_replays_bit_for_bit_from_its_bag_alone(graph):
    graph.run("demo", "--processes=1", "--namespace=lab", duration=100, requirements={}).succeeds()
    assert all(topic.startswith("/lab/") for topic, _, _ in messages_of(graph.out))
    bag = (graph.out / "bag").rename(graph.folder / "moved")
    replay = graph.formation("replay", bag, "--processes=2")
    replay.succeeds()
    assert "all 153 commands match" in replay.output


def test_the_rate_does_not_matter(graph, recorded):
    replay = graph.formation("replay", recorded, "--rate=40")
    replay.succeeds()
    assert "all 61 commands match" in replay.output


@pytest.mark.parametrize("change", ["--set=followers.0.mass=11 kg", "--controller=hill"])
def test_a_change_is_reported_with_its_first_step(graph, recorded, change):
    replay = graph.formation("replay", recorded, change, "--processes=1")
    assert replay.wait() == 3
    assert "first difference at step 0 (0 s), scout: force differs by" in replay.output


def test_a_lost_input_cannot_be_compared_and_a_lost_command_spoils_nothing(graph, recorded):
    lost = {"/scout/command": [10], "/scout/measurement": [40]}
    bag = lossy_copy(recorded, graph.folder / "lossy.mcap", lost, "/lab")
    replay = graph.formation("replay", bag, "--processes=1")
    assert replay.wait() == 4
    assert "cannot be compared from step 40" in replay.output
    assert "first difference at step 41" in replay.output and " of 59 commands" in replay.output
    assert "/lab/scout/command at step 10; /lab/scout/measurement at step 40" in replay.output


def test_play_republishes_everything_with_a_clock(graph, recorded):
    truths, clock = graph.listen(Truth, "/scout/truth"), graph.listen(Clock, "/clock")
    player = graph.formation("replay", recorded, "--play", "--speed=10")
    graph.until(lambda: len(truths) == 61 and clock and clock[-1].clock.sec == 60)
    player.succeeds()
    expected = History(PAIR).array("/scout/truth", "position_hill")[:, 1].tolist()
    assert [truth.position_hill.y for truth in truths] == expected


def test_controllers_answer_a_player_that_does_not_wait_for_them(graph, recorded):
    commands = graph.listen(Command, "/scout/command")
    controllers = graph.formation("replay", recorded, "--controllers-only")
    graph.until(lambda: graph.node.count_subscribers("/leader/state") == 2)
    graph.formation("replay", recorded, "--play", "--inputs-only", "--speed=1000")
    graph.until(lambda: commands and commands[-1].step == 60)
    expected = History(PAIR).array("/scout/command", "force")[:, 0].tolist()
    assert [command.force.x for command in commands] == expected
    controllers.stop()
    assert controllers.process.returncode == 0


def test_controllers_say_what_they_lack_and_pass_over_lost_steps(graph, recorded):
    lost = {"/scout/reference": range(1, 59, 2)}
    bag = lossy_copy(recorded, graph.folder / "lossy.mcap", lost)
    commands = graph.listen(Command, "/scout/command")
    passed = graph.listen(Tick, "/scout/controller/passed")
    controllers = graph.formation("replay", bag, "--controllers-only", "--processes=1")
    waiting = "/scout/navigation waits for /leader/state, /scout/measurement"
    graph.until(lambda: waiting in controllers.output)
    graph.formation("replay", bag, "--play", "--inputs-only", "--speed=1000")
    graph.until(lambda: commands and commands[-1].step == 60 and passed and passed[-1].step == 57)
    assert [command.step for command in commands] == [*range(0, 59, 2), 59, 60]
    graph.until(lambda: "passes over step 1, for lack of /scout/reference" in controllers.output)


def test_an_outside_recorder_that_comes_late_and_reads_last_loses_nothing(graph):
    run = graph.run(PAIR, "--processes=1", "--outside-recorder", "--no-record", duration=600)
    graph.until(lambda: "waiting for: ros2 bag record" in run.output)
    profiles = YAML(typ="safe").load(graph.out / "record_qos.yaml")
    recorder = rclpy.create_node("rosbag2_recorder", context=graph.node.context)
    graph.until(lambda: profiles.keys() <= dict(recorder.get_topic_names_and_types()).keys())
    types, readers = dict(recorder.get_topic_names_and_types()), {}
    for topic, policies in profiles.items():
        depth = policies.pop("depth")
        chosen = {k: POLICIES[k].get_from_short_key(value) for k, value in policies.items()}
        package, _, name = types[topic][0].split("/")
        kind = getattr(importlib.import_module(f"{package}.msg"), name)
        profile = QoSProfile(depth=depth, **chosen)
        readers[topic] = recorder.create_subscription(kind, topic, lambda _: 0, profile, raw=True)
    run.succeeds()
    for topic, reader in readers.items():
        taken = list(iter(partial(reader.handle.take_message, reader.msg_type, True), None))
        if topic.endswith(("/odometry", "/applied_wrench")):
            assert len(taken) == 601, topic
        elif not topic.startswith("/run/"):
            assert [step_of(cdr) for cdr, _ in taken] == list(range(601)), topic
        elif topic != "/run/events":
            assert len(taken) == 1, topic
    recorder.destroy_node()
