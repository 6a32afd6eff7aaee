"""The moving frames, against their definitions and against differences of their own paths."""

from itertools import pairwise

import numpy as np
import pytest
from astropy.coordinates import get_body_barycentric
from astropy.time import Time
from scipy.spatial.transform import Rotation
from support import History, fly

from formation_ros.core.errors import SettingError

ECCENTRIC = {
    "semi_major_axis": "12000 km",
    "eccentricity": 0.4,
    "inclination": "59 deg",
    "true_anomaly": "40 deg",
}
LEADER = {"orbit": ECCENTRIC, "inertia": [30, 50, 65], "rate": [0.004, -0.007, 0.005]}
POINT = [144.0, -30.0, 55.0]
KINDS = [
    {"type": "hold", "position": POINT},
    {"type": "template", "position": POINT},
    {"type": "harmonic", "center": POINT, "terms": []},
    {"type": "waypoints", "points": [[0, *POINT]]},
]


def flown(frame, paths, **keys):
    followers = [
        {"name": f"f{i}", "controller": "none", "guidance": {**path, "frame": frame}}
        for i, path in enumerate(paths)
    ]
    scenario = {"duration": 20, "step": 0.5, "epoch": "2025-05-03T04:00:00", "leader": LEADER}
    return History({**scenario, "followers": followers, **keys})


def offsets(history, name):
    axes = history.array("/leader/state", "inertial_to_hill").reshape(-1, 3, 3)
    return np.einsum("kij,ki->kj", axes, history.array(f"/{name}/reference", "position_hill"))


def test_the_sun_frame_points_at_astropys_sun():
    history = flown("sun", KINDS)
    when = Time("2025-05-03T04:00:20", scale="utc")
    sun = (get_body_barycentric("sun", when) - get_body_barycentric("earth", when)).xyz.si.value
    x = sun - history.array("/leader/state", "position_inertial")[-1]
    y = np.cross(Rotation.from_euler("x", 23.4393, degrees=True).apply([0, 0, 1]), x)
    axes = np.array([v / np.linalg.norm(v) for v in (x, y, np.cross(x, y))])
    for i in range(len(KINDS)):
        assert axes @ offsets(history, f"f{i}")[-1] == pytest.approx(POINT, abs=2e-5)


def test_the_leader_frame_turns_with_the_leader():
    history = flown("leader", KINDS)
    body = Rotation.from_quat(history.array("/leader/state", "attitude")[:, [1, 2, 3, 0]])
    for i in range(len(KINDS)):
        assert offsets(history, f"f{i}") == pytest.approx(body.apply(POINT), abs=1e-9)


def test_curvilinear_coordinates_are_a_height_and_two_arcs():
    history = flown("curvilinear", [{"type": "hold", "position": [2e3, -9e5, 4e5]}])
    radius = np.linalg.norm(history.array("/leader/state", "position_inertial"), axis=1)
    x, y, z = history.array("/f0/reference", "position_hill").T
    distance = np.linalg.norm([x + radius, y, z], axis=0)
    assert distance - radius == pytest.approx(2e3, abs=1e-6)
    assert radius * np.arctan2(y, x + radius) == pytest.approx(-9e5, abs=1e-6)
    assert radius * np.arcsin(z / distance) == pytest.approx(4e5, abs=1e-6)


@pytest.mark.parametrize("frame", ["sun", "leader", "curvilinear"])
def test_each_rate_is_the_derivative_of_the_one_before(frame):
    term = {"cosine": [3e4, -5e4, 2e4], "sine": [-1e4, 6e4, 7e4]}
    path = {"type": "harmonic", "rate": 1e-3, "center": [1e4, 8e5, -3e5], "terms": [term]}
    history = flown(frame, [path])
    names = "position_hill", "velocity_hill", "acceleration_hill", "jerk_hill"
    series = [history.array("/f0/reference", name) for name in names]
    for f, rate in pairwise(series):
        difference = (f[:-4] - 8 * f[1:-3] + 8 * f[3:-1] - f[4:]) / (12 * 0.5)
        assert rate[2:-2] == pytest.approx(difference, abs=2e-6 * np.abs(rate).max())


def test_trailing_on_a_circular_orbit_is_free():
    path = {"type": "hold", "frame": "curvilinear", "position": [0, "-300 km", 0]}
    follower = {"name": "a", "guidance": path, "controller": "hill"}
    leader = {"orbit": {"altitude": "700 km"}}
    summary = fly({"duration": 3000, "step": 10, "leader": leader, "followers": [follower]})
    assert summary["followers"]["a"]["delta_v_mps"] < 1e-5


def test_curvilinear_needs_an_orbit():
    with pytest.raises(SettingError, match="no orbit to follow"):
        flown("curvilinear", KINDS[:1], environment={"gravity": "none"}, leader={})
