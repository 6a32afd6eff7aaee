"""What is settled before any node starts."""

import pytest
from graph_support import PAIR

from formation_ros import InputError
from formation_ros.launching.flight import FlightOptions, prepare_flight
from formation_ros.launching.names import fleet_namespace, within
from formation_ros.launching.network import Network
from formation_ros.nodes.hosting.names import take_namespace
from formation_ros.runtime.assembly import Slot


@pytest.mark.parametrize("text", ["1st", "a b", "a//b", "a__b", "lab-1", "~", "é", "x" * 101])
def test_a_namespace_that_ros_would_refuse_is_refused(text):
    with pytest.raises(InputError, match="not a valid ROS name"):
        fleet_namespace(text)


@pytest.mark.parametrize(
    ("pushed", "given", "expected"),
    [
        (None, "", ""),
        ("/", "lab/", "/lab"),
        ("/lab", "", "/lab"),
        ("/lab", "a", "/lab/a"),
        ("/lab", "lab", "/lab"),
        ("/big_lab", "lab", "/big_lab/lab"),
        ("/lab", "/a", "/a"),
    ],
)
def test_a_pushed_namespace_and_a_given_one_combine(pushed, given, expected):
    assert within(pushed, given) == expected


@pytest.mark.parametrize("rule", ["__ns:=/lab", "__ns:=/lab/scout", "plant:__ns:=/lab"])
def test_a_naming_rule_moves_the_fleet_and_other_rules_stay(rule):
    words = ["--ros-args", "-r", "__node:=x", "--remap", rule, "-r", "a:=b", "-p", "c:=1"]
    kept = ["--ros-args", "-r", "a:=b", "-p", "c:=1"]
    assert take_namespace(words, [Slot("plant", "scout")]) == ("/lab", kept)


def refusal(tmp_path, **options):
    with pytest.raises(InputError) as caught:
        prepare_flight(FlightOptions(str(PAIR), out=str(tmp_path / "run"), **options))
    assert not (tmp_path / "run").exists()
    return str(caught.value)


def test_humble_is_refused(tmp_path, monkeypatch):
    record = tmp_path / "rclpy-3.3.16-py3.10.egg-info"
    record.mkdir()
    (record / "PKG-INFO").write_text("Metadata-Version: 2.1\nName: rclpy\nVersion: 3.3.16\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "Humble" in refusal(tmp_path)


def test_a_middleware_that_is_not_installed_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_absent_cpp")
    assert "rmw_absent_cpp" in refusal(tmp_path)


def test_an_unknown_node_cannot_be_left_out(tmp_path):
    assert "scout/controller" in refusal(tmp_path, without=["/scout/controler"])


def test_cyclone_gets_more_places_and_the_users_settings_come_last(graph, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(graph.domain))
    monkeypatch.setenv("CYCLONEDDS_URI", "file:///mine.xml")
    network = Network(True, "localhost")
    network.close()
    ours, theirs = network.environment["CYCLONEDDS_URI"].split(",")
    assert "<MaxAutoParticipantIndex>119<" in ours and theirs == "file:///mine.xml"
