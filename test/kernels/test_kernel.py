import os
import subprocess
import sys

import pytest
from support import environment

from formation_ros.kernels.kernel import PythonCall, StepClock, kernel
from formation_ros.kernels.program import Program
from formation_ros.kernels.struct import Word

SCRIPT = """
import sys
import numpy as np
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.struct import Word
from formation_ros.kernels.program import Program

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


def run_script(cache, term):
    script = cache / "script.py"
    script.write_text(SCRIPT.format(term=term))
    variables = environment(FORMATION_CACHE=str(cache), PYTHONDONTWRITEBYTECODE="1")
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


@kernel
def fail_at_three(tick: StepClock, last: Word) -> None:
    if tick.step == 3:
        raise ValueError
    last.value = tick.step


def test_an_error_in_a_kernel_is_not_lost():
    last, seen = Word(), []
    program = Program([fail_at_three.bind(last), PythonCall(lambda t: seen.append(t.step))], 1)
    with pytest.raises(RuntimeError, match="fail_at_three"):
        program.run(0, 10)
    assert (last.value, seen) == (2, [0, 1, 2])


SHARED_WORK = """
import sys, time
from formation_ros.control.send import send
from formation_ros.kernels.compiler import second_compiler as module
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
