"""Users' laws with `compiled: true`. The same class as plain Python says what they must give."""

import math
import re
from dataclasses import fields

import numpy as np
import pytest
from support import ROOT, fly

from formation_ros import InputError, LawInput, LawOutput, simulate
from formation_ros.control.user.inputs import Gathered
from formation_ros.kernels.methods import function

EXAMPLE = ROOT / "examples" / "pid_law.yaml"
LAW = "followers.0.controller"
MIXING = np.array([[1.0, 0.2, 0.0], [0.0, 1.0, 0.1], [0.3, 0.0, 1.0]])
HEAD = """import math, numpy as np
from formation_ros import LawOutput
class Law:
    def __init__(self, setup):
        self.count, self.table, self.gains, self.last = 0, np.ones(3), [1, 2], None
    def step(self, now):
"""


def written(path, *lines, head=HEAD):
    """The first of `lines` is line 7."""
    path.write_text(head + "".join(f"        {line}\n" for line in lines))
    return {LAW: {"type": f"{path}:Law", "compiled": True}, "duration": 10, "requirements": {}}


class LowPass:
    def __init__(self, share):
        self.share, self.value = share, np.zeros(3)

    def __call__(self, value):
        self.value = self.value + self.share * (value - self.value)
        return self.value


def saturated(value, limit=1e-3):
    return np.clip(value, -limit, limit)


class Busy:
    """Has a little of all that the manual allows."""

    DAMPING = 2

    def __init__(self, setup, w=0.01, limit=None):
        self.setup, self.w, self.limit, self.smooth = setup, w, limit, LowPass(0.5)
        self.count, self.before, self.spread = 0, np.zeros(3), np.arange(9.0).reshape(3, 3)

    @property
    def stiffness(self):
        return self.w**2

    def pull(self, now):
        total = 0.0
        for other in now.neighbours.values():
            total += other.position_hill[1] + other.attitude[0] + other.age + other.values[1]
        return total

    def step(self, now):
        before, self.before = self.before, now.position_hill
        self.count += 1
        self.spread += self.spread.T
        error = self.smooth(now.position_hill - now.reference_position_hill)
        wanted = -self.stiffness * (MIXING @ error) - self.DAMPING * self.w * now.velocity_hill
        if self.limit is not None:
            wanted = saturated(wanted, self.limit)
        signals = {"count": self.count, "moved_m": np.linalg.norm(self.before - before)}
        if self.count % 2:
            return LawOutput(
                force_body=self.setup.mass * saturated(wanted) @ now.body_to_hill,
                torque_body=[0, 1e-5 * now.leader_attitude[3], 0],
                signals={"moved_m": self.spread[1, 0], "count": self.pull(now), "unused": 1},
                broadcast=(1, now.time),
            )
        force = np.cross(wanted, [0, 0, 1]) * (1 + len(now.neighbours) + now.force_limited)
        return LawOutput(force_hill=force, signals=signals, broadcast=error)


def test_one_class_flies_alike_both_ways():
    def flown(compiled):
        law = {"type": f"{__name__}:Busy", "signals": ["moved_m", "count"], "compiled": compiled}
        timeline = [
            {"at": 8, "set": {"actuators.max_force": 1e-3}},
            {"at": 16, "set": {"controller.parameters": {"w": 0.02}}},
        ]
        changes = {"defaults.controller": law, "crosslink": True, "timeline": timeline}
        return simulate("demo", {**changes, "duration": 24, "step": 1, "requirements": {}})

    plain, compiled = flown(False), flown(True)
    for name, own in plain.followers.items():
        other = compiled.followers[name]
        assert own.signals["count"][[7, 9, 17]].tolist() == [8, 10, 2]
        assert math.isfinite(own.signals["count"][4]) and own.signals["count"][4] != 0
        for key, values in own.signals.items():
            assert other.signals[key] == pytest.approx(values, rel=1e-9, nan_ok=True)
        for key in ("force", "torque_body", "frame"):
            wanted = getattr(own.command, key)
            assert getattr(other.command, key) == pytest.approx(wanted, rel=1e-9, abs=1e-18)


def test_compiled_code_has_every_input():
    assert {field.name for field in fields(LawInput)} - {"neighbours"} <= set(Gathered.fields)


