"""A lockstep step on ROS, against do-nothing nodes with the same processes and messages."""

from __future__ import annotations

import json
import select
import statistics
import sys
from pathlib import Path
from typing import Any

from benchmarks import yardstick
from benchmarks.measuring import Figure, formation, started
from formation_ros.launching.network import Network
from formation_ros.runtime.assembly import build_parts
from formation_ros.runtime.graph import topic_kind
from formation_ros.scenario.loading import validate

STEPS = 2000
ROUNDS = 3
_PATIENCE = 300.0  # s for the idle nodes


def _wiring(scenario: dict[str, Any]) -> list[dict[str, Any]]:
    """Of each node, the clock first."""
    ticks = [("/tick", "Tick"), ("/clock", "Clock")]
    nodes = [{"name": "clock", "inputs": [("/fleet/status", "FleetStatus", 1)], "outputs": ticks}]
    for part in build_parts(validate(scenario)):
        lags = dict.fromkeys(part.inputs or ["/tick"], 0) | dict.fromkeys(part.earlier_inputs, 1)
        nodes.append(
            {
                "name": part.name[1:].replace("/", "_"),
                "inputs": [(topic, topic_kind(topic).__name__, n) for topic, n in lags.items()],
                "outputs": [(topic, topic_kind(topic).__name__) for topic in part.outputs],
            }
        )
    return nodes


def _idle_step(nodes: list[dict[str, Any]]) -> float:
    """In s, with the DDS settings that a run has."""
    network = Network(join=False, discovery="localhost")
    program = [sys.executable, str(Path(__file__).with_name("idle_node.py"))]
    lines = [[*program, json.dumps(node), str(STEPS)] for node in nodes]
    try:
        with started(lines, network.environment) as (clock, *_):
            assert clock.stdout is not None
            if not select.select([clock.stdout], [], [], _PATIENCE)[0]:
                raise RuntimeError(f"the idle nodes did not finish in {_PATIENCE:.0f} s")
            return float(clock.stdout.readline())
    finally:
        network.close()


def measure() -> list[Figure]:
    scenario = yardstick.scenario(3, STEPS)
    nodes, ours, idle = _wiring(scenario), [], []
    for _ in range(ROUNDS):
        idle.append(_idle_step(nodes))
        cost = formation("run", scenario, "--no-record", "--processes=each")
        ours.append(cost.summary["wall_s"] / STEPS)
    step, floor = statistics.median(ours), statistics.median(idle)
    detail = f"{1e3 * step:.2f} ms a step against {1e3 * floor:.2f} ms, in {len(nodes)} processes"
    return [
        Figure("ROS lockstep, 3 followers, against idle nodes", step / floor, 1.5, False, detail)
    ]
