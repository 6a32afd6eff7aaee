"""The wide form of a call that has no others to run with.

Its vectors hold the x, y and z of one craft, wherever LLVM finds that this pays.
"""

from __future__ import annotations

from typing import Any

from formation_ros.kernels.compiler.entry import ALL_DONE, LANES, WideForm
from formation_ros.kernels.compiler.passes import flattened, needed_symbols, optimise
from formation_ros.kernels.compiler.wide.writing import known_words, switch_guard


def compile_single(
    symbol: str, kernel: str, text: str, form: WideForm, machine: Any
) -> tuple[bytes, list[str]]:
    """As `compile_wide`. Only a switch that has changed makes it give up."""
    module = flattened(text + _with_switches_known(symbol, kernel, form), symbol, machine)
    optimise(module, machine, 3, vectors=True)
    return machine.emit_object(module), needed_symbols(module)


def _with_switches_known(symbol: str, kernel: str, form: WideForm) -> str:
    arguments = range(len(form.words))
    given = ", ".join(f"ptr noalias %own{a}" for a in arguments)
    lines = [f"define i32 @lane(ptr %result, ptr %error, {given}) {{"]
    for a, w, _ in known_words(form):
        lines += [
            f"%at{a}.{w} = getelementptr i64, ptr %own{a}, i64 {w}",
            f"%bits{a}.{w} = load volatile i64, ptr %at{a}.{w}",
        ]
    lines += [
        *switch_guard(form, "%changed"),
        f"%status = call i32 @{kernel}(ptr %result, ptr %error, {given.replace(' noalias', '')})",
        "%raised = icmp sgt i32 %status, 0",
        f"%outcome = select i1 %raised, i32 %status, i32 {ALL_DONE}",
        "ret i32 %outcome",
        "changed:",
        "ret i32 0",
        "}",
        f"define i32 @{symbol}(ptr %result, ptr %error, ptr %table) {{",
    ]
    for a in arguments:
        lines.append(f"%place{a} = getelementptr ptr, ptr %table, i64 {a * LANES}")
        lines.append(f"%own{a} = load ptr, ptr %place{a}")
    call = f"call i32 @lane(ptr %result, ptr %error, {given.replace(' noalias', '')})"
    return "\n".join([*lines, f"%outcome = {call}", "ret i32 %outcome", "}"])
