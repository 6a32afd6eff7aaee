"""Users' own laws: how they are named, what they are given, and how their faults are told."""

import json
import math
import re
from dataclasses import fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import ROOT, History, fly, formation

from formation_ros import InputError, LawInput, LawOutput, LawSetup, simulate
from formation_ros.scenario.loading import load_scenario
from formation_ros.scenario.saving import to_yaml

EXAMPLE = ROOT / "examples" / "pid_law.yaml"
LAW = "followers.0.controller"
SEEN = []


class Spy:
    def __init__(self, setup, **returns):
        self.returns = returns
        SEEN[:] = [setup]

    def step(self, now):
        SEEN.append(now)
        return LawOutput(**self.returns)


def spied(overrides=None, **controller):
    law = {"type": f"{__name__}:Spy", **controller}
    history = History(EXAMPLE, {LAW: law, "duration": 20, **(overrides or {})})
    return history, SEEN[0], SEEN[1:]


def written(tmp_path, body):
    path = tmp_path / "law.py"
    head = "from formation_ros import LawOutput\nclass Law:\n    def __init__(self, setup): pass\n"
    path.write_text(f"{head}    def step(self, now):\n        {body}\n")
    return {LAW: {"type": f"{path}:Law"}, "duration": 10}


def test_the_example_is_short_and_finds_the_unknown_force(tmp_path):
    assert len(EXAMPLE.with_suffix(".py").read_text().splitlines()) < 40
    done = formation("run", EXAMPLE, "--engine", "direct", "--out", "run", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    integral = summary["followers"]["scout"]["signals"]["integral_force_n"]["final"]
    assert integral == pytest.approx(0.5e-3, rel=0.02)
    assert fly(tmp_path / "run" / "scenario.yaml")["digest"] == summary["digest"]


def test_both_engines_give_one_digest(tmp_path):
    words = "--set", "duration=60", "--set", "requirements={}", "--no-record"
    done = formation("run", EXAMPLE, *words, "--out", tmp_path / "run")
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["engine"] == "ros"
    assert summary["digest"] == fly(EXAMPLE, {"duration": 60})["digest"]


def test_a_law_is_told_the_nominal_craft_only():
    _, setup, _ = spied({"followers.0.true_mass": 20})
    assert (setup.name, setup.mass, setup.max_force, setup.dt) == ("scout", 12.0, 0.02, 2.0)
    assert setup.mean_motion == pytest.approx(math.sqrt(3.986004418e14 / 6928136.3**3))


def test_the_inputs_agree_with_the_motion_that_follows():
    coasting = {
        "followers.0.disturbance": None,
        "followers.0.inertia": [1.0, 1.5, 2.0],
        "followers.0.start.rate_error": [0.02, -0.01, 0.03],
        "step": 0.1,
    }
    history, _, seen = spied(coasting, parameters={"torque_body": [0, 0, 0]})
    before, now, after = seen[9:12]
    assert now.time == pytest.approx(1.0)
    assert now.position_hill == pytest.approx(history["/scout/truth"][10].position_hill)
    slope = (after.velocity_hill - before.velocity_hill) / 0.2
    assert now.free_acceleration_hill == pytest.approx(slope, rel=1e-4, abs=1e-12)
    slope = (after.rate_body - before.rate_body) / 0.2
    assert now.free_angular_acceleration_body == pytest.approx(slope, rel=1e-4)
    attitude = Rotation.from_quat(np.roll(now.attitude, -1))
    assert now.body_to_hill == pytest.approx(now.inertial_to_hill @ attitude.as_matrix())
    corrected = Rotation.from_rotvec(-now.attitude_error_body).apply([0, 0, 1])
    sight = -now.position_hill / np.linalg.norm(now.position_hill)
    assert now.body_to_hill @ corrected == pytest.approx(sight)


def test_with_a_delay_the_inputs_are_for_when_the_command_acts():
    overrides = {"followers.0.link.delay_steps": 2, "followers.0.disturbance": None}
    history, _, seen = spied(overrides, parameters={"force_hill": [0.01, 0, 0]})
    now = seen[5]
    truth = history["/scout/truth"][round(now.time / 2)]
    assert now.velocity_hill == pytest.approx(truth.velocity_hill, abs=1e-9)


@pytest.mark.parametrize("frame", ["hill", "inertial", "body"])
def test_a_force_is_held_in_the_frame_it_names_and_is_limited(frame):
    history, _, seen = spied(parameters={f"force_{frame}": [0, 3, 4]})
    now = seen[5]
    axes = {"hill": np.eye(3), "inertial": now.inertial_to_hill, "body": now.body_to_hill}[frame]
    expected = axes @ [0, 0.012, 0.016]
    assert history["/scout/truth"][5].force_hill == pytest.approx(expected)
    assert now.last_force_hill == pytest.approx(expected)
    assert now.force_limited and not now.torque_limited


def test_a_law_without_rates_gets_none():
    history, _, seen = spied(measure_rates=False)
    assert np.isnan(seen[3].velocity_hill).all() and np.isnan(seen[3].rate_body).all()
    assert np.isfinite(seen[3].position_hill).all()
    assert not history.array("/scout/command", "torque_body").any()


def test_an_installed_package_offers_a_law_by_name(tmp_path):
    info = tmp_path / "lab_laws-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-laws\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[formation_ros.laws]\nlab_pid = lab_laws:Pid\n")
    (tmp_path / "lab_laws.py").write_text(EXAMPLE.with_suffix(".py").read_text())

    def run(name):
        words = "--set", f"{LAW}.type={name}", "--engine", "direct", "--no-record"
        path = f"{tmp_path}:{ROOT}"
        return formation("run", EXAMPLE, *words, "--out", tmp_path / name, PYTHONPATH=path)

    done = run("Lab_PID")
    assert done.returncode == 0 and "lab_pid" in done.stdout, done.stderr
    assert "Did you mean 'lab_pid'?" in run("lab_pdi").stderr


