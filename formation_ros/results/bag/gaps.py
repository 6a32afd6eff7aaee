"""Which steps each topic of a bag holds, and words for those that it lacks."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from formation_ros.results.bag.batch import Channel

Gaps = dict[str, list[range]]  # By topic, in rising order
_MAX_NAMED = 5


class Coverage:
    """Keeps unbroken runs of steps, so a whole topic takes one entry however long it is."""

    def __init__(self) -> None:
        self._runs: dict[str, list[list[int]]] = {}

    def add(
        self, known: dict[int, Channel], channels: NDArray[np.int64], steps: NDArray[np.int64]
    ) -> None:
        if not len(steps):
            return
        order = np.argsort(channels.astype(np.uint16), kind="stable")
        channels, steps = channels[order], steps[order]
        breaks = np.flatnonzero((np.diff(channels) != 0) | (np.diff(steps) != 1)) + 1
        firsts, lasts = np.append(0, breaks), np.append(breaks, len(steps)) - 1
        found = zip(channels[firsts].tolist(), steps[firsts].tolist(), steps[lasts].tolist())
        for channel, first, last in found:
            runs = self._runs.setdefault(known[channel].topic, [])
            if runs and runs[-1][1] + 1 == first:
                runs[-1][1] = last
            else:
                runs.append([first, last])

    def extent(self, topics: Iterable[str]) -> tuple[int, int]:
        """The first and the last step of any of them. The last is -1 if there is none."""
        runs = [run for topic in topics for run in self._runs.get(topic, ())]
        return min((run[0] for run in runs), default=0), max([-1, *(run[1] for run in runs)])

    def gaps(self, topic: str, steps: range) -> list[range]:
        gaps, wanted = [], steps.start
        for first, last in [*sorted(self._runs.get(topic, ())), (steps.stop, steps.stop)]:
            if gap := range(wanted, min(first, steps.stop)):
                gaps.append(gap)
            wanted = max(wanted, last + 1)
        return gaps


def is_in(gaps: Sequence[range], step: int) -> bool:
    place = bisect_right(gaps, step, key=lambda gap: gap.start)
    return place > 0 and step in gaps[place - 1]


def describe_steps(gaps: Sequence[range], most: int = _MAX_NAMED) -> str:
    """As in "steps 3 to 5, 9 and 12 more"."""
    named = [f"{g.start} to {g[-1]}" if len(g) > 1 else str(g.start) for g in gaps[:most]]
    more = f" and {sum(map(len, gaps[most:]))} more" if gaps[most:] else ""
    return f"step{'s' * (len(gaps) > 1 or len(gaps[0]) > 1)} {', '.join(named)}{more}"


def describe_gaps(gaps: Mapping[str, Sequence[range]], namespace: str = "") -> str:
    """Topics that lack the same steps are named together. The earliest gaps come first."""
    groups: dict[tuple[range, ...], list[str]] = {}
    for topic in sorted(gaps, key=lambda topic: gaps[topic][0].start):
        groups.setdefault(tuple(gaps[topic]), []).append(namespace + topic)
    parts, named = [], 0
    for steps, topics in list(groups.items())[:_MAX_NAMED]:
        others = f" and {len(topics) - _MAX_NAMED} more" if len(topics) > _MAX_NAMED else ""
        parts.append(f"{', '.join(topics[:_MAX_NAMED])}{others} at {describe_steps(steps)}")
        named += len(topics)
    if left := len(gaps) - named:
        parts.append(f"more on {left} other topic{'s' * (left > 1)}")
    count = sum(len(gap) for own in gaps.values() for gap in own)
    return f"{count} message{'s' * (count > 1)}: {'; '.join(parts)}"
