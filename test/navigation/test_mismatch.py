"""Controllers and filters under forces that their model lacks, or is given."""

import numpy as np
import pytest
from support import History

pytest.importorskip("brahe"), pytest.importorskip("pymsis")

SKY = {"gravity": {"degree": 70}, "third_bodies": ["sun", "moon"], "solar_pressure": True}
SKY |= {"drag": True, "atmosphere": "nrlmsise00"}
LOW = {"altitude": "420 km", "inclination": "83 deg", "raan": "40 deg"}
SENSORS = {"position_noise": 0.03, "velocity_noise": 2.5e-3, "attitude_noise": "0.01 deg"}


def flown(environment, radius, orbit=LOW, duration=11000, **own):
    craft = {"name": "a", "guidance": {"type": "projected_circle", "radius": radius}, **own}
    world = {"environment": environment, "leader": {"orbit": orbit}, "epoch": "2024-03-04"}
    return History({"duration": duration, "step": 5, **world, "followers": [craft]})


@pytest.mark.parametrize(
    ("environment", "radius", "own"),
    [
        ({"gravity": {"degree": 70}}, 100, {}),
        ({"gravity": {"degree": 70}}, 5e3, {}),
        (SKY, 2e5, {}),
        (SKY, 500, {"surface": {"box": [0.2, 0.3, 0.6], "center": [0.02, 0, 0.03]}}),
        ({**SKY, "onboard": "all"}, 5e3, {}),
        (
            {"body": "moon", "gravity": "j6", "third_bodies": ["earth"]},
            2e4,
            {"orbit": {**LOW, "altitude": "2000 km"}, "duration": 40000},
        ),
    ],
)
def test_the_default_tuning_stays_consistent(environment, radius, own):
    history = flown(environment, radius, navigation=True, sensors=SENSORS, **own)
    ratios = []
    for name in ("position", "velocity"):
        truth, estimate = (history.array(f"/a/{t}", f"{name}_hill") for t in ("truth", "estimate"))
        sigma = history.array("/a/estimate", f"{name}_sigma_hill")
        ratios.append(np.mean(((truth - estimate) / sigma)[50:] ** 2))
    assert all(0.3 < ratio < 1.5 for ratio in ratios)
    assert history.array("/a/estimate", "rejected")[-1] <= 1


@pytest.mark.parametrize("law", ["hill", "constraint"])
def test_a_controller_knows_j2_unless_it_is_given_more(law):
    def error(**more):
        history = flown({**SKY, **more}, 5e3, duration=3000, controller=law, surface={"area": 0.3})
        return history.summary["followers"]["a"]["max_position_error_m"]

    unaware, aware = error(), error(onboard="all")
    plain = error(gravity="j2", third_bodies=[], drag=False, solar_pressure=False)
    assert aware < 0.02 * unaware + 2 * plain < 0.2 * unaware
