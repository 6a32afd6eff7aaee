"""Gymnasium's vector form against the direct engine, on the yardstick's fleet."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from benchmarks import yardstick
from benchmarks.measuring import Figure
from formation_ros.gym import FormationVectorEnv
from formation_ros.runtime.direct import DirectRun
from formation_ros.scenario.loading import validate

CASES = 256
PIECE = 100  # Steps


def _scenario(followers: int) -> dict[str, Any]:
    scenario = yardstick.scenario(followers)
    scenario["defaults"]["actuators"] = {"max_force": 1.0}  # An action is a share of it
    return scenario


def _reward(now: Any, action: Any, truth: Any) -> Any:
    error = truth.position_error_hill.reshape(CASES, -1)
    return -np.einsum("ij,ij->i", error, error)


def _direct_us(followers: int) -> float:
    run = DirectRun(validate(_scenario(followers)))
    started = time.process_time()
    run.fly()
    return 1e6 * (time.process_time() - started) / (followers * yardstick.STEPS)


def _in_turns(env: FormationVectorEnv, followers: int) -> tuple[float, float]:
    """A whole episode under a PD policy, with the reset, the reward and the policy.

    Direct flights come in between, so that both meet the same changes of the machine's speed.
    """
    w = yardstick.POSITION_BANDWIDTH
    gains = -yardstick.MASS * np.vstack([w * w * np.eye(3), 2.0 * w * np.eye(3)])
    direct, elapsed, started = [], 0.0, time.process_time()
    seen, _ = env.reset()
    for step in range(1, yardstick.STEPS + 1):
        actions = (seen.reshape(-1, 6) @ gains).reshape(env.action_space.shape)
        seen, _, terminated, truncated, _ = env.step(actions)
        if step % PIECE == 0:
            elapsed += time.process_time() - started
            direct.append(_direct_us(followers))
            started = time.process_time()
    elapsed += time.process_time() - started
    if terminated.any() or not truncated.all() or np.abs(seen).max() > 1.0:
        raise RuntimeError("the episodes did not converge")
    return float(np.median(direct)), 1e6 * elapsed / (CASES * followers * yardstick.STEPS)


def measure() -> list[Figure]:
    figures = []
    for followers in (1, 3):
        scenario = _scenario(followers)
        env = FormationVectorEnv(scenario, num_envs=CASES, reward=_reward, disperse=True)
        env.reset()
        env.step(np.zeros(env.action_space.shape))  # Compiles its wide kernels, if none has yet
        _direct_us(followers)  # Loads the kernels
        direct, vector = _in_turns(env, followers)
        case = f"Gymnasium, {CASES} cases of {followers}, against direct: time per craft-step"
        detail = f"{vector:.3g} µs against {direct:.3g}"
        figures.append(Figure(case, vector / direct, 3.0, False, detail))
    return figures
