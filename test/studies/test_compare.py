import pytest
from study_support import command, read_csv, read_json, scenario_file
from support import fly

RING = """\
duration: 100
leader: {orbit: {altitude: 500 km}}
generate: {type: ring, count: 2, radius: 90, follower: {controller: none}}
"""


def test_each_variant_is_the_run_with_those_settings(tmp_path, capsys):
    path, out = scenario_file(tmp_path), tmp_path / "out"
    sweep = "followers.a.start.position_error=[0, 1, 0],[0, 3 m, 0]"
    assert (
        command("compare", path, "--controllers", "hill,none", "--sweep", sweep, "--out", out) == 3
    )
    rows = read_csv(out / "comparison.csv")
    assert [row["controller"] for row in rows] == ["hill", "hill", "none", "none"]
    assert [row["status"] for row in rows] == ["passed", "missed", "passed", "missed"]
    for index, row in enumerate(rows):
        # The law that the file names keeps its gains.
        law = {} if row["controller"] == "hill" else {"defaults.controller": "none"}
        alone = fly(path, {"followers.a.start.position_error": [0, 1 + index % 2 * 2, 0], **law})
        assert row["digest"] == alone["digest"] == fly(out / f"variants/{index}.yaml")["digest"]
        fuel = sum(follower["delta_v_mps"] for follower in alone["followers"].values())
        assert float(row["fleet_delta_v_mps"]) == pytest.approx(fuel)
    assert "never" in capsys.readouterr().out
    assert command("compare", path, "--controllers", "hill", "--out", out) == 2
    assert command("compare", path, "--controllers", "hill", "--out", out, "--overwrite") == 0
    assert [path.name for path in (out / "variants").iterdir()] == ["0.yaml"]


def test_a_generated_fleet_takes_the_law_and_its_swept_gain(tmp_path):
    (tmp_path / "ring.yaml").write_text(RING)
    sweeps = "--sweep=generate.count=2,3", "--sweep=defaults.controller.settling_time=1 min"
    words = tmp_path / "ring.yaml", "--controllers=hill", *sweeps, "--out", tmp_path / "out"
    assert command("compare", *words) == 0
    summary = read_json(tmp_path / "out/comparison.json")["variants"][1]["summary"]
    law = {"generate.follower.controller": {"type": "hill", "settling_time": 60}}
    assert summary["digest"] == fly(tmp_path / "ring.yaml", {"generate.count": 3, **law})["digest"]


def test_a_diverging_variant_stops_no_other(tmp_path):
    sweep = "defaults.controller.settling_time=1 s,200 s"
    assert command("compare", scenario_file(tmp_path), "--sweep", sweep, "--out", tmp_path) == 3
    rows = read_csv(tmp_path / "comparison.csv")
    assert [row["status"] for row in rows] == ["diverged", "passed"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "nothing to compare"),
        (["--controllers", "hill,hil"], "Did you mean 'hill'"),
        (["--controllers", "external"], "Use --engine ros"),
        (["--sweep", "step"], "expected KEY=VALUE"),
        (["--controllers=hill", "--bandwidth=3 kg"], "--bandwidth: "),
        (["--controllers=hill", "--bandwidth=0"], "--bandwidth: must be"),
        (["--sweep", "step=1,2 kg"], "with step=2 kg: "),
        (["--sweep", "step=1", "--sweep", "step=2"], "twice"),
        (["--sweep=step=" + "1," * 40, "--sweep=seed=" + "1," * 40], "1,600 combinations"),
    ],
)
def test_bad_input_is_refused_before_anything_flies(words, message, tmp_path, capsys):
    assert command("compare", scenario_file(tmp_path), *words, "--out", tmp_path / "out") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def compared(tmp_path, *words):
    out = tmp_path / "out"
    command("compare", *words, "--out", out, "--overwrite")
    return read_csv(out / "comparison.csv")


def column(rows, key):
    return [float(row[key]) for row in rows]


def test_laws_fly_at_the_bandwidth_of_the_files_law(tmp_path, capsys):
    rows = compared(tmp_path, "helix", "--controllers=hill,constraint,sigma")
    fuel, bandwidth = column(rows, "fleet_delta_v_mps"), 27.829**0.5 / 5677  # One orbit to settle
    assert max(fuel) < 1.25 * min(fuel)
    for end in ("min", "max"):
        assert column(rows, f"{end}_bandwidth_radps") == pytest.approx([bandwidth] * 3, rel=1e-3)
    assert capsys.readouterr().out.count("0.000929") == 3
    assert rows[2]["digest"] == fly(tmp_path / "out/variants/2.yaml")["digest"]


@pytest.mark.parametrize("file_law", ["hill", "output_feedback", "{type: constraint, beta: 0.01}"])
def test_a_stated_bandwidth_gives_every_law_the_same_stiffness(file_law, tmp_path):
    """A steady push d leaves a PD loop at an error of d over the stiffness."""
    push = "--set=followers.*.disturbance.force=[0, 1 mN, 0]"
    words = "--set=followers.*.controller=" + file_law, "--set=environment.gravity=none", push
    laws = "--controllers=hill,constraint,adaptive,output_feedback"
    (tmp_path / "ring.yaml").write_text(
        "step: 0.02\n" + RING.replace("ring,", "grid,").replace("radius", "spacing")
    )
    rows = compared(tmp_path, tmp_path / "ring.yaml", laws, "--bandwidth=0.25 rad/s", *words)
    expected = 1e-3 / 10 / 0.25**2
    assert column(rows, "final_position_error_m") == pytest.approx([expected] * 4, rel=0.01)


def test_own_gains_and_swept_gains_are_left_alone(tmp_path):
    words = "helix", "--set=duration=100", "--controllers=constraint"
    own = compared(tmp_path, *words, "--own-gains")
    alone = fly("helix", {"duration": 100, "followers.0.controller": "constraint"})
    assert own[0]["digest"] == alone["digest"]
    swept = compared(tmp_path, *words, "--sweep=defaults.controller.bandwidth=0.001,0.002")
    assert column(swept, "max_bandwidth_radps") == pytest.approx([0.001, 0.002])


def test_the_table_shows_when_another_law_flew(tmp_path, capsys):
    words = "gamma_tracking", "--set=duration=300", "--set=followers.0.start.position=[9, 9, -99]"
    rows = compared(tmp_path, *words, "--sweep=followers.*.controller.fallback=true,false")
    assert column(rows, "fallback_share") == [1, 0]
    out = capsys.readouterr().out
    assert "100%" in out
    assert "turn them off" in out
    off = "--set=followers.0.controller=hill", "--set=followers.0.controller.fallback=off"
    assert column(compared(tmp_path, *words, *off, "--controllers=gamma"), "fallback_share") == [0]


def test_a_sweep_that_changes_nothing_is_not_passed_over(tmp_path, capsys):
    sweep = "--sweep=defaults.controller.settling_time=5 min,20 min"
    assert command("compare", "helix", sweep, "--out", tmp_path / "out") == 2
    assert "followers.*.controller.settling_time" in capsys.readouterr().err
    sweep = "--sweep=followers.*.controller.settling_time=5 min,20 min"
    compared(tmp_path, "helix", "--set=duration=20", sweep, "--bandwidth=0.001")
    assert "every value gives the same scenario" in capsys.readouterr().err