def test_reading_a_scenario_runs_no_code(tmp_path):
    (tmp_path / "law.py").write_text("raise SystemExit")
    scenario = load_scenario(EXAMPLE, {LAW: {"type": f"{tmp_path}/law.py:Law", "signals": ["a_m"]}})
    assert scenario.followers[0].controller.signal_names == ("a_m",)
    assert "law.py:Law" in to_yaml(scenario)


@pytest.mark.parametrize(
    ("key", "value", "told"),
    [
        ("type", "slidng", "Did you mean 'sliding'?"),
        ("type", 7, "Use one of: constraint"),
        ("type", "pid_law.py", "name the class too"),
        ("type", "absent.py:Pid", "is missing"),
        ("type", "absent.module:Pid", "cannot be imported"),
        ("type", "pid_law.py:Pdi", "has no class Pdi"),
        ("type", "collections:Counter", "has no method step"),
        ("parameters", {"bandwith": 1}, "unexpected keyword argument 'bandwith'"),
        ("signals", ["a", "a"], "each name once"),
        ("signals", list("abcdefghi"), "at most 8"),
    ],
)
def test_a_bad_setting_is_refused_by_key(key, value, told):
    with pytest.raises(InputError) as refusal:
        simulate(EXAMPLE, {f"{LAW}.{key}": value})
    assert told in str(refusal.value) and f"controller.{key}" in str(refusal.value)


@pytest.mark.parametrize(
    ("body", "told"),
    [
        ("return LawOutput(force_hill=[0, 0, 1 / (now.time - 4)])", "4 s, raised ZeroDivision"),
        ("raise ValueError('two\\nlines')", "law.py:5: two lines"),
        ("raise SystemExit(0)", "raised SystemExit"),
        ("pass", "returned NoneType"),
        ("return LawOutput(force_hill=1.0)", "force_hill with shape ()"),
        ("return LawOutput(force_hill=now.attitude)", "force_hill with shape (4,)"),
        ("return LawOutput(force_hill=now.rate_body[:, None])", "force_hill with shape (3, 1)"),
        ("return LawOutput(force_hill=1j * now.rate_body)", "Return real numbers"),
        ("return LawOutput(torque_body=[1, [2], 3])", "Return real numbers"),
        ("return LawOutput(force_body=[1j, 0, 0])", "Return real numbers"),
        ("return LawOutput(force_hill=[0, 0, 0], force_body=[0, 0, 0])", "Return one force"),
        ("return LawOutput(force_hill=[float('nan'), 0, 0])", "not finite"),
    ],
)
def test_a_fault_in_the_law_ends_the_run_in_one_line(tmp_path, body, told):
    summary = fly(EXAMPLE, written(tmp_path, body))
    assert not summary["completed"]
    assert summary["failure"].startswith("scout") and told in summary["failure"]
    assert "\n" not in summary["failure"]


@pytest.mark.parametrize(
    "array", ["a.astype('>f8')", "a.astype('f4')", "a.astype(int)", "a.repeat(2)[::2]", "a"]
)
def test_a_force_may_be_any_array_of_three_real_numbers(tmp_path, array):
    body = f"a = 0 * now.rate_body + [1, -2, 2]; return LawOutput(force_hill={array})"
    changes = {**written(tmp_path, body), "defaults.actuators": {}, "followers.scout.actuators": {}}
    assert fly(EXAMPLE, changes)["followers"]["scout"]["peak_force_n"] == pytest.approx(3.0)


