import os
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest
from graph_support import PATIENCE, alive, children_of
from study_support import command, read_csv, read_json, scenario_file
from support import FORMATION, environment

RUNS = 24


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The folder of a study flown by one worker."""
    folder = tmp_path_factory.mktemp("study")
    words = scenario_file(folder), "--runs", RUNS, "--workers", 1, "--out", folder / "out"
    assert command("montecarlo", *words) == 3
    return folder / "out"


def same_results(one, other):
    names = "cases.csv", "statistics.json"
    return all((one / name).read_bytes() == (other / name).read_bytes() for name in names)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_cases_that_start_too_far_off_miss_the_requirement(study):
    rows, totals = read_csv(study / "cases.csv"), read_json(study / "statistics.json")
    starts = [abs(float(row["followers.a.start.position_error.1 [m]"])) for row in rows]
    assert [row["status"] for row in rows] == ["missed" if s > 2 else "passed" for s in starts]
    assert 0 < totals["passed"] == sum(start <= 2 for start in starts) < RUNS
    assert totals["worst_cases"][0] == starts.index(max(starts))
    assert len({row["digest"] for row in rows}) == RUNS


def test_results_depend_neither_on_the_workers_nor_on_how_the_study_grew(study, tmp_path, capsys):
    command("montecarlo", scenario_file(tmp_path), "--runs", 5, "--out", tmp_path / "out")
    command("montecarlo", tmp_path / "out", "--runs", RUNS, "--workers", 3)
    assert f"resuming: 5 of {RUNS}" in capsys.readouterr().err
    assert same_results(study, tmp_path / "out")


LAW = """
import os, pathlib, time

from formation_ros import LawOutput

GATE = pathlib.Path(__file__).with_name("gate")
JOURNAL = GATE.parent / "out/cases.jsonl"

class Law:
    def __init__(self, setup):
        pass

    def step(self, inputs):
        offset = inputs.position_hill[1] - 100
        {}
        return LawOutput(force_hill=[0, 0, 0])
