import os
import subprocess
import sys

import pytest
from support import environment

from formation_ros.core.errors import RunError
from formation_ros.kernels.kernel import PythonCall, StepClock, Switch, When, kernel
from formation_ros.kernels.messages import Estimate, Measurement, Truth
from formation_ros.kernels.noise import uniform
from formation_ros.kernels.program import Program
from formation_ros.kernels.struct import Rows, Struct, Word, copy
from formation_ros.kernels.vector import Vec3, jit

SCRIPT = """
import sys
import numpy as np
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.struct import Word
from formation_ros.kernels.program import Program
from formation_ros.kernels.vector import jit

{preamble}

@kernel
def count(tick: StepClock, total: Word) -> None:
    total.value += {term}

total = Word()
Program([count.bind(total)], 1).run(0, 5)
print(total.value, "numba" in sys.modules)
"""


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


def run_script(cache, term, preamble="", **options):
    script = cache / "script.py"
    script.write_text(SCRIPT.format(term=term, preamble=preamble))
    variables = environment(FORMATION_CACHE=str(cache), PYTHONDONTWRITEBYTECODE="1", **options)
    return subprocess.check_output([sys.executable, script], env=variables, text=True).split()


def test_the_cache_spares_numba_and_follows_the_source(cache):
    assert run_script(cache, "tick.step") == ["10", "True"]
    assert run_script(cache, "tick.step") == ["10", "False"]
    (entry,) = cache.glob("*/count_*")
    entry.write_bytes(entry.read_bytes()[:-100])
    assert run_script(cache, "tick.step") == ["10", "True"]
    assert run_script(cache, "2") == ["10", "True"]


def test_a_cached_kernel_that_allocates_gets_numbas_runtime(cache):
    for _ in range(2):
        assert run_script(cache, "np.ones(tick.step, np.int64).sum()") == ["10", "True"]


HELPER = """
A, B, TABLE = {}, {}, np.array([{}])
@jit
def helper(scale={}):
    return scale * (10 * A + B) + TABLE[0]
{}
"""


def test_the_cache_follows_what_a_kernel_reads_and_nothing_else(cache):
    def total(*values, extra=""):
        return run_script(cache, "helper()", HELPER.format(*values, extra))

    assert total(1, 2, 0, 1) == ["60", "True"]
    assert total(1, 2, 0, 1, extra="UNUSED = 3") == ["60", "False"]
    assert total(2, 1, 0, 1) == ["105", "True"]
    assert total(2, 1, 7, 1) == ["140", "True"]
    assert total(2, 1, 7, 2) == ["245", "True"]


def test_code_from_other_compiler_options_is_kept_apart(cache):
    assert run_script(cache, "3", NUMBA_OPT="0") == ["15", "True"]
    assert run_script(cache, "3", NUMBA_OPT="0") == ["15", "False"]
    assert run_script(cache, "3", "import numba; numba.config.BOUNDSCHECK = 1") == ["15", "True"]
    assert run_script(cache, "3") == ["15", "True"]
    assert run_script(cache, "3", NUMBA_NUM_THREADS="1") == ["15", "False"]


@pytest.mark.parametrize("variable", ["FORMATION_INTERPRET", "NUMBA_DISABLE_JIT"])
def test_interpreted_kernels_print_and_nothing_is_compiled(tmp_path, variable):
    output = run_script(tmp_path, "print(tick.step) or 1", **{variable: "1"})
    assert output == ["0", "1", "2", "3", "4", "5", "False"]
    assert [path.name for path in tmp_path.iterdir()] == ["script.py"]


@pytest.fixture(params=["0", "1"], ids=["compiled", "interpreted"])
def both_ways(request, monkeypatch):
    monkeypatch.setenv("FORMATION_INTERPRET", request.param)


@jit
def refuse(how, step):
    if how == 0:
        raise ValueError("too late")  # stated
    if how == 1:
        raise ValueError(step * 2)  # computed
    return (1, 2)[step]  # implied


@kernel
def fail_at_three(tick: StepClock, how: Word, last: Word) -> None:
    if tick.step == 3:
        last.value = refuse(how.value, tick.step)
    last.value = tick.step


