"""Three stand-in vehicles at 50 Hz for 60 s, recorded, with every node in its own process."""

from __future__ import annotations

import sys

from benchmarks.measuring import Figure, formation, started
from formation_ros.launching.network import Network


def measure() -> list[Figure]:
    free = Network(join=False, discovery="localhost")
    free.close()
    variables = {"ROS_DOMAIN_ID": str(free.domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    program = [sys.executable, "-m", "formation_ros.nodes.stand_in", "alpha", "bravo", "charlie"]
    with started([program], variables):
        words = "--hardware=all", "--arm", "--set=step=20 ms", "--set=duration=60 s"
        summary = formation("run", "testbed", *words, **variables).summary
    timings = [follower["timing"] for follower in summary["followers"].values()]
    missed, due = (sum(t[key] for t in timings) for key in ("missed_deadlines", "deadlines"))
    mean, longest, jitter = (
        1e3 * max(t[key] for t in timings)
        for key in ("latency_mean_s", "latency_max_s", "jitter_s")
    )
    detail = (
        f"{missed} of {due}; for the worst follower, latency {mean:.1f} ms, "
        f"at most {longest:.1f} ms, jitter {jitter:.1f} ms"
    )
    return [
        Figure(
            "Real time, 3 at 50 Hz: % of deadlines missed", 100 * missed / due, 0.1, False, detail
        )
    ]