"""


def with_law(folder, line):
    (folder / "law.py").write_text(LAW.format(line))
    law = "followers.a.controller={type: law.py:Law}"
    return "montecarlo", scenario_file(folder), "--set", law, "--set", "duration=1"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_study_leaves_no_worker_and_resumes(stop, tmp_path):
    # The cases wait at the gate once two are kept, so the study cannot end first.
    line = "while GATE.exists() and JOURNAL.read_text().count('status') >= 2: time.sleep(0.1)"
    words = with_law(tmp_path, line)
    words = [*map(str, words), "--runs", str(RUNS), "--workers", "2", "--out"]
    out, journal = tmp_path / "out", tmp_path / "out/cases.jsonl"
    (tmp_path / "gate").touch()
    with subprocess.Popen(
        [*FORMATION, *words, out], env=environment(), stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            wait_until(lambda: journal.exists() and journal.read_text().count("\n") >= 2)
            assert command(*words, out) == 2  # One study at a time in a folder
            workers = children_of(process.pid)
            process.send_signal(stop)
            error = process.communicate(timeout=PATIENCE)[1]
        finally:
            process.kill()
    assert len(workers) == 2
    wait_until(lambda: not any(map(alive, workers)))
    assert stop == signal.SIGKILL or (process.returncode == 1 and "Resume with" in error)
    (tmp_path / "gate").unlink()
    kept = journal.read_text()
    journal.write_text(kept + '{"case": 23, "se')  # As a kill in the middle of a line leaves it
    command("montecarlo", out, "--workers", 1)
    assert journal.read_text().startswith(kept)
    assert journal.read_text().count("\n") == RUNS
    command(*words, tmp_path / "whole")
    assert same_results(out, tmp_path / "whole")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_forked_workers_are_replaced_and_end_with_the_study(stop, study, tmp_path):
    out, journal = tmp_path / "out", tmp_path / "out/cases.jsonl"
    words = scenario_file(tmp_path), "--runs", "1000000", "--workers", "2", "--out", out

    def flies_on():
        kept = journal.read_text().count("\n") if journal.exists() else 0
        wait_until(lambda: journal.exists() and journal.read_text().count("\n") > kept + 200)

    with subprocess.Popen([*FORMATION, "montecarlo", *words], env=environment()) as process:
        try:
            flies_on()
            first = list(children_of(process.pid))
            lines = {Path(f"/proc/{pid}/cmdline").read_bytes() for pid in (process.pid, *first)}
            os.kill(first[0], signal.SIGKILL)
            flies_on()
            workers = children_of(process.pid)
            process.send_signal(stop)
            process.wait(PATIENCE)
        finally:
            process.kill()
    assert len(lines) == 1
    assert len(workers) == 2 and first[0] not in workers
    wait_until(lambda: not any(map(alive, workers)))
    command("montecarlo", out, "--runs", RUNS)
    assert same_results(study, out)


def test_cases_that_diverge_raise_or_crash_fail_alone(tmp_path):
    line = (
        "if offset > 2: os._exit(9)\n"
        "        if offset > 0.5: raise ValueError('<b>=1+1')\n"
        "        if offset < -1: return LawOutput(force_hill=[float('nan'), 0, 0])"
    )
    quiet = "--set", "defaults.sensors={}"
    assert command(*with_law(tmp_path, line), *quiet, "--runs", 14, "--out", tmp_path / "out") == 3
    reasons = set()
    for row in read_csv(tmp_path / "out/cases.csv"):
        offset = float(row["followers.a.start.position_error.1 [m]"])
        reason = "crashed" if offset > 2 else "ValueError" if offset > 0.5 else "not finite"
        assert row["status"] == ("passed" if -1 < offset < 0.5 else "diverged")
        assert -1 < offset < 0.5 or reason in row["reason"]
        reasons.add(reason if row["reason"] else "")
    assert len(reasons) == 4
    assert "<b>=1" not in (tmp_path / "out/report.html").read_text()


def test_an_impossible_draw_is_a_failed_case_with_its_reason(tmp_path):
    more = "--disperse", "followers.b.mass={uniform: [-2, -1]}", "--runs", 2, "--workers", 1
    assert command("montecarlo", scenario_file(tmp_path), *more, "--out", tmp_path / "out") == 3
    assert read_json(tmp_path / "out/statistics.json")["invalid"] == 2
    assert "followers.1.mass: must be greater" in read_csv(tmp_path / "out/cases.csv")[0]["reason"]


def test_a_case_has_the_same_digest_on_the_ros_graph(study, graph, tmp_path, capfd):
    assert command("montecarlo", study, "--case", 7) == 0
    (tmp_path / "case.yaml").write_text(capfd.readouterr().out)
    started = graph.run(tmp_path / "case.yaml", "--processes", 1, "--no-record")
    row = read_csv(study / "cases.csv")[7]
    assert started.wait() == {"passed": 0, "missed": 3}[row["status"]], started.output
    assert (graph.summary()["engine"], graph.summary()["digest"]) == ("ros", row["digest"])


def test_a_dask_cluster_gives_the_same_results(study, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=2,
        dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path),
        env=environment(),
    ) as cluster:
        words = "--runs", RUNS, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "out"
        assert command("montecarlo", scenario_file(tmp_path), *words) == 3
    assert same_results(study, tmp_path / "out")


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr("formation_ros.studies.cluster.CONNECT_TIMEOUT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        words = "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "--out", tmp_path / "out"
        assert command("montecarlo", scenario_file(tmp_path), *words) == 2
    assert "no Dask scheduler answers" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_another_scenario_does_not_join_a_study(study, tmp_path, capsys):
    before = (study / "cases.csv").read_bytes()
    assert command("montecarlo", scenario_file(tmp_path), "--set", "seed=4", "--out", study) == 2
    assert "the scenario has changed" in capsys.readouterr().err
    assert (study / "cases.csv").read_bytes() == before
