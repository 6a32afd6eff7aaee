"""The text of a bag's `metadata.yaml`, in version 9 of rosbag2's layout (Jazzy and later)."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import indent

_FOR_EVER = "\n    sec: 9223372036\n    nsec: 854775807"  # RMW_DURATION_INFINITE


@dataclass
class TopicEntry:
    name: str
    type_name: str
    type_hash: str
    qos_depth: int
    count: int = 0

    @property
    def offered_qos_profiles(self) -> str:
        return (
            "- history: keep_last\n"
            f"  depth: {self.qos_depth}\n"
            "  reliability: reliable\n"
            "  durability: transient_local\n"
            f"  deadline:{_FOR_EVER}\n"
            f"  lifespan:{_FOR_EVER}\n"
            "  liveliness: automatic\n"
            f"  liveliness_lease_duration:{_FOR_EVER}\n"
            "  avoid_ros_namespace_conventions: false"
        )


def bag_information(topics: Sequence[TopicEntry], file: str, first_ns: int, last_ns: int) -> str:
    """What stands under `rosbag2_bagfile_information`, and in the MCAP file's own metadata."""
    extent = (
        f"starting_time:\n  nanoseconds_since_epoch: {first_ns}\n"
        f"duration:\n  nanoseconds: {last_ns - first_ns}\n"
        f"message_count: {sum(topic.count for topic in topics)}\n"
    )
    return (
        f"version: 9\nstorage_identifier: mcap\n{extent}"
        f"topics_with_message_count:{''.join(map(_topic, topics)) or ' []'}\n"
        'compression_format: ""\ncompression_mode: ""\n'
        f"relative_file_paths:\n  - {json.dumps(file)}\n"
        f"files:\n  - path: {json.dumps(file)}\n{indent(extent, '    ')}"
        "custom_data: ~\n"
        f"ros_distro: {json.dumps(os.environ.get('ROS_DISTRO', 'kilted'))}\n"
    )


def _topic(topic: TopicEntry) -> str:
    return (
        "\n  - topic_metadata:\n"
        f"      name: {json.dumps(topic.name)}\n"
        f"      type: {topic.type_name}\n"
        "      serialization_format: cdr\n"
        f"      offered_qos_profiles:\n{indent(topic.offered_qos_profiles, ' ' * 8)}\n"
        f"      type_description_hash: {topic.type_hash}\n"
        f"    message_count: {topic.count}"
    )
