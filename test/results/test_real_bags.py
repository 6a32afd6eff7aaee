"""The bag of a run flown over DDS, and what other recorders and accidents make of a real bag."""

import json
import shutil

import numpy as np
import pytest
from made_up_run import fingerprint, recorded, write_mcap, write_sqlite
from mcap.reader import SeekingReader
from rosbags.highlevel import AnyReader
from support import History

from formation_ros import InputError, load_run
from formation_ros.cli.main import main

SHORT = {"duration": "40 s", "defaults.navigation": False}
WORDS = ["demo", "--set", "duration=40 s", "--set", "defaults.navigation=false"]
STEPS = 20
NAMES = ("scout", "relay", "trailer")


def test_a_run_over_dds_is_recorded_whole(graph):
    from rclpy.serialization import deserialize_message

    from formation_ros import msg

    own = ("reference", "truth", "measurement", "command", "signals", "tracking")
    topics = ["/leader/state", "/fleet/status", *(f"/{n}/{t}" for n in NAMES for t in own)]
    direct = History("demo", SHORT)  # First, so that only this process compiles
    run = graph.run(*WORDS, "--processes", "1", "--paused")
    graph.reaches("PAUSED")
    live = {
        topic: graph.until(lambda t=topic: graph.node.get_publishers_info_by_topic(t))[0]
        for topic in (*topics, "/run/info", "/run/summary")
    }
    assert graph.call("/clock/resume").success
    assert run.wait() == 3, run.output  # Too short to converge

    with AnyReader([graph.out / "bag"]) as reader:
        connections = {c.topic: c for c in reader.connections if c.topic != "/run/events"}
        counts = {topic: c.msgcount for topic, c in connections.items()}
        assert counts == {**dict.fromkeys(topics, STEPS + 1), "/run/info": 1, "/run/summary": 1}
        for topic, connection in connections.items():
            (qos,), offered = connection.ext.offered_qos_profiles, live[topic].qos_profile
            assert connection.msgtype == live[topic].topic_type
            assert connection.digest == str(live[topic].topic_type_hash)
            assert connection.digest == reader.typestore.hash_rihs01(connection.msgtype)
            assert qos.reliability.name == offered.reliability.name
            assert qos.durability.name == offered.durability.name
            assert offered.depth in (0, qos.depth)  # Not every middleware tells
        found = {}
        for connection, time_ns, data in reader.messages():
            message = reader.deserialize(data, connection.msgtype)
            found.setdefault(connection.topic, []).append((time_ns, message))
    for topic in topics:
        times = [(time_ns, m.stamp.sec, m.step) for time_ns, m in found[topic]]
        assert times == [(2 * step * 10**9, 2 * step, step) for step in range(STEPS + 1)]
    assert found["/run/info"][0][1].scenario == (graph.out / "scenario.yaml").read_text()
    assert json.loads(found["/run/summary"][0][1].data) == graph.summary()

    with (graph.out / "bag/bag_0.mcap").open("rb") as file:
        reader = SeekingReader(file, validate_crcs=True)
        for topic in topics:
            rows = [message.data[4:] for _, _, message in reader.iter_messages([topic])]
            assert b"".join(rows) == direct[topic].raw.tobytes(), topic
        *_, (_, _, last) = reader.iter_messages(["/relay/truth"])
    position = deserialize_message(last.data, msg.Truth).position_hill
    expected = graph.summary()["followers"]["relay"]["final_hill_position_m"]
    assert [position.x, position.y, position.z] == expected
    assert load_run(graph.out).followers["relay"].truth.position_hill[-1].tolist() == expected


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flown")
    assert main(["run", *WORDS, "--engine", "direct", "--out", str(folder)]) == 3
    return folder


def page_data(path):
    return json.loads(path.read_text().split('id="data">')[1].split("</script>")[0])


def test_the_storage_file_alone_is_enough(flown, tmp_path):
    alone = shutil.copy(flown / "bag/bag_0.mcap", tmp_path / "take.mcap")
    assert main(["report", str(alone)]) == main(["export", str(alone)]) == 0
    assert page_data(tmp_path / "take.mcap.report.html") == page_data(flown / "report.html")
    assert (tmp_path / "take.mcap.export/relay.oem").is_file()
    assert load_run(alone).summary == json.loads((flown / "summary.json").read_text())


