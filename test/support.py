"""Ways to fly a scenario that many tests share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from formation_ros.kernels.struct import Rows
from formation_ros.runtime.assembly import step_topics
from formation_ros.runtime.direct import DirectRun
from formation_ros.runtime.graph import topic_kind
from formation_ros.scenario.loading import load_scenario, validate

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("FORMATION_FLIGHT_DATA") or "/nonexistent")
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="FORMATION_FLIGHT_DATA names no folder of flight data"
)
FORMATION = [sys.executable, "-m", "formation_ros"]


def environment(**extra):
    path = os.pathsep.join([str(ROOT), str(ROOT / "test"), os.environ.get("PYTHONPATH", "")])
    return {**os.environ, "PYTHONPATH": path, "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **extra}


def formation(*words, cwd=None, timeout=300, **variables):
    """Run the command as a user would."""
    return subprocess.run(
        [*FORMATION, *map(str, words)],
        cwd=cwd,
        env=environment(**variables),
        capture_output=True,
        text=True,
        timeout=timeout,
    )


def scenario_of(scenario, overrides=None):
    """From a bundled name or path with overrides by dotted key, or from plain values."""
    return (
        validate(scenario)
        if isinstance(scenario, dict)
        else load_scenario(scenario, overrides or {})
    )


def fly(scenario, overrides=None):
    """The summary of a run on the direct engine."""
    return DirectRun(scenario_of(scenario, overrides)).fly()


class History:
    """Every message of a run on the direct engine."""

    def __init__(self, scenario, overrides=None):
        self.scenario = scenario_of(scenario, overrides)
        chunks = []
        self.summary = DirectRun(self.scenario, lambda rows: chunks.append(rows.copy())).fly()
        rows, self._topics, start = np.concatenate(chunks), {}, 0
        for topic in step_topics(self.scenario):
            kind = topic_kind(topic)
            self._topics[topic] = Rows(kind, len(rows), rows[:, start : start + kind.words].copy())
            start += kind.words

    def __getitem__(self, topic):
        """`history["/scout/command"][step]` is a message."""
        return self._topics[topic]

    def array(self, topic, field):
        """One field, with a row for each step."""
        rows = self[topic]
        place = rows.kind.fields[field]
        values = rows.raw[:, place.offset : place.offset + place.words]
        if place.kind is int:
            return values[:, 0].view(np.int64)
        if place.kind.__name__ == "Quat":
            return values[:, [3, 0, 1, 2]]
        return values[:, 0] if place.words == 1 else values
