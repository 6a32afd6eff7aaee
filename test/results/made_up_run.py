"""A run with closed-form contents, and the bags that other recorders would make of it."""

import hashlib
import json
import math
import sqlite3
from contextlib import closing

import numpy as np
from mcap.reader import NonSeekingReader
from mcap.writer import Writer

from formation_ros.kernels import messages
from formation_ros.results.bag.writer import BagWriter, encode_run_info, encode_string

STEP_NS = 500_000_000
WALL_NS = 1_800_000_000 * 10**9
SPIKE_STEP, SPIKE_N = 37, 0.75


def _rows(kind, count, **fields):
    rows = np.zeros((count, kind.words))
    step = np.arange(count)
    rows.view(np.int64)[:, 0] = step // 2 + (step % 2 * STEP_NS << 32)
    rows.view(np.int64)[:, 1] = step
    for name, values in fields.items():
        where = kind.fields[name]
        target = rows.view(np.int64) if where.kind is int else rows
        values = np.reshape(values, (-1, where.words))
        target[:, where.offset : where.offset + where.words] = values
    return rows


def topics_of(names, steps):
    """Follower i is at (0, 10 (i + 1), t) m, turned 90 degrees about z."""
    count = steps + 1
    time = np.arange(count) * STEP_NS / 1e9
    turned = [0, 1, 0, -1, 0, 0, 0, 0, 1]  # Radial is inertial +y
    topics = {
        "/leader/state": _rows(
            messages.LeaderState, count, position_inertial=[0, 7e6, 0], inertial_to_hill=turned,
            velocity_inertial=[-7500, 0, 0], hill_rate=[0, 0, 1e-3],
        ),
        "/fleet/status": _rows(
            messages.FleetStatus, count, min_separation=10.0, passive_separation=math.nan
        ),
    }  # fmt: skip
    for index, name in enumerate(names):
        position = np.column_stack([0 * time, 10.0 * (index + 1) + 0 * time, time])
        force = np.zeros((count, 3))
        force[:, 0] = np.where(np.arange(count) == SPIKE_STEP, SPIKE_N, 0.01)
        state = {"position_hill": position, "velocity_hill": [0, 0, 1]}
        ros_order = [0, 0, math.sin(math.pi / 4), math.cos(math.pi / 4)]
        own = {
            "reference": dict(state, pointing=messages.POINT_ALONG, axis_body=[1, 0, 0]),
            "truth": dict(state, attitude=ros_order, force_hill=force, delta_v=time / 100),
            "measurement": dict(state, attitude=ros_order, valid=15),
            "command": {"force": force, "frame": messages.FRAME_HILL},
            "signals": {"values": np.outer(np.sin(time), np.arange(1, 9))},
            "tracking": {"position_error": 1 / (1 + time), "pointing_error": math.pi / 180},
        }
        for topic, fields in own.items():
            topics[f"/{name}/{topic}"] = _rows(messages.FOLLOWER_TOPICS[topic], count, **fields)
    return topics


def summary_of(names, steps):
    results = {"controller": "hill", "delta_v_mps": 0.1234, "final_position_error_m": 0.02}
    requirement = {"name": "final_position_error", "limit": 0.03, "unit": "m"}
    return {
        "format": 1, "engine": "direct", "steps": steps, "completed": True, "failure": None,
        "followers": dict.fromkeys(names, results),
        "requirements": [
            dict(requirement, follower=name, value=0.02 * (i + 1), met=i == 0)
            for i, name in enumerate(names)
        ],
    }  # fmt: skip


def write_run(
    folder, names=("a", "b"), steps=100, signals=("wave_m",), text="", finish=True, edit=None,
    number=1, **settings,
):  # fmt: skip
    """A run folder. `text` stands wherever a user's words can."""
    actuators = {"max_force": 1.0, "max_torque": None, **settings.pop("actuators", {})}
    followers = [{"name": name, "actuators": actuators} for name in names]
    scenario = json.dumps(
        {"description": text, "epoch": "2026-03-01T00:00:00Z", "followers": followers, **settings}
    )
    details = {"followers": list(names), "step_ns": STEP_NS, "steps": steps, "engine": "direct"}
    details["steps"] += 0 if finish else 10
    details["signals"] = dict.fromkeys(names, signals)
    writer = BagWriter(folder / "bag")
    (folder / "scenario.yaml").write_text(scenario)
    info = writer.add_topic("/run/info", "formation_ros/msg/RunInfo")
    topics = topics_of(names, steps)
    if edit:
        edit(topics)
    kinds = {"state": messages.LeaderState, "status": messages.FleetStatus}
    kinds.update(messages.FOLLOWER_TOPICS)
    channels = [
        (writer.add_topic(t, f"formation_ros/msg/{kinds[t.split('/')[2]].__name__}"), r.shape[1])
        for t, r in topics.items()
    ]
    events = writer.add_topic("/run/events", "std_msgs/msg/String")
    summary = writer.add_topic("/run/summary", "std_msgs/msg/String")
    writer.write(info, 0, encode_run_info(number, "9.9", scenario, json.dumps(details)))
    writer.write(events, 0, encode_string(json.dumps({"time_s": 0, "kind": "x", "message": text})))
    writer.flush()
    rows = np.hstack(list(topics.values()))
    for part in np.array_split(np.arange(steps + 1), 3):
        writer.write_steps(channels, part * STEP_NS, rows[part])
        writer.flush()
    if finish:
        results = json.dumps(summary_of(names, steps))
        writer.write(summary, steps * STEP_NS, encode_string(results))
        (folder / "summary.json").write_text(results)
    writer.close()
    return folder


def recorded(folder):
    """Topic, type and data of each message, as the `mcap` package reads them."""
    with (folder / "bag" / "bag_0.mcap").open("rb") as file:
        found = NonSeekingReader(file).iter_messages(log_time_order=False)
        return [(channel.topic, schema.name, message.data) for schema, channel, message in found]


def write_mcap(path, found, **options):
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        writer, channels = Writer(file, chunk_size=20_000, **options), {}
        writer.start("ros2")
        for index, (topic, type_name, data) in enumerate(found):
            if topic not in channels:
                schema = writer.register_schema(type_name, "ros2msg", b"")
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            writer.add_message(channels[topic], WALL_NS + index, data, WALL_NS + index)
        writer.finish()
    return path


def fill_sqlite(database, found):
    database.execute("CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT)")
    database.execute(
        "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INT, timestamp INT, data BLOB)"
    )
    numbers = {key: i for i, key in enumerate(dict.fromkeys(row[:2] for row in found), 1)}
    database.executemany("INSERT INTO topics VALUES (?,?,?)", [(i, *k) for k, i in numbers.items()])
    database.executemany(
        "INSERT INTO messages VALUES (NULL,?,?,?)",
        [(numbers[row[:2]], WALL_NS + index, row[2]) for index, row in enumerate(found)],
    )
    database.commit()


def write_sqlite(path, found):
    path.parent.mkdir(exist_ok=True)
    with closing(sqlite3.connect(path)) as database:
        fill_sqlite(database, found)
    return path


def fingerprint(folder):
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
