import pytest

from formation_ros.drivers.odometry import FrameReport, Settings, frame_warning


@pytest.mark.parametrize(
    ("keys", "frames", "words"),
    [
        ({}, ["map", "base_link"], ""),
        ({}, ["aligned"], ""),
        ({}, ["map_ned"], "set frame: ned"),
        ({}, ["puck/NED"], "set frame: ned"),
        ({}, ["map", "base_link_frd"], "set frame: ned"),
        ({"frame_id": "map_ned"}, ["map_ned"], "set frame: ned"),
        ({"frame": "ned"}, ["map_ned", "base_link_frd"], ""),
        ({"frame": "ned"}, ["map_enu"], "set frame: enu"),
        ({"frame_id": "{name}/odom"}, ["/puck/odom"], ""),
        ({"frame_id": "map"}, ["odom"], "its frame is 'odom', but frame_id is 'map'"),
        ({"frame_id": "map"}, [""], "but frame_id is 'map'"),
    ],
)
def test_a_frame_that_contradicts_the_scenario_is_a_fault(keys, frames, words):
    fault = Settings(type="odometry", **keys).frame_fault("puck", *frames)
    assert words in fault and bool(fault) == bool(words)


@pytest.mark.parametrize(
    ("one", "other", "warns"),
    [
        (("map", False), ("/map", False), False),
        (("map", False), ("", False), False),
        (("a/odom", False), ("b/odom", False), True),
        (("odom", False), ("odom", False), True),
        (("map", True), ("b/odom", False), True),
        (("a/odom", True), ("b/odom", True), False),
    ],
)
def test_vehicles_that_may_not_share_an_origin_get_a_warning(one, other, warns):
    assert bool(frame_warning(FrameReport("a", *one), FrameReport("b", *other))) == warns
