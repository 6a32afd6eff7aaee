import ast

import numpy as np
import pytest
from support import ROOT, History, scenario_of

from formation_ros.runtime.assembly import step_topics

BUNDLED = sorted(path.stem for path in (ROOT / "config").glob("*.yaml"))
STEPS = 12


@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_scenario_flies_the_same_as_plain_python(name, monkeypatch):
    short = {"duration": STEPS * scenario_of(name).step}
    compiled = History(name, short)
    monkeypatch.setenv("FORMATION_INTERPRET", "1")
    plain = History(name, short)
    assert plain.summary["steps"] == STEPS
    for topic in step_topics(compiled.scenario):
        for field in compiled[topic].kind.fields:
            expected = compiled.array(topic, field)
            # Python and the compiler may round a power or a sum of products differently.
            slack = 1e-9 * np.abs(expected[np.isfinite(expected)]).max(initial=1e-6)
            found = plain.array(topic, field)
            np.testing.assert_allclose(found, expected, 0, slack, err_msg=f"{topic} {field}")


def test_every_kernel_says_what_it_does():
    silent = [
        f"{path.relative_to(ROOT)}: {node.name}"
        for path in sorted((ROOT / "formation_ros").rglob("*.py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.FunctionDef)
        and any(getattr(mark, "id", "") == "kernel" for mark in node.decorator_list)
        and not ast.get_docstring(node)
    ]
    assert not silent
