"""The testbed at 10 Hz by the wall clock, with the mpc law, a speed limit and a zone in the way."""

from __future__ import annotations

from benchmarks.measuring import Figure, formation

_LAW = "{type: mpc, max_speed: 0.25 m/s, keep_out: {center: [1.4, -0.5, 0], radius: 0.2 m}}"


def measure() -> list[Figure]:
    keys = "realtime=true", f"defaults.controller={_LAW}", "requirements.min_clearance=0 m"
    words = (f"--set={key}" for key in keys)
    summary = formation("run", "testbed", *words, ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST").summary
    timings = [follower["timing"] for follower in summary["followers"].values()]
    missed, due = (sum(t[key] for t in timings) for key in ("missed_deadlines", "deadlines"))
    longest = 1e3 * max(t["latency_max_s"] for t in timings)
    mean = 1e3 * max(t["latency_mean_s"] for t in timings)
    detail = f"{missed} of {due}; the worst latency is {mean:.1f} ms, and at most {longest:.1f} ms"
    return [
        Figure("MPC, 3 at 10 Hz: % of deadlines missed", 100 * missed / due, 0.1, False, detail)
    ]
