"""The monitor node: it judges the run, and its message closes each step."""

from __future__ import annotations

import hashlib
import math
from typing import Any

from formation_ros.astro import earth
from formation_ros.kernels.kernel import PythonCall, StepClock
from formation_ros.kernels.messages import FLEET_STATUS, LEADER
from formation_ros.kernels.struct import Rows
from formation_ros.runtime import metrics
from formation_ros.runtime.graph import Bus, Part
from formation_ros.runtime.metrics import MonitorState, Sample, SweepEntry, Totals

FORMAT = 1
FINAL_SHARE = 0.025
_SAMPLES = 1024  # Hashed at a time; they stay in the processor's cache


class Monitor:
    def __init__(self, bus: Bus) -> None:
        self.scenario = scenario = bus.scenario
        count = len(scenario.followers)
        self._chunk_steps = max(1, _SAMPLES // count)
        self._hash = hashlib.sha256()
        self.hashing = PythonCall(self._hash_samples)
        self.state = state = MonitorState(
            references=bus.rows("reference"),
            truths=bus.rows("truth"),
            commands=bus.rows("command"),
            signals=bus.rows("signals"),
            tracking=bus.rows("tracking"),
            totals=Rows(Totals, count),
            samples=Rows(Sample, self._chunk_steps * count),
            sweep=Rows(SweepEntry, count + (not scenario.leader.virtual)),
            final_from=math.floor(scenario.steps * (1.0 - FINAL_SHARE)),
            earth_radius=earth.RADIUS if scenario.mean_motion else 0.0,
            lockstep=not scenario.mission.realtime,
            min_separation=math.inf,
            min_passive_separation=math.inf,
        )
        for index, place in enumerate(state.sweep):
            place.craft = index if index < count else -1
        for totals, follower in zip(state.totals, scenario.followers, strict=True):
            target = follower.pointing.other_follower if follower.pointing else None
            totals.target = scenario.index[target] if target else -1
            totals.controlled = follower.controller.type != "none"
            totals.has_signals = bool(follower.controller.signal_names)
            totals.tolerance = scenario.requirements.final_position_error or 0.0
            totals.last_unsettled = -1

    def _hash_samples(self, tick: StepClock | None = None) -> None:
        self._hash.update(self.state.samples.raw[: self.state.sample_count].data)
        self.state.sample_count = 0
        self.hashing.wake.step = self.state.last_step + self._chunk_steps

    def failure(self) -> str | None:
        """Which follower diverged, when, and the likely cause."""
        state = self.state
        if not state.fault:
            return None
        index = state.faulty_follower
        follower, totals = self.scenario.followers[index], state.totals[index]
        error = state.tracking[index].position_error
        what = {
            metrics.BAD_COMMAND: "its controller gave a command that is not finite",
            metrics.BAD_STATE: "its state is no longer finite",
            metrics.RUNAWAY: f"its position error grew to {error:.3g} m",
            metrics.SPIN: f"it spins faster than {metrics.MAX_RATE:g} rad/s",
            metrics.IMPACT: "it hit the Earth",
        }[state.fault]
        limit = follower.controller.step_limit(follower.craft(self.scenario.mission))
        if limit is not None and self.scenario.step > limit:
            cause = f"the step is past the law's stability limit of {limit:.3g} s. "
            cause += "Shorten it or lower the gains"
        elif totals.limited_steps > 0.5 * totals.samples:
            cause = "the force was at its limit most of the time. Raise it or ease the guidance"
        elif state.fault == metrics.BAD_COMMAND:
            cause = "a division by zero or a missing measurement in the law"
        elif not totals.controlled:
            cause = "its start state, as it has no controller"
        else:
            cause = (
                "gains too high for the step and delay, or a true mass or inertia far from nominal"
            )
        time = state.last_step * self.scenario.mission.dt
        when = f"{time:g} s (step {state.last_step})"
        return f"{follower.name} diverged at {when}: {what}. Likely cause: {cause}"

    def summary(self, engine: str, wall_s: float, failure: str | None) -> dict[str, Any]:
        """The contents of summary.json."""
        self._hash_samples()
        scenario, state = self.scenario, self.state
        summary = {
            "format": FORMAT,
            "seed": scenario.seed,
            "engine": engine,
            "steps": state.last_step,
            "duration_s": state.last_step * scenario.step_ns / 1e9,
            "completed": failure is None,
            "failure": failure,
            "wall_s": wall_s,
            "digest": self._hash.hexdigest(),
            "min_separation_m": _finite(state.min_separation),
            "min_passive_separation_m": _finite(state.min_passive_separation),
            "followers": {f.name: self._results(i) for i, f in enumerate(scenario.followers)},
        }
        rows = scenario.requirements.judge(summary)
        met = failure is None and all(row["met"] for row in rows)
        return {**summary, "requirements": rows, "requirements_met": met}

    def _results(self, index: int) -> dict[str, Any]:
        state, law = self.state, self.scenario.followers[index].controller
        truth, totals, dt = state.truths[index], state.totals[index], self.scenario.mission.dt
        settled = totals.last_unsettled < state.last_step
        signals = zip(
            law.signal_names, totals.signal_peaks, state.signals[index].values, strict=False
        )
        days = state.last_step * dt / 86400.0
        return {
            "controller": law.type,
            "delta_v_mps": _finite(truth.delta_v),
            "delta_v_per_day_mps": _finite(truth.delta_v / days) if days else None,
            "peak_force_n": _finite(totals.peak_force),
            "peak_torque_nm": _finite(totals.peak_torque),
            "max_position_error_m": _finite(totals.max_error),
            "final_position_error_m": _finite(totals.final_error),
            "final_pointing_error_deg": _finite(math.degrees(totals.final_pointing)),
            "final_hill_position_m": [_finite(value) for value in truth.position_hill],
            "final_mass_kg": _finite(truth.mass),
            "settling_time_s": (totals.last_unsettled + 1) * dt if settled else None,
            "force_limited_share": totals.limited_steps / max(totals.samples, 1),
            "approach_share": totals.approach_steps / max(totals.samples, 1),
            "fallback_share": totals.fallback_steps / max(totals.samples, 1),
            "signals": {n: {"peak": _finite(p), "final": _finite(v)} for n, p, v in signals},
        }


def _finite(value: float) -> float | None:
    """JSON has no NaN or infinity."""
    return float(value) if math.isfinite(value) else None


def build(bus: Bus) -> Part:
    monitor = Monitor(bus)
    part = Part("/monitor", bus, backend=monitor)
    leader, status = part.reads(LEADER.name), part.writes(FLEET_STATUS.name)
    for follower in bus.scenario.followers:
        signals = ("signals",) if follower.controller.signal_names else ()
        # Each name is new, and searching the list for it would slow a large fleet down.
        part.inputs += [
            f"/{follower.name}/{t}" for t in ("reference", "truth", "command", *signals)
        ]
        part.writes(f"/{follower.name}/tracking")
    status.passive_separation = math.nan
    part.calls.append(metrics.track.bind(monitor.state, leader))
    if bus.scenario.passive_safety:
        from formation_ros.runtime.passive_safety import passive_safety_calls

        part.calls += passive_safety_calls(bus.scenario, leader, bus.rows("truth"), status)
    part.calls += [metrics.separate.bind(monitor.state, status), monitor.hashing]
    return part