@pytest.mark.parametrize(
    ("how", "mark", "kind", "message"),
    [
        (0, "stated", "ValueError", "too late"),
        (1, "computed", "ValueError", "6"),
        (2, "implied", "IndexError", "tuple index out of range"),
    ],
)
def test_an_error_in_a_kernel_gives_its_type_message_and_line(how, mark, kind, message):
    with open(__file__) as file:
        line = next(n for n, text in enumerate(file, 1) if text.endswith(f"  # {mark}\n"))
    last, seen = Word(), []
    calls = [fail_at_three.bind(Word(value=how), last), PythonCall(lambda t: seen.append(t.step))]
    with pytest.raises(RunError) as raised:
        Program(calls, 1).run(0, 10)
    told = f"fail_at_three raised {kind} at {__file__}:{line} in step 3: {message}."
    assert told in str(raised.value)
    assert (last.value, seen) == (2, [0, 1, 2])


@kernel
def on_multiples(tick: StepClock, factor: Word, switch: Switch) -> None:
    switch.on = tick.step % factor.value == 0


def test_blocks_run_while_their_switches_are_on(both_ways):
    seen, twos, threes = {"2": [], "6": [], "all": []}, Switch(), Switch()
    note = {key: PythonCall(lambda t, key=key: seen[key].append(t.step)) for key in seen}
    inner = [on_multiples.bind(Word(value=3), threes), When(threes, [note["6"]]), note["2"]]
    calls = [on_multiples.bind(Word(value=2), twos), When(twos, inner), note["all"]]
    assert Program([*calls, When(twos, [])], 1).run(0, 8) == 8
    assert seen == {"2": [0, 2, 4, 6], "6": [0, 6], "all": list(range(8))}


class Draw(Struct):
    key: int
    value: float


@kernel
def draw(tick: StepClock, out: Draw) -> None:
    out.value = uniform(out.key, tick.step, 1)


def test_random_numbers_are_splitmix64(both_ways):
    # The generator's published first output for the seed 1234567, and the same a turn later
    for key, step in ((1234567, 0), ((1234567 - 64 * 0x9E3779B97F4A7C15) % 2**64, 1)):
        out = Draw(key=key - 2**64 * (key >= 2**63))
        Program([draw.bind(out)], 1).run(step)
        assert out.value == ((6457827717110365317 >> 12) + 0.5) / 2**52


class Inner(Struct):
    rows: Rows[Word]


class Outer(Struct):
    inner: Inner
    position: Vec3


def test_a_struct_refuses_what_does_not_fit():
    outer = Outer()
    with pytest.raises(AttributeError, match="positon"):
        outer.positon = Vec3(1.0, 2.0, 3.0)
    with pytest.raises(TypeError, match="holds a Inner"):
        outer.inner = Draw()
    with pytest.raises(TypeError, match="rows of Word"):
        outer.inner.rows = Rows(Draw, 1)
    with pytest.raises(TypeError, match="has a default"):
        type("Tuned", (Struct,), {"__annotations__": {"gain": float}, "gain": 2.0})


def test_rows_are_found_through_a_copy_of_the_bytes():
    outer = Outer(inner=Inner(rows=Rows(Word, 2)))
    Outer(outer.raw.copy()).inner.rows[1].value = 5
    assert [word.value for word in outer.inner.rows] == [0, 5]


@kernel
def mix_up(tick: StepClock, truth: Truth, measurement: Measurement) -> None:
    copy(measurement, truth)


@kernel
def misspell(tick: StepClock, truth: Truth, measurement: Measurement) -> None:
    measurement.aeg = 1.0


@pytest.mark.parametrize(("faulty", "told"), [(mix_up, "extends the other"), (misspell, "aeg")])
def test_a_kernel_with_a_slip_does_not_run(both_ways, faulty, told):
    with pytest.raises(Exception, match=told):
        Program([faulty.bind(Truth(), Estimate())], 1).run(0)


SHARED_WORK = """
import sys, time
from formation_ros.control.send import send
from formation_ros.kernels import second_compiler as module
from formation_ros.kernels.kernel import Call

module._WORTH_IT = 1
with module.second_compiler([Call(send, ())]):
    while not send.is_cached:
        time.sleep(0.05)
print(send.address > 0, "numba" in sys.modules)
"""


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="there is one core")
def test_a_second_process_compiles_for_the_first(tmp_path):
    variables = environment(FORMATION_CACHE=str(tmp_path))
    command = [sys.executable, "-c", SHARED_WORK]
    assert subprocess.check_output(command, env=variables, timeout=180) == b"True False\n"
