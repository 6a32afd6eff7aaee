"""Bags that lack messages, hold several fleets, or are split under Lyrical's names."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_run import recorded, write_mcap, write_run

from formation_ros import InputError, load_run
from formation_ros.cli.main import main
from formation_ros.kernels.messages import step_of
from formation_ros.results.bag.batch import Channel
from formation_ros.results.bag.gaps import Coverage, is_in


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return recorded(write_run(tmp_path_factory.mktemp("whole"), steps=20))


def without(found, lost):
    return [row for row in found if step_of(row[2]) not in lost.get(row[0], ())]


@settings(max_examples=50)
@given(st.lists(st.lists(st.tuples(st.integers(0, 1), st.integers(-2, 14))), max_size=4))
def test_gaps_are_the_steps_that_never_came_in_any_order(batches):
    coverage, known = Coverage(), {0: Channel("a", ""), 1: Channel("b", "")}
    for batch in batches:
        coverage.add(known, *np.array(batch, np.int64).reshape(-1, 2).T)
    came = {step for batch in batches for channel, step in batch if channel == 0}
    gaps, expected = coverage.gaps("a", range(12)), sorted(set(range(12)) - came)
    assert [step for gap in gaps for step in gap] == expected
    assert [step for step in range(12) if is_in(gaps, step)] == expected


def test_report_and_export_name_the_topics_and_steps(found, tmp_path, capsys):
    lost = {"/b/truth": [3, 4, 5, 9], "/leader/state": [20], "/a/tracking": range(21)}
    path = write_mcap(tmp_path / "lossy.mcap", without(found, lost))
    text = (
        "lacks 26 messages: /a/tracking at steps 0 to 20; /b/truth at steps 3 to 5, 9; "
        "/leader/state at step 20"
    )
    for command in ("report", "export"):
        assert main([command, str(path)]) == 0
        assert text in capsys.readouterr().err
    assert text in (tmp_path / "lossy.mcap.report.html").read_text()


def test_a_last_step_that_every_topic_lacks_is_missed_too(found, tmp_path):
    lost = {topic: [20] for topic, _, _ in found if not topic.startswith("/run/")}
    with pytest.warns(RuntimeWarning, match="more at step 20"):
        load_run(write_mcap(tmp_path / "lossy.mcap", without(found, lost)))


def test_each_fleet_of_a_shared_bag_is_read_by_its_namespace(found, tmp_path, capsys):
    other = recorded(write_run(tmp_path / "other", names=("a",), steps=7))
    one = [("/lab/one" + topic, *rest) for topic, *rest in found]
    two = [("/two" + topic, *rest) for topic, *rest in other]
    assert len(load_run(write_mcap(tmp_path / "one.mcap", one)).step) == 21
    both = write_mcap(tmp_path / "both.mcap", one + two)
    assert list(load_run(both, namespace="lab/one/").followers) == ["a", "b"]
    assert len(load_run(both, namespace="/two").step) == 8
    for wrong in (None, "lab"):
        with pytest.raises(InputError, match=r"Choose from .*/lab/one.*/two.* with --namespace"):
            load_run(both, namespace=wrong)
    assert main(["report", str(both), "--namespace=two"]) == 0
    assert capsys.readouterr().out.endswith("both.mcap.two.report.html\n")
    assert len(load_run(write_mcap(tmp_path / "root.mcap", two + found)).step) == 21


def test_lyricals_split_files_are_read_in_order_without_metadata(found, tmp_path):
    parts = np.array_split(np.arange(len(found)), 12)
    names = [f"{n}_my_bag_2026_10_25-02_{59 - n}_00.mcap" for n in range(12)]  # Clocks can go back
    for name, part in zip(names, parts):
        write_mcap(tmp_path / name, found[part[0] : part[-1] + 1])
    run = load_run(tmp_path)
    assert (len(run.step), run.missing, run.cut_short) == (21, {}, False)
    (tmp_path / names[10]).unlink()
    with pytest.raises(InputError, match="part 10 of this split bag is missing"):
        load_run(tmp_path)
