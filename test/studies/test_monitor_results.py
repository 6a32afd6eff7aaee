"""Coasting craft without gravity, whose results are known in closed form."""

import pytest

from formation_ros import simulate


def coast(starts, velocities, duration, **keys):
    followers = [
        {
            "name": f"f{index}",
            "controller": "none",
            "guidance": {"type": "hold", "position": [0, 50, 0]},
            "start": {"position": start, "velocity": velocity},
        }
        for index, (start, velocity) in enumerate(zip(starts, velocities))
    ]
    world = {"duration": duration, "environment": {"gravity": "none"}}
    return simulate({**world, "followers": followers, **keys})


@pytest.mark.parametrize(
    ("requirements", "duration", "settled", "final"),
    [
        ({}, 200, 197, 0.55),  # Within 2% of 20.05 m. The last 2.5% starts at 195 s
        ({"final_position_error": 5}, 200, 151, 0.55),
        ({"final_position_error": 5}, 400, None, 19.95),
    ],
)
def test_settling_time_and_final_error(requirements, duration, settled, final):
    run = coast([[20.05, 50, 0]], [[-0.1, 0, 0]], duration, requirements=requirements)
    results = run.summary["followers"]["f0"]
    assert results["settling_time_s"] == settled
    assert results["final_position_error_m"] == pytest.approx(final)
    assert results["max_position_error_m"] == pytest.approx(20.05)
