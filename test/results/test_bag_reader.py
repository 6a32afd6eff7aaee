import json
import random
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import numpy as np
import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_run import (
    fill_sqlite,
    fingerprint,
    recorded,
    summary_of,
    topics_of,
    write_mcap,
    write_run,
    write_sqlite,
)
from mcap.writer import CompressionType, IndexType
from rosbags import rosbag2
from support import ROOT, environment

from formation_ros.core.errors import InputError, RunError
from formation_ros.results.bag.definitions import definition
from formation_ros.results.bag.reader import open_bag
from formation_ros.results.bag.writer import encode_run_info, encode_string
from formation_ros.results.run import load_run, run_from_rows
from formation_ros.results.run_info import parse_scenario
from formation_ros.scenario.saving import data_to_yaml

TIME = np.arange(101) / 2
pytestmark = pytest.mark.filterwarnings("ignore:.*cut short")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_run(tmp_path_factory.mktemp("reader"))


@pytest.fixture(scope="module")
def found(folder):
    return recorded(folder)


def assert_whole(path):
    run = load_run(path)
    assert not run.cut_short
    assert run.summary == summary_of("ab", 100)
    np.testing.assert_array_equal(run.time_s, TIME)
    np.testing.assert_array_equal(run.followers["b"].truth.position_hill[:, 2], TIME)
    np.testing.assert_array_equal(run.followers["b"].truth.position_hill[:, 1], 20.0)
    np.testing.assert_array_equal(run.followers["a"].signals["wave_m"], np.sin(TIME))


@pytest.mark.parametrize("inner", [".", "bag", "bag/bag_0.mcap", "bag/metadata.yaml"])
def test_every_way_to_name_a_bag(folder, found, inner):
    assert_whole(folder / inner)
    assert list(open_bag(folder / inner).messages()) == [(t, data) for t, _, data in found]


def test_the_bag_describes_itself(folder, found):
    bag = open_bag(str(folder))
    assert (bag.info.version, bag.info.followers, bag.warning) == ("9.9", ["a", "b"], None)
    assert bag.topics["/a/command"] == "formation_ros/msg/Command"
    commands = [(topic, data) for topic, _, data in found if topic == "/a/command"]
    assert list(bag.messages(["/a/command"])) == commands


def test_arrays_follow_the_public_conventions(folder):
    run = load_run(folder)
    follower = run.followers["a"]
    np.testing.assert_allclose(follower.truth.attitude[5], [0.5**0.5, 0, 0, 0.5**0.5])
    np.testing.assert_array_equal(run.leader.inertial_to_hill[5] @ [0, 1, 0], [1, 0, 0])
    assert follower.command.frame.tolist() == [1] * 101
    assert follower.estimate is None
    assert run.scenario["followers"][1]["name"] == "b"
    with pytest.raises(AttributeError, match="position_hill"):
        _ = follower.truth.position


def test_rows_in_memory_make_a_run_without_a_copy(folder):
    rows = topics_of("ab", 100)
    run = run_from_rows(open_bag(folder).info, rows, None)
    assert np.shares_memory(run.followers["a"].truth.position_hill, rows["/a/truth"])
    np.testing.assert_array_equal(run.time_s, TIME)


@pytest.mark.parametrize(
    "options",
    [
        {"compression": CompressionType.NONE, "enable_crcs": False},
        {"compression": CompressionType.ZSTD},
        {"compression": CompressionType.LZ4},
        {"use_chunking": False},
        {"index_types": IndexType.NONE},
    ],
    ids=str,
)
def test_mcap_of_another_writer(tmp_path, found, options):
    assert_whole(write_mcap(tmp_path / "Other.MCAP", found, **options))


@pytest.mark.parametrize(
    ("storage", "mode"),
    [
        ("SQLITE3", None),
        ("SQLITE3", "FILE"),
        ("SQLITE3", "MESSAGE"),
        ("MCAP", "FILE"),
        ("MCAP", "MESSAGE"),
    ],
)
def test_folders_written_by_rosbags(tmp_path, found, storage, mode):
    writer = rosbag2.Writer(
        tmp_path / "bag", version=9, storage_plugin=rosbag2.StoragePlugin[storage]
    )
    if mode:
        writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for index, (topic, kind, data) in enumerate(found):
            if topic not in connections:
                text, digest = definition(kind)
                connections[topic] = writer.add_connection(topic, kind, msgdef=text, rihs01=digest)
            writer.write(connections[topic], index, data)
    before = fingerprint(tmp_path)
    assert_whole(tmp_path / "bag")
    assert fingerprint(tmp_path) == before


