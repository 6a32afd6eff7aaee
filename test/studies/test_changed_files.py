"""An edit to a law, or to what it imports or reads, is flown or refused: never passed over."""

import json
import shutil
import sys
from pathlib import Path

import pytest
from study_support import command, read_json, scenario_file

from formation_ros import InputError, RunError, simulate
from formation_ros.scenario.loading import load_scenario
from formation_ros.scenario.saving import to_data
from formation_ros.studies import cluster, provenance

LAW = """\
from pathlib import Path
from formation_ros import LawOutput
from {package} import gains

HERE = Path(__file__).parent
EARLY = float((HERE / "early.txt").read_text())

class Law:
    def __init__(self, setup):
        self.built = float((HERE / "built.txt").read_text())

    def step(self, now):
        import {package}_late as late
        return LawOutput(force_hill=[0, 0, 1 * gains.K * late.K * EARLY * self.built * 1e-3])
"""
FILES = "law.py", "{0}/gains.py", "{0}/base.py", "{0}_late.py", "early.txt", "built.txt"


def write_law(folder, package):
    (folder / package).mkdir(parents=True)
    texts = LAW.format(package=package), "from .base import K as B\nK = 1 * B", "K = 1", "K = 1"
    paths = [folder / name.format(package) for name in FILES]
    for path, text in zip(paths, (*texts, "1", "1")):
        path.write_text(text)
    (folder / package / "__init__.py").touch()
    return paths


def double(path):
    """An edit that keeps the file's size."""
    path.write_text(path.read_text().replace("1", "2", 1))


def force(law):
    follower = {"name": "a", "start": {"position": [0, 9, 0]}, "controller": {"type": law}}
    scenario = {"duration": 2, "environment": {"gravity": "none"}, "followers": [follower]}
    return simulate(scenario).summary["followers"]["a"]["peak_force_n"]


@pytest.fixture(autouse=True)
def with_bytecode(monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)


@pytest.mark.parametrize("installed", [False, True])
def test_each_edit_between_two_calls_is_flown(tmp_path, monkeypatch, installed):
    paths = write_law(tmp_path, f"lab{installed}")
    law = "law:Law" if installed else f"{paths[0]}:Law"
    if installed:
        monkeypatch.syspath_prepend(tmp_path)
    assert force(law) == pytest.approx(1e-3)
    for count, path in enumerate(paths, 1):
        double(path)
        assert force(law) == pytest.approx(2**count * 1e-3), path


def test_a_law_can_be_mended_between_two_calls(tmp_path):
    law, gains, *_ = write_law(tmp_path, "mended")
    text = law.read_text()
    law.write_text(text + "1 / (gains.K - 1)")
    with pytest.raises(InputError, match="ZeroDivisionError"):
        force(f"{law}:Law")
    double(gains)
    assert force(f"{law}:Law") == pytest.approx(2e-3)


def test_copies_of_a_law_in_two_folders_keep_their_own_modules(tmp_path):
    one, other = write_law(tmp_path / "one", "twin"), write_law(tmp_path / "other", "twin")
    double(other[2])
    double(other[3])
    forces = [force(f"{paths[0]}:Law") for paths in (one, other, one, other)]
    assert forces == pytest.approx([1e-3, 4e-3] * 2)


def test_waypoint_and_orbit_files_are_read_anew(tmp_path):
    opm = "CENTER_NAME=EARTH REF_FRAME=GCRF TIME_SYSTEM=UTC META_STOP".replace(" ", "\n")
    guidance = {"type": "waypoints", "file": tmp_path / "w.csv"}
    scenario = {"duration": 1, "leader": {"orbit": {"oem": tmp_path / "o.oem"}}}
    for digit in (1, 2):
        (tmp_path / "w.csv").write_text(f"t,x,y,z\n0,0,{digit}00,0\n")
        (tmp_path / "o.oem").write_text(
            f"META_START\n{opm}\n2026-001T00:00:00 7{digit}00 0 0 0 7.5 0"
        )
        run = simulate({**scenario, "followers": [{"name": "a", "guidance": guidance}]})
        assert run.summary["followers"]["a"]["final_hill_position_m"][1] == pytest.approx(
            100 * digit
        )
        assert run.leader.position_inertial[0, 0] == 7e6 + 1e5 * digit


def test_a_study_is_not_resumed_after_an_edit(tmp_path, capsys):
    paths, out = write_law(tmp_path, "studied"), tmp_path / "out"
    law = "--set", "followers.a.controller={type: law.py:Law}", "--set", "duration=2"
    command("montecarlo", scenario_file(tmp_path), *law, "--runs", 1, "--out", out)
    kept = (out / "cases.csv").read_bytes()
    for path in paths:
        text = path.read_text()
        double(path)
        assert command("montecarlo", out, "--runs", 2) == 2
        assert f"{path} has changed since its study began" in capsys.readouterr().err
        path.write_text(text)
    assert (out / "cases.csv").read_bytes() == kept
    plan = read_json(out / "study.json")
    (out / "study.json").write_text(json.dumps({**plan, "build": "0.1.0+other"}))
    assert command("montecarlo", out) != 2  # Nothing is left to fly
    assert command("montecarlo", out, "--runs", 2) == 2
    assert "another build, 0.1.0+other" in capsys.readouterr().err

    order = {
        "scenario": to_data(load_scenario(out)),
        "files": plan["files"],
    }
    assert len(cluster._fly_batch(plan["build"], json.dumps(order), [0])) == 1
    with pytest.raises(RunError, match=r"a worker has formation_ros .*, not 0\.1\.0\."):
        cluster._fly_batch("0.1.0", json.dumps(order), [0])
    double(paths[2])
    with pytest.raises(RunError, match=r"a worker has another version of .*base\.py"):
        provenance.take_order(order)


def test_a_study_of_the_first_release_opens_and_resumes_only_if_its_cases_repeat(tmp_path, capsys):
    out = shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "out")
    rows = [json.loads(line) for line in (out / "cases.jsonl").read_text().splitlines()]
    assert command("montecarlo", out) == 0
    assert rows[1]["digest"] in (out / "cases.csv").read_text()

    def journal(rows):
        (out / "cases.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))

    journal([{**row, "digest": "0" * 64} for row in rows])
    assert command("montecarlo", out, "--runs", 3) == 2
    assert "case 0 of its study no longer gives the same result" in capsys.readouterr().err
    command(
        "montecarlo", out / "scenario.yaml", "--runs", 2, "--workers", 1, "--out", tmp_path / "new"
    )
    shutil.copy(tmp_path / "new/cases.jsonl", out)
    assert command("montecarlo", out, "--runs", 3) == 0
    assert "resuming: 2 of 3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (["followers.*.mass", "followers.a.mass", "followers.b.mass"], "take its place"),
        (["defaults.surface.drag_coefficient"], "drag is off"),
    ],
)
def test_a_dispersion_that_changes_nothing_is_warned_of(tmp_path, keys, words):
    more = [word for key in keys for word in ("--disperse", f"{key}={{normal: 1 %}}")]
    with pytest.warns(RuntimeWarning, match=f"changes nothing: .*{words}"):
        command(
            "montecarlo", scenario_file(tmp_path), *more, "--runs", 1, "--out", tmp_path / "out"
        )
