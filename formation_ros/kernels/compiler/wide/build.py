"""Compiles a kernel again, so that one call does the work of four.

The wide form reads the four calls' structs, computes in vector registers, and writes at its very
end. It gives up before that if the four disagree at a branch, or reach something that has no
vector form. The four then run one by one. Each lane does the same operations in the same order
as the plain kernel, so the results are equal to the bit either way.

LLVM's own vectoriser cannot do this: it takes no inner loops, and works out both sides of every
branch.
"""

from __future__ import annotations

import re
from typing import Any

from llvmlite import binding as llvm

from formation_ros.kernels.compiler.entry import WideForm
from formation_ros.kernels.compiler.passes import flattened, needed_symbols, optimise, run_passes
from formation_ros.kernels.compiler.wide.lanes import Lanes
from formation_ros.kernels.compiler.wide.writing import known_words, switch_guard

_RETURNED_NONE = -2  # Numba's other status for success, besides 0


def compile_wide(
    symbol: str, kernel: str, text: str, form: WideForm, machine: Any
) -> tuple[bytes, list[str]]:
    """An object file and the symbols that it needs, from the module that defines `kernel`."""
    form = _without_unread_switches(kernel, text, form, machine)
    module = flattened(text + _in_registers(kernel, form), "lane", machine)
    optimise(module, machine, 2)
    before, rest = re.split(r"^define [^\n]*@lane\([^\n]*\n", str(module), flags=re.MULTILINE)
    body, _, after = rest.partition("\n}\n")
    module = llvm.parse_assembly(before + after + Lanes(body, form).function(symbol))
    module.verify()
    run_passes(module, machine, "simplify_cfg", "instruction_combine", "new_gvn", "aggressive_dce")
    run_passes(module, machine, "global_dead_code_eliminate", "strip_dead_prototype")
    return machine.emit_object(module), needed_symbols(module)


def _without_unread_switches(kernel: str, text: str, form: WideForm, machine: Any) -> WideForm:
    """A large struct holds others, and checking all their switches would load them in vain."""
    blind = form._replace(settled=tuple(() for _ in form.settled))
    code = str(flattened(text + _in_registers(kernel, blind), "lane", machine))
    unread = {
        (int(a), int(w))
        for a, w in re.findall(r"@lane\.put\(i32 (\d+), i32 (\d+), double %old\1\.\2\)", code)
        if len(re.findall(rf"%old{a}\.{w}\b(?!\.)", code)) == 2  # It is got, and put back
    }
    kept = ((k for k in own if (a, k[0]) not in unread) for a, own in enumerate(form.settled))
    return form._replace(settled=tuple(tuple(own) for own in kept))


def _in_registers(kernel: str, form: WideForm) -> str:
    """The kernel on local copies of its structs, which the optimiser turns into plain values."""
    words = form.words
    places = [(a, w) for a, count in enumerate(words) for w in range(count)]
    lines = [
        "declare double @lane.get(i32, i32) nounwind willreturn speculatable memory(none)",
        "declare void @lane.put(i32, i32, double) nounwind memory(inaccessiblemem: write)",
        f"define i32 @lane({', '.join(f'ptr %shared{a}' for a in range(len(words)))}) {{",
        "begin:",
        "%unused = alloca [2 x ptr]",
        "%raised = alloca ptr",
        *(f"%own{a} = alloca [{count} x double]" for a, count in enumerate(words) if count),
    ]
    for a, w in places:
        lines += [
            f"%at{a}.{w} = getelementptr double, ptr %own{a}, i64 {w}",
            f"%old{a}.{w} = call double @lane.get(i32 {a}, i32 {w})",
            f"store double %old{a}.{w}, ptr %at{a}.{w}",
        ]
    for a, w, _ in known_words(form):
        lines.append(f"%bits{a}.{w} = bitcast double %old{a}.{w} to i64")
    lines += switch_guard(form, "%failed")
    given = (f"ptr %own{a}" if count else f"ptr %shared{a}" for a, count in enumerate(words))
    lines += [
        f"%status = call i32 @{kernel}(ptr %unused, ptr %raised, {', '.join(given)})",
        f"switch i32 %status, label %failed [i32 0, label %done i32 {_RETURNED_NONE}, label %done]",
        "failed:",
        "ret i32 1",
        "done:",
    ]
    for a, w in places:
        lines += [
            f"%new{a}.{w} = load double, ptr %at{a}.{w}",
            f"call void @lane.put(i32 {a}, i32 {w}, double %new{a}.{w})",
        ]
    return "\n".join([*lines, "ret i32 0", "}"])