@pytest.mark.parametrize(("write", "suffix"), [(write_mcap, "mcap"), (write_sqlite, "db3")])
def test_split_bag(tmp_path, found, write, suffix):
    for part in range(12):  # Past 10, where the order of names differs from that of numbers
        write(tmp_path / f"take_2_{part}.{suffix}", found[part * 120 : (part + 1) * 120])
    first = tmp_path / f"take_2_0.{suffix}"
    first.with_name(first.name + ".zstd").write_bytes(zstandard.compress(first.read_bytes())[:50])
    assert_whole(tmp_path)
    assert [data for _, data in open_bag(tmp_path).messages()] == [row[2] for row in found]
    (tmp_path / f"take_2_4.{suffix}").unlink()
    with pytest.raises(InputError, match="part 4 of this split bag is missing"):
        open_bag(tmp_path)


def test_parts_with_other_names_are_ordered_by_the_metadata(tmp_path, found):
    names = ["late.mcap", "early.mcap"]
    write_mcap(tmp_path / names[0], found[:500])
    write_mcap(tmp_path / names[1], found[500:])
    listing = f"rosbag2_bagfile_information: {{relative_file_paths: {names}}}"
    (tmp_path / "metadata.yaml").write_text(listing)
    assert [data for _, data in open_bag(tmp_path).messages()] == [row[2] for row in found]


def test_a_run_that_did_not_complete_is_cut_short(tmp_path, found):
    ended = {**summary_of("ab", 100), "completed": False, "failure": "interrupted", "digest": "1"}
    last = (*found[-1][:2], encode_string(json.dumps(ended)))
    write_mcap(tmp_path / "bag/x.mcap", [*found[:500], last])
    assert open_bag(tmp_path).warning.endswith("cut short at step 35 of 100 (17.5 s): interrupted")
    (tmp_path / "summary.json").write_text("{")
    assert load_run(tmp_path).summary == ended
    (tmp_path / "summary.json").write_text(json.dumps({**ended, "failure": "/a/plant died"}))
    with pytest.warns(RuntimeWarning, match="/a/plant died"):
        assert load_run(tmp_path).cut_short


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False)
    | st.text('a1.e "\\\n\0é😀:#', max_size=5),
    lambda inner: st.lists(inner, max_size=3)
    | st.dictionaries(st.sampled_from(["on", "no", "y", "a b", "é", "1"]), inner, max_size=3),
    max_leaves=6,
)  # fmt: skip


@given(VALUES)
def test_a_stored_scenario_reads_back_as_written(value):
    data = {"key": value, "followers": [{"key": value}]}
    assert repr(parse_scenario(data_to_yaml(dict(data)))) == repr(data)


def test_repeats_disorder_and_other_topics(tmp_path, found):
    others = [("/rosout", "rcl_interfaces/msg/Log", b"\0\1\0\0"), ("/c/truth", "x/msg/Y", b"")]
    others.append(("/run/events", "std_msgs/msg/String", encode_string("not JSON")))
    mixed = found + found[:300] + others
    random.Random(1).shuffle(mixed)
    assert_whole(write_mcap(tmp_path / "mixed.mcap", mixed))


def test_gaps_are_marked(tmp_path, found):
    lost = [row for row in found if row[0] == "/a/command"][10:12]
    path = write_mcap(tmp_path / "gaps.mcap", [row for row in found if row not in lost])
    with pytest.warns(RuntimeWarning, match="lacks 2 messages: /a/command at steps 10 to 11"):
        run = load_run(path)
    assert run.missing == {"/a/command": [range(10, 12)]}
    command = run.followers["a"].command
    assert np.flatnonzero(~command.present).tolist() == [10, 11]
    assert np.isnan(command.force[10:12]).all()
    assert command.frame[9:13].tolist() == [1, -1, -1, 1]


def test_a_killed_sqlite_recorder_leaves_its_log(tmp_path, found):
    with closing(sqlite3.connect(tmp_path / "x_0.db3")) as database:
        database.execute("PRAGMA journal_mode=WAL")
        fill_sqlite(database, found[:-1])
        shutil.copytree(tmp_path, copy := tmp_path.with_name(tmp_path.name + "_killed"))
    before = fingerprint(copy)
    bag = open_bag(copy)
    assert (bag.cut_short, bag.last_step) == (True, 100)
    assert fingerprint(copy) == before


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0.2, 1.0, exclude_max=True))
def test_a_file_cut_anywhere_gives_every_whole_message(folder, found, share):
    whole = (folder / "bag/bag_0.mcap").read_bytes()
    size, end, expected = int(share * len(whole)), 0, []
    for topic, _, data in found:
        end = whole.index(data, end) + len(data)
        if end <= size:
            expected.append((topic, data))
    path = folder.parent / "cut.mcap"
    path.write_bytes(whole[:size])
    bag = open_bag(path)
    assert "cut short" in bag.warning
    assert list(bag.messages()) == expected