def test_a_misspelt_law_is_named_before_its_keys():
    with pytest.raises(InputError, match="Did you mean 'hill'"):
        simulate(EXAMPLE, {LAW: {"type": "hil", "settling_time": 100}})


def test_a_signal_that_the_law_does_not_give_is_named():
    failure = fly(EXAMPLE, {f"{LAW}.signals": ["fuel_kg"]})["failure"]
    assert "no number for the signal fuel_kg" in failure


@pytest.mark.parametrize("index", [0, 1])
def test_the_code_in_the_manual_flies(tmp_path, index):
    page = (ROOT / "docs" / "laws" / "your_own.md").read_text()
    code = [c for c in re.findall(r"```python\n(.*?)```", page, re.S) if "class " in c][index]
    controller = re.findall(r"```yaml\ncontroller: (.*?)\n```", page)[index]
    (tmp_path / re.search(r"\w+\.py", controller)[0]).write_text(code)
    (tmp_path / "scenario.yaml").write_text(EXAMPLE.read_text())
    overrides = [f"{LAW}={controller}", "followers.0.disturbance=null"]
    summary = fly(tmp_path / "scenario.yaml", overrides)
    assert summary["completed"]
    assert abs(summary["followers"]["scout"]["final_hill_position_m"][2]) < 1e-3


def test_the_manual_lists_every_public_field():
    page = (ROOT / "docs" / "laws" / "your_own.md").read_text()
    names = [field.name for kind in (LawSetup, LawInput, LawOutput) for field in fields(kind)]
    assert [name for name in names if f"`{name}`" not in page] == []


def test_a_law_that_aims_at_a_neighbour_is_not_called_before_it_has_a_state():
    fleet = {"defaults.navigation": False, "defaults.link.delay_steps": 2, "duration": 20}
    History("demo", {**fleet, "followers.2.controller": f"{__name__}:Spy"})
    assert len(SEEN) > 5
    assert max(now.position_hill[1] for now in SEEN[1:]) < -190


class Counting:
    def __init__(self, setup, by=1):
        self.count, self.by = 0, by

    def step(self, now):
        self.count += self.by
        return LawOutput(signals={"count": self.count})


def test_a_law_outlasts_a_new_limit_but_not_new_parameters():
    law = {"type": f"{__file__}:Counting", "signals": ["count"], "parameters": {"by": 1}}
    follower = {"name": "a", "start": {"position": [0, 9, 0]}, "controller": law}
    timeline = [
        {"at": 2, "set": {"actuators.max_force": 1}},
        {"at": 4, "set": {"controller.parameters": {"by": 10}}},
    ]
    world = {"duration": 5, "environment": {"gravity": "none"}, "timeline": timeline}
    run = simulate({**world, "followers": [follower]})
    assert run.followers["a"].signals["count"].tolist() == [1, 2, 3, 4, 10, 20]


class Meddler:
    """At some steps it does something to its input, and at all it notes what it was given."""

    def __init__(self, setup, deed):
        self.deed, self.kept = deed, []
        SEEN.clear()

    def step(self, now):
        position = now.position_hill
        SEEN.append((now.time, position.shape, position.flags.writeable, *position.tolist()))
        assert now.neighbours == {} and now.body_to_hill.shape == (3, 3)
        assert all(read() == was for read, was in self.kept)
        if now.time in (6, 8, 200):
            held = eval(self.deed)
            if isinstance(held, LawInput):
                self.kept.append(
                    (lambda: (held.time, held.position_hill[0]), (now.time, position[0]))
                )
            elif isinstance(held, np.ndarray):
                self.kept.append((held.tolist, held.tolist()))
        return LawOutput(force_hill=np.array([1e-3, 0, 0]))


@pytest.mark.parametrize(
    "deed",
    [
        "now",
        "position",
        "position[:1]",
        "np.asarray(position.data)",
        "position.fill(7.0)",
        "position.setflags(write=False)",
        "now.body_to_hill.resize(9, 1)",
        "setattr(now, 'position_hill', None) or position",
        "now.neighbours.update(a=1)",
    ],
)
def test_a_law_may_keep_or_change_what_it_is_given(deed):
    law = {"type": f"{__name__}:Meddler", "parameters": {"deed": deed}}
    history = History(EXAMPLE, {LAW: law, "duration": 220})
    assert history.summary["failure"] is None
    truth = history.array("/scout/truth", "position_hill").tolist()
    assert [(2.0 * step, (3,), True, *position) for step, position in enumerate(truth)] == SEEN


def test_ctrl_c_in_a_law_stops_the_caller(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        simulate(EXAMPLE, written(tmp_path, "raise KeyboardInterrupt"))
