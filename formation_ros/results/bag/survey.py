"""A first pass through a bag, before it is known which fleets it holds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

from formation_ros.kernels import messages
from formation_ros.results.bag.batch import Batch, Channel, gather
from formation_ros.results.bag.gaps import Coverage

RUN_TOPICS = {
    messages.RUN_INFO: "formation_ros/msg/RunInfo",
    messages.RUN_EVENTS: "std_msgs/msg/String",
    messages.RUN_SUMMARY: "std_msgs/msg/String",
}
_KINDS = [messages.LEADER.kind, messages.FLEET_STATUS.kind, *messages.FOLLOWER_TOPICS.values()]
_STEP_TYPES = {f"formation_ros/msg/{kind.__name__}" for kind in _KINDS}
_STEP_AT = len(messages.CDR_HEADER) + 8 * messages.Message.fields["step"].offset


class Survey:
    """Everything is by a topic's full name."""

    def __init__(self, batches: Iterable[Batch]) -> None:
        self.counts: Counter[str] = Counter()
        self.coverage = Coverage()
        # As dictionaries, to drop the repeats that a late or restarted recorder receives
        self.texts: dict[str, dict[bytes, None]] = {}
        for batch in batches:
            self._add(batch)

    def _add(self, batch: Batch) -> None:
        for number, count in enumerate(np.bincount(batch.channels).tolist()):
            if count:
                self.counts[batch.known[number].topic] += count
        stepped = {n: 0 for n, channel in batch.known.items() if channel.type_name in _STEP_TYPES}
        texts = {n: 1 for n, c in batch.known.items() if n not in stepped and _is_run_topic(c)}
        kinds = batch.look_up(stepped | texts)
        for index in np.flatnonzero(kinds == 1).tolist():
            topic = batch.known[batch.channels[index]].topic
            self.texts.setdefault(topic, {})[batch.message(index)] = None
        chosen = (kinds == 0) & (batch.sizes >= _STEP_AT + 8)
        steps = gather(batch.data, batch.starts[chosen] + _STEP_AT, 8).view(np.int64)[:, 0]
        self.coverage.add(batch.known, batch.channels[chosen], steps)


def _is_run_topic(channel: Channel) -> bool:
    topic, type_name = channel
    return any(topic.endswith(name) and type_name == kind for name, kind in RUN_TOPICS.items())