@pytest.mark.parametrize("kept", [100_000, 100_008, 150_001])
def test_zeros_after_a_power_cut_are_not_taken_for_data(tmp_path, folder, found, kept):
    whole = (folder / "bag/bag_0.mcap").read_bytes()
    (tmp_path / "x.mcap").write_bytes(whole[:kept].ljust(len(whole), b"\0"))
    bag = open_bag(tmp_path)
    got = [data for _, data in bag.messages()]
    assert bag.cut_short
    assert len(got) > 300
    assert got == [data for _, _, data in found[: len(got)]]


@settings(max_examples=80, derandomize=True, deadline=None)
@given(st.randoms(use_true_random=True))
def test_a_flipped_byte_is_refused_or_harmless(folder, found, chance):
    data = bytearray((folder / "bag/bag_0.mcap").read_bytes())
    data[chance.randrange(len(data))] ^= chance.randrange(1, 256)
    path = folder.parent / "flipped.mcap"
    path.write_bytes(data)
    with suppress(InputError):
        assert list(open_bag(path).messages()) == [(topic, data) for topic, _, data in found]


def test_sigkill_keeps_what_was_flushed(tmp_path):
    code = (
        "import os, pathlib, sys, made_up_run as run\n"
        "run.BagWriter.close = lambda self: os.kill(os.getpid(), 9)\n"
        "run.write_run(pathlib.Path(sys.argv[1]))"
    )
    command = [sys.executable, "-c", code, tmp_path]
    ended = subprocess.run(command, cwd=ROOT / "test/results", env=environment())
    assert ended.returncode == -signal.SIGKILL
    assert (tmp_path / "bag/metadata.yaml").is_file()
    run = load_run(tmp_path)
    assert run.cut_short
    np.testing.assert_array_equal(run.followers["b"].truth.position_hill[:, 2], TIME)
    assert run.summary["steps"] == 100  # From summary.json


def test_a_full_disk_keeps_what_was_written(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, limits[1]))
    try:
        with pytest.raises(RunError, match=r"File too large\)\. What was recorded so far is kept"):
            write_run(tmp_path, steps=1000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    run = load_run(tmp_path)
    assert run.cut_short
    assert 500 < run.step[-1] < 1000
    assert run.followers["b"].truth.present[:-1].all()


def info(details):
    return [("/run/info", "formation_ros/msg/RunInfo", encode_run_info(1, "1", "a: 1", details))]


ESCAPING = '{"followers": ["../x"], "step_ns": 1, "steps": 1}'
BAD = {
    "no such file": lambda path, found: None,
    "holds no .mcap or .db3": lambda path, found: path.mkdir(),
    "the bag is empty": lambda path, found: write_mcap(path / "x.mcap", []),
    "is empty, as it was cut short": lambda path, found: path.mkdir() or (path / "x.db3").touch(),
    "not a bag. Give": lambda path, found: path.write_text("hello"),
    "does not start as an MCAP": lambda path, found: (
        path.mkdir() or (path / "x.mcap").write_text("hi")
    ),
    "SQLite says": lambda path, found: path.mkdir() or (path / "x.db3").write_text("hi" * 999),
    "cannot be decompressed": lambda path, _: (
        path.mkdir() or (path / "x.db3.zstd").write_text("hi" * 9)
    ),
    "no message on /run/info": lambda path, found: write_sqlite(path / "x.db3", found[1:]),
    "has format 2.*Upgrade": lambda path, found: write_run(path, number=2),
    "several runs": lambda path, found: write_mcap(path / "x.mcap", found + info("{}")),
    "several bags": lambda path, found: [write_mcap(path / f"{n}.mcap", found) for n in "xy"],
    "/run/info cannot be read": lambda path, found: write_mcap(path / "x.mcap", info("[")),
    "ROS names": lambda path, found: write_mcap(path / "x.mcap", info(ESCAPING)),
    "/a/truth is not a Truth": lambda path, found: write_mcap(
        path / "x.mcap", [(t, k, data[:-8] if t == "/a/truth" else data) for t, k, data in found]
    ),
}


@pytest.mark.parametrize("message", BAD)
def test_unfit_bags_are_refused_and_left_alone(tmp_path, found, message):
    BAD[message](tmp_path / "run", found)
    before = fingerprint(tmp_path)
    with pytest.raises(InputError, match=message) as caught:
        load_run(tmp_path / "run")
    assert str(tmp_path / "run") in str(caught.value)
    assert fingerprint(tmp_path) == before
