"""Coasts of the package's own, and the same in brahe."""

import os

import numpy as np
import pytest
from support import History

EPOCH = "2024-03-04T05:00:00Z"
MASS = 100.0
PERIODS = {"low": 5700, "geostationary": 86400, "eccentric": 72000}
STARTS = {
    "low": ([4.1e6, -2.3e6, 5.0e6], [-4300.0, 3900.0, 4950.0]),
    "geostationary": ([-2.9e7, 3.06e7, 1e5], [-2231.0, -2115.0, 30.0]),
    # 600 by 60,530 km at 59 deg, 120 deg before its perigee
    "eccentric": ([-11727000.0, -5411000.0, 16888000.0], [4638.5, -977.1, -2058.5]),
}


def coasting(start, duration, step=60, craft=None, epoch=EPOCH, **environment):
    """A scenario in which the leader and a follower, both like `craft`, start together."""
    craft, orbit = {"mass": MASS, **(craft or {})}, {"position": start[0], "velocity": start[1]}
    follower = {"name": "a", "controller": "none", "start": {"position": [0, 0, 0]}, **craft}
    times = {"duration": duration, "step": step, "epoch": epoch}
    leader = {"orbit": orbit, **craft}
    return {**times, "environment": environment, "leader": leader, "followers": [follower]}


def end_of(scenario):
    history = History(scenario)
    assert history.summary["completed"]
    assert np.abs(history.array("/a/truth", "position_hill")).max() < 1e-4
    return history.array("/leader/state", "position_inertial")[-1]


def miss(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def offline_brahe():
    os.environ["BRAHE_NETWORK_MODE"] = "offline"
    reason = "brahe and pymsis are not installed (pip install brahe pymsis)"
    pytest.importorskip("pymsis", reason=reason)
    brahe = pytest.importorskip("brahe", reason=reason)
    brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))
    brahe.set_global_space_weather_provider(brahe.FileSpaceWeatherProvider.from_default_file())
    return brahe
