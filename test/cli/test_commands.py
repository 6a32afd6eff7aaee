import json
import os
import pty
import subprocess

import pytest
from graph_support import PAIR
from support import FORMATION, environment

from formation_ros.cli.main import main

DIRECT = ["run", str(PAIR), "--engine=direct"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def digest(folder):
    return json.loads((folder / "summary.json").read_text())["digest"]


def test_list_names_the_bundled_scenarios(capsys):
    assert main(["list"]) == 0
    names = {line.split()[0] for line in capsys.readouterr().out.splitlines()}
    assert names >= {"demo", "pco_pointing", "interferometer", "testbed", "helix", "swap"}


def test_the_demo_meets_its_requirements(capsys):
    assert main(["run", "demo", "--engine=direct"]) == 0
    assert "requirements: 7 of 7 met" in capsys.readouterr().out


def test_a_run_folder_is_complete_runs_again_and_is_never_overwritten_unasked(tmp_path, capsys):
    assert main(DIRECT) == 0
    (folder,) = (tmp_path / "runs").iterdir()
    files = {path.name for path in folder.iterdir()}
    assert files == {"scenario.yaml", "summary.json", "bag", "report.html"}
    assert main(["run", str(folder), "--engine=direct", "--no-record", "--out=again"]) == 0
    first = digest(folder)
    assert digest(tmp_path / "again") == first and not (tmp_path / "again/bag").exists()

    assert main([*DIRECT, "--set=seed=4", f"--out={folder}"]) == 2
    assert "--overwrite" in capsys.readouterr().err and digest(folder) == first
    (folder / "notes.txt").write_text("mine")
    assert main([*DIRECT, "--set=seed=4", f"--out={folder}", "--overwrite"]) == 0
    assert digest(folder) != first and (folder / "notes.txt").read_text() == "mine"


def test_a_missed_requirement_gives_code_3(capsys):
    assert main([*DIRECT, "--set=requirements.final_position_error=1 mm"]) == 3
    assert "MISSED final_position_error of scout" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run dmeo", "Did you mean 'demo'?"),
        ("run demo --hardware scuot", "Did you mean 'scout'?"),
        ("run demo --only nobody", "no such follower"),
        ("run demo --processes 0", "use auto, each"),
        ("run demo --speed fast", "speed"),
        ("run demo --set seed", "expected KEY=VALUE"),
        ("run demo --engine direct --paused", "needs the ROS graph"),
        ("run testbed --engine direct --hardware all", "Use --engine ros"),
        ("run testbed --hardware all --paused", "cannot be paused"),
        ("run testbed --set defaults.plant=missing.py:Device", "missing.py"),
        ("replay nowhere", "nowhere"),
    ],
)
def test_bad_arguments_give_code_2_and_write_nothing(tmp_path, capsys, words, message):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_terminal_gets_a_progress_bar_and_a_table():
    ours, theirs = pty.openpty()
    command = [*FORMATION, *DIRECT, "--no-record"]
    run = subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment(TERM="xterm"))
    os.close(theirs)
    shown = b""
    with pytest.raises(OSError), open(ours, "rb", buffering=0) as terminal:  # At its end
        while True:
            shown += terminal.read(4096)
    assert run.wait() == 0 and b"60/60" in shown and b"delta-v m/s" in shown


def test_overwriting_a_run_says_that_its_export_is_stale(tmp_path):
    run = ["run", "testbed", "--engine=direct", f"--out={tmp_path}", "--overwrite"]
    assert main(run) == main(["export", str(tmp_path)]) == 0
    with pytest.warns(RuntimeWarning, match="export is from the run that was overwritten"):
        assert main(run) == 0
