"""Compiles a kernel to an object file. Only a kernel that is not in the cache needs this."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.extending import register_jitable

from formation_ros.kernels.compiler.lowering import StructType
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import INLINED

_REGISTERED: set[Callable[..., Any]] = set()


def register_marked() -> None:
    for function, inlined in list(INLINED.items()):
        if function not in _REGISTERED:
            _REGISTERED.add(function)
            register_jitable(error_model="numpy", forceinline=inlined)(function)


def has_default_options() -> bool:
    """A program can change Numba's options in ways that no variable shows."""
    config = numba.config
    changed = config.BOUNDSCHECK, config.DEBUGINFO_DEFAULT, config.CPU_NAME, config.SLP_VECTORIZE
    return bool(config.OPT == 3 and config.LOOP_VECTORIZE and not any(changed))


def compile_kernel(
    symbol: str, function: Callable[..., None], kinds: Sequence[type[Struct]], machine: Any
) -> tuple[bytes, list[str]]:
    """An object file that defines `symbol` and nothing else, and the symbols that it needs."""
    register_marked()
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(numba.void(*map(StructType, kinds)), **options)(function)
    (compiled,) = dispatcher.overloads.values()
    if compiled.library.has_dynamic_globals:
        raise TypeError(f"{function.__name__} holds an address of this process")
    module = llvm.parse_assembly(compiled.library.get_llvm_str())
    for value in (*module.functions, *module.global_variables):
        if value.name == compiled.fndesc.mangled_name:
            value.name, value.linkage = symbol, "external"
        elif not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage = "internal"  # Numba's names are unique within one process only
    _drop_unused(module, machine)
    needed = [v.name for v in (*module.functions, *module.global_variables) if v.is_declaration]
    return machine.emit_object(module), [name for name in needed if not name.startswith("llvm.")]


def _drop_unused(module: Any, machine: Any) -> None:
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))


def load_runtime() -> None:
    """Have Numba define its helpers' symbols, which a kernel that allocates arrays needs."""
    numba.njit(numba.void())(lambda: None)