def test_what_would_be_a_wrong_number_ends_the_run_with_its_line(tmp_path):
    faults = {
        "x = self.table[self.count]": "IndexError",
        "x = self.table[np.array([True, False])][0]": "IndexError",
        "self.table += np.ones(2)": "ValueError",
        "x = (6878000 * self.count) ** 3": "OverflowError",
        "x = self.count ** -self.count": "ValueError",
        "x = max(0.0, math.acos(self.count) + math.sqrt(4))": "ValueError",
        "x = never": "UnboundLocalError",
    }
    lines = ["x = 0.0", "if now.time < 0: never = 1.0"]
    lines += [f"if self.fault == {number}: {line}" for number, line in enumerate(faults)]
    head = HEAD.replace("setup)", "setup, fault)").replace("0, np", "3, np")
    head = head.replace("self.gains", "self.fault").replace("[1, 2]", "fault")
    changes = written(
        tmp_path / "law.py", *lines, "return LawOutput(force_hill=[x, 0, 0])", head=head
    )
    for number, kind in enumerate(faults.values()):
        changes[LAW]["parameters"] = {"fault": number}
        told = f"scout: Law.step, at 0 s, raised {kind} at {tmp_path}/law.py:{9 + number}: "
        assert fly(EXAMPLE, changes)["failure"].startswith(told)


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("self.count = now.time", "count starts as a whole number, and is set to a float"),
        ("self.last = now.position_hill", "last starts as None, and cannot change"),
        ("x = self.gains[0]", "it is a list. Make it an array"),
        ("x = self.gains if now.time else None", "it is a list"),
        ("for x in range(2): x = self.gains", "it is a list"),
        ("x = self.tabel", "Law has no attribute tabel"),
        ("x = now.postion_hill", "Did you mean 'position_hill'?"),
        ("x = self.table.flat[7]", "its indices cannot be checked"),
        ("x = getattr(self, 'count', 1)", "cannot look into an object"),
        ("x = np.random.normal()", "would not repeat"),
        ("x = np.einsum('i,i', self.table, self.table)", "compiled code has no einsum"),
        ("x = self.step(now)", "step calls itself"),
        ("print(now.time)", "cannot print"),
        ("return LawOutput(force=self.table)", "unexpected keyword argument 'force'"),
    ],
)
def test_what_cannot_be_compiled_is_refused_with_its_line(tmp_path, line, told):
    with pytest.raises(InputError) as refusal:
        simulate(EXAMPLE, written(tmp_path / "law.py", line, "return LawOutput()"))
    message = str(refusal.value)
    assert f"controller.compiled: Law cannot be compiled: {tmp_path}/law.py:7: " in message
    assert told in message and "\n" not in message


def test_a_variable_may_take_one_constant_or_another(tmp_path):
    head = HEAD.replace("[1, 2]", "(1e-3, 2e-3)")
    lines = "pair = self.gains", "if now.time < 0: pair = (0.0, 0.0)"
    changes = written(
        tmp_path / "law.py", *lines, "return LawOutput(force_hill=[pair[1], 0, 0])", head=head
    )
    assert fly(EXAMPLE, changes)["followers"]["scout"]["peak_force_n"] == pytest.approx(2e-3)


def test_the_cache_notices_an_edit_of_what_the_law_imports(tmp_path):
    head = HEAD.replace("numpy as np", "numpy as np, lab_push")
    changes = written(
        tmp_path / "law.py", "return LawOutput(force_hill=lab_push.push())", head=head
    )

    def force(size, gain=1.0, comment=""):
        code = f"{comment}\nSIZE = {size}\ndef push():\n    return {gain} * SIZE, 0.0, 0.0\n"
        (tmp_path / "lab_push.py").write_text(code)
        return simulate(EXAMPLE, changes).followers["scout"].command.force[-1, 0]

    assert [force(0.001), force(0.002), force(0.002, gain=3.0)] == [0.001, 0.002, 0.006]
    compiled = len(function._addresses)
    assert force(0.001, comment="# Moved down\n") == 0.001
    assert len(function._addresses) == compiled


def test_interpreted_it_is_the_plain_law(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("FORMATION_INTERPRET", "1")
    assert fly(EXAMPLE, written(tmp_path / "law.py", "print(now.time)", "return LawOutput()"))[
        "completed"
    ]
    assert capsys.readouterr().out.split()[-1] == "10.0"


def test_the_code_in_the_manual_flies(tmp_path):
    page = (ROOT / "docs" / "laws" / "compiled.md").read_text()
    (tmp_path / "lqr.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    law = {"type": f"{tmp_path}/lqr.py:Lqr", "compiled": True, "signals": ["worst_m"]}
    scout = fly(EXAMPLE, {LAW: law, "followers.0.disturbance": None})["followers"]["scout"]
    assert scout["final_position_error_m"] < 1e-3
    assert scout["signals"]["worst_m"]["final"] == pytest.approx(math.hypot(3, 4, 2))
