import io
import struct
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.data_stream import ReadDataStream
from mcap.reader import NonSeekingReader, SeekingReader
from mcap.records import MessageIndex
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability, QosHistory, QosReliability
from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from ruamel.yaml import YAML

from formation_ros.core.errors import RunError
from formation_ros.kernels import messages
from formation_ros.results.bag import cdr
from formation_ros.results.bag.definitions import definition
from formation_ros.results.bag.writer import BagWriter, encode_run_info, encode_string

STEPS = 16_000  # More than one chunk


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    folder = tmp_path_factory.mktemp("writer") / "bag"
    writer = BagWriter(folder)
    info = writer.add_topic("/run/info", "formation_ros/msg/RunInfo", qos_depth=1)
    truth = writer.add_topic("/a/truth", "formation_ros/msg/Truth")
    tick = writer.add_topic("/tick", "formation_ros/msg/Tick")
    summary = writer.add_topic("/run/summary", "std_msgs/msg/String")
    writer.add_topic("/clock", "rosgraph_msgs/msg/Clock")
    writer.write(info, 0, encode_run_info(1, "0.1.0", "name: Δv", "{}"))
    words = messages.Truth.words
    rows = np.zeros((STEPS, words + 2))
    rows.view(np.int64)[:, [0, 1, words, words + 1]] = np.arange(STEPS)[:, None]
    rows[:, 2] = 0.5 * np.arange(STEPS)
    times = np.arange(STEPS) * 10**9
    writer.write_steps([(truth, words), (tick, 2)], times[:7], rows[:7])
    writer.write_steps([(truth, words), (tick, 2)], times[7:], rows[7:])
    writer.write(summary, int(times[-1]), encode_string("done"))
    writer.close()
    writer.close()
    return folder


def test_rosbags_decodes_it_from_the_embedded_definitions(bag):
    with AnyReader([bag]) as reader:
        counts = {c.topic: c.msgcount for c in reader.connections}
        assert counts == {
            "/run/info": 1, "/a/truth": STEPS, "/tick": STEPS, "/run/summary": 1, "/clock": 0,
        }  # fmt: skip
        late = list(reader.messages(start=(STEPS - 1) * 10**9))
        found = {c.topic: reader.deserialize(data, c.msgtype) for c, _, data in late}
        connection, _, data = next(reader.messages())
        assert reader.deserialize(data, connection.msgtype).scenario == "name: Δv"
    assert found["/a/truth"].step == found["/a/truth"].stamp.sec == STEPS - 1
    assert found["/a/truth"].position_hill.x == 0.5 * (STEPS - 1)
    assert found["/run/summary"].data == "done"


def test_metadata_states_the_offered_qos(bag):
    with Reader(bag) as reader:
        (qos,) = reader.connections[0].ext.offered_qos_profiles
        assert reader.message_count == 2 * STEPS + 2
    assert (qos.history, qos.depth) == (QosHistory.KEEP_LAST, 1)
    assert qos.reliability == QosReliability.RELIABLE
    assert qos.durability == QosDurability.TRANSIENT_LOCAL
    assert qos.deadline.sec * 10**9 + qos.deadline.nsec == 2**63 - 1


def test_mcap_reads_it_by_index_and_as_a_stream(bag):
    with (bag / "bag_0.mcap").open("rb") as file:
        reader = SeekingReader(file, validate_crcs=True)
        assert reader.get_header().profile == "ros2"
        summary = reader.get_summary()
        assert summary.statistics.chunk_count == len(summary.chunk_indexes) > 1
        assert summary.statistics.message_end_time == (STEPS - 1) * 10**9
        assert summary.channels[2].metadata["topic_type_hash"].startswith("RIHS01_")
        ticks = [message.log_time for _, _, message in reader.iter_messages(["/tick"])]
        assert ticks == [step * 10**9 for step in range(STEPS)]
        (inner,) = reader.iter_metadata()
        file.seek(0)
        stream = NonSeekingReader(file, validate_crcs=True).iter_messages(log_time_order=False)
        assert sum(1 for _ in stream) == 2 * STEPS + 2
    yaml = YAML(typ="safe")
    outer = yaml.load(bag / "metadata.yaml")["rosbag2_bagfile_information"]
    assert yaml.load(inner.metadata["serialized_metadata"]) == outer


def test_message_indexes_point_at_their_messages(bag):
    """`ros2 bag play` and Foxglove read through them, and the two Python readers do not."""
    whole, checked = (bag / "bag_0.mcap").read_bytes(), 0
    for chunk in SeekingReader(io.BytesIO(whole)).get_summary().chunk_indexes:
        records = chunk.chunk_start_offset + chunk.chunk_length - chunk.uncompressed_size
        for channel, place in chunk.message_index_offsets.items():
            index = MessageIndex.read(ReadDataStream(io.BytesIO(whole[place + 9 :])))
            for time, offset in index.records:
                opcode, _, *found = struct.unpack_from("<BQH4xQ", whole, records + offset)
                assert (opcode, *found) == (5, channel, time)
            checked += len(index.records)
    assert checked == 2 * STEPS + 2


@pytest.mark.parametrize(
    "name",
    [f"formation_ros/msg/{kind.__name__}" for kind in messages.FOLLOWER_TOPICS.values()]
    + [f"formation_ros/msg/{name}" for name in ("LeaderState", "FleetStatus", "RunInfo")]
    + ["std_msgs/msg/String", "rosgraph_msgs/msg/Clock"],
)
def test_type_hash_matches_one_computed_from_the_embedded_text(name):
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition(name).text, name))
    assert definition(name).type_hash == store.hash_rihs01(name)


TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=9)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(TEXT, TEXT, TEXT)
def test_text_messages_agree_with_rclpy(version, scenario, details):
    from rclpy.serialization import deserialize_message, serialize_message
    from std_msgs.msg import String

    from formation_ros.msg import RunInfo

    info = RunInfo(format=3, version=version, scenario=scenario, details=details)
    assert deserialize_message(encode_run_info(3, version, scenario, details), RunInfo) == info
    assert cdr.decode_run_info(serialize_message(info)) == [version, scenario, details]
    assert deserialize_message(encode_string(version), String).data == version
    assert cdr.decode_string(serialize_message(String(data=version))) == version


def test_an_existing_bag_is_not_overwritten(bag):
    before = (bag / "metadata.yaml").read_bytes(), (bag / "bag_0.mcap").stat().st_size
    with pytest.raises(RunError, match="File exists"):
        BagWriter(bag)
    assert before == ((bag / "metadata.yaml").read_bytes(), (bag / "bag_0.mcap").stat().st_size)


def test_an_unknown_type_is_named(tmp_path):
    writer = BagWriter(tmp_path)
    with pytest.raises(RunError, match="Install absent_msgs"):
        writer.add_topic("/x", "absent_msgs/msg/X")
    writer.close()


def test_import_is_light():
    code = "import sys, formation_ros.results.bag.writer; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"rclpy", "rosbags", "numba", "mcap"} & set(loaded)
