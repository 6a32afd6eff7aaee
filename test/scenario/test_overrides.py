"""Nothing that the user sets is passed over in silence."""

import subprocess
import sys

import pytest
from support import environment

from formation_ros import InputError
from formation_ros.scenario.loading import source_from_text

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FLEET = """\
duration: 10
leader: {orbit: {altitude: 500 km}}
defaults: {mass: 5, navigation: yes, start: {position: [0, 50, 0]}}
followers:
  - {name: a, mass: 6, controller: {type: hill, settling_time: 600}, start: {position: [0, 9, 0]}}
"""
RING = "generate: {type: ring, count: 2, radius: 100 m, follower: {mass: 7}}\n"


def load(text, *overrides):
    return source_from_text(text, "fleet.yaml", overrides).validate()


@pytest.mark.parametrize(
    ("more", "override", "fix"),
    [
        ("", "defaults.mass=8", "mass"),
        ("", "Defaults.Controller.settling_time=5 min", "controller.settling_time"),
        ("", "defaults.controller=sigma", "controller"),
        ("", "defaults.start.position.1=20", "start.position"),
        ("", "defaults={mass: 8, true_mass: 9}", "mass"),
        (RING, "defaults.mass=8", "mass"),
        (RING, "generate.follower.guidance.radius=5", "guidance.radius"),
    ],
)
def test_an_override_that_reaches_no_follower_is_warned_of(more, override, fix):
    with pytest.warns(RuntimeWarning, match=rf"no follower takes .* followers\.\*\.{fix} "):
        load(FLEET + more, override)


def test_an_override_that_reaches_one_follower_is_not():
    fleet = load(FLEET + RING, "defaults.controller=sigma", "generate.follower.mass=3").followers
    assert [(f.controller.type, f.mass) for f in fleet] == [("hill", 6), *[("sigma", 3)] * 2]
    (a,) = load(FLEET, "defaults.controller={type: hill, attitude_bandwidth: 0.1}").followers
    assert a.controller.attitude_bandwidth == 0.1


def test_overrides_reach_generated_followers():
    overrides = "followers.*.mass=2", "followers.ring_3.mass=4", "generate.count=3"
    assert [f.mass for f in load(FLEET + RING, *overrides).followers] == [2, 2, 2, 4]
    with pytest.raises(InputError, match=r"--set followers\.1\.mass: must be greater"):
        load(FLEET + RING, "followers.ring_1.mass=-1")


@pytest.mark.parametrize(
    ("word", "on"), [("yes", True), ("On", True), ("NO", False), ("off", False)]
)
def test_yes_and_on_work_for_every_switch(word, on):
    keys = "followers.a.navigation", "environment.drag", "passive_safety"
    law = f"followers.a.controller={{type: constraint, pd: {word}}}"
    scenario = load(FLEET, law, *(f"{key}={word}" for key in keys))
    (a,) = scenario.followers
    sections = [section is not None for section in (a.navigation, a.controller.pd)]
    assert [*sections, scenario.environment.drag, scenario.passive_safety] == [on] * 4


def test_a_section_takes_the_place_of_an_inherited_yes():
    assert load(FLEET, "followers.a.navigation={}").followers[0].navigation


def test_coordinates_needs_no_import_of_its_own():
    code = "import formation_ros; print(formation_ros.coordinates.__name__)"
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment(), text=True)
    assert printed == "formation_ros.coordinates\n"