@pytest.mark.parametrize(("write", "name"), [(write_mcap, "x_0.mcap"), (write_sqlite, "x_0.db3")])
def test_a_recorder_that_joins_late_and_takes_other_topics(flown, tmp_path, capsys, write, name):
    first, *rest, _ = recorded(flown)  # The latched RunInfo arrives, and the summary does not
    late = [row for row in rest if int.from_bytes(row[2][12:20], "little") >= 8][3:]
    images = [("/camera", "sensor_msgs/msg/Image", b"\0\1\0\0" + bytes(3 << 20))] * 2
    bag = write(tmp_path / "take" / name, [*late[:50], *images, first, *late[50:]]).parent
    assert main(["report", str(bag)]) == main(["export", str(bag)]) == 0
    told = "the bag starts at step 8 of 20 (16 s); the bag lacks 3 messages: /leader/state, "
    assert capsys.readouterr().err.count(told) == 2
    assert page_data(tmp_path / "take.report.html")["view"]["times"] == list(range(16, 41, 2))
    with pytest.warns(RuntimeWarning, match="starts at step 8"):
        run = load_run(bag)
    assert (run.cut_short, run.summary) == (False, None)
    whole = load_run(flown).followers["trailer"].command.force
    np.testing.assert_array_equal(run.followers["trailer"].command.force, whole[8:])


@pytest.mark.filterwarnings("ignore:.*cut short")
def test_a_bag_cut_at_any_byte_opens_or_is_refused(flown, tmp_path, capsys):
    whole, cut = (flown / "bag/bag_0.mcap").read_bytes(), tmp_path / "cut.mcap"
    rows = recorded(flown)
    described = whole.index(rows[0][2]) + len(rows[0][2])
    stepped = whole.index(rows[1][2]) + len(rows[1][2])
    sizes = [0, 5, 9, 40, described - 1, described, stepped - 1, stepped, stepped + 700]
    sizes += [*range(described + 1, len(whole), 9973), len(whole) - 9, len(whole) - 1]
    truth = load_run(flown).followers["scout"].truth.position_hill
    for size in sizes:
        cut.write_bytes(whole[:size])
        assert main(["report", str(cut)]) == (0 if size >= described else 2), size
        code = main(["export", str(cut), "--overwrite", "--every", "5"])
        assert code == (0 if size >= stepped else 2), size
        assert capsys.readouterr().err.count("cut short") == 2
        if size >= described:
            own = load_run(cut).followers["scout"].truth
            np.testing.assert_array_equal(own.position_hill[own.present], truth[: sum(own.present)])
        assert cut.read_bytes() == whole[:size]


def spoil(flown, path):
    shutil.copytree(flown, path)
    data = bytearray((path / "bag/bag_0.mcap").read_bytes())
    data[data.index(recorded(flown)[99][2]) + 30] ^= 1
    (path / "bag/bag_0.mcap").write_bytes(data)


UNFIT = {
    "no such file or folder": lambda flown, path: None,
    "holds no .mcap or .db3 file": lambda flown, path: path.mkdir(),
    "the bag is empty": lambda flown, path: write_mcap(path / "x.mcap", []),
    "not a bag of formation_ros": lambda flown, path: write_sqlite(
        path / "x.db3", [("/chatter", "std_msgs/msg/String", b"\0\1\0\0\1\0\0\0\0")]
    ),
    "damaged: a chunk fails its checksum": spoil,
}


@pytest.mark.parametrize("message", UNFIT)
def test_every_command_refuses_an_unfit_bag(flown, tmp_path, capsys, message):
    path = tmp_path / "run"
    UNFIT[message](flown, path)
    before = fingerprint(tmp_path)
    for command in (["report"], ["export"], ["replay"], ["replay", "--play"]):
        assert main([*command, str(path)]) == 2
        error = capsys.readouterr().err
        assert error.startswith(f"error: {path}") and message in error
    with pytest.raises(InputError, match=message):
        load_run(path)
    assert fingerprint(tmp_path) == before


def test_fewer_steps_can_be_kept(flown):
    whole, thinned = load_run(flown), load_run(flown, every=6)
    assert thinned.step.tolist() == [0, 6, 12, 18, 20]
    for name in NAMES:
        kept = whole.followers[name].measurement.attitude[thinned.step]
        np.testing.assert_array_equal(thinned.followers[name].measurement.attitude, kept)
    assert main(["export", str(flown), "--every", "0"]) == 2
    with pytest.raises(InputError, match="whole number"):
        load_run(flown, every=1.5)
