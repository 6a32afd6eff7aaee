"""The cache of compiled kernels, and their loading.

Importing Numba and starting its compiler costs each process a second or more, and
50 MB. A cached kernel is a plain object file, which llvmlite loads without either.
"""

from __future__ import annotations

import fcntl
import hashlib
import json
import logging
import os
import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from formation_ros.kernels.compiler.effects import Compiled, Effects
from formation_ros.kernels.compiler.entry import WideForm
from formation_ros.kernels.compiler.options import compiler_version, stated_options
from formation_ros.kernels.struct import Struct


def load(
    symbol: str, function: Callable[..., None], kinds: Sequence[type[Struct]]
) -> tuple[int, Effects]:
    """The address of the kernel's code. `symbol` must change whenever that code would."""
    compiled = _obtain(symbol, lambda: _compile(symbol, function, kinds))
    assert compiled.effects is not None
    return _link(symbol, compiled), compiled.effects


def load_built(symbol: str, build: Callable[[Any], tuple[bytes, list[str]]]) -> int:
    """If the cache lacks it, `build` gives the object file and the symbols that it needs."""
    return _link(symbol, _obtain(symbol, lambda: (Compiled(*build(_machine())), _keeps())))


def load_wide(symbol: str, kernel: str, form: WideForm) -> int | None:
    """The address of a wide form, which is made from the cached code of the plain kernel."""

    def widen() -> tuple[Compiled, bool]:
        from formation_ros.kernels.compiler.wide.build import compile_wide
        from formation_ros.kernels.compiler.wide.single import compile_single

        if (plain := _read(_folder() / kernel)) is None:
            raise ValueError("the plain kernel is not in the cache")
        text = zlib.decompress(plain.text).decode()
        build = compile_wide if any(form.words) else compile_single
        return Compiled(*build(symbol, kernel, text, form, _machine())), True

    try:
        return _link(symbol, _obtain(symbol, widen))
    except (RuntimeError, ValueError):  # LLVM prints something new, and the plain kernel will do
        logging.getLogger("formation_ros").debug("%s has no wide form", kernel, exc_info=True)
        return None


def is_cached(symbol: str) -> bool:
    return _read(_folder() / symbol) is not None


def _compile(
    symbol: str, function: Callable[..., None], kinds: Sequence[type[Struct]]
) -> tuple[Compiled, bool]:
    from formation_ros.kernels.compiler.object_file import compile_kernel

    return compile_kernel(symbol, function, kinds, _machine()), _keeps()


def _keeps() -> bool:
    from formation_ros.kernels.compiler.object_file import has_default_options

    return bool(stated_options()) or has_default_options()


def _obtain(symbol: str, make: Callable[[], tuple[Compiled, bool]]) -> Compiled:
    """`make` also says whether its result may be kept."""
    path = _folder() / symbol
    if (compiled := _read(path)) is None:
        with _turn(path):
            if (compiled := _read(path)) is None:
                _announce()
                compiled, keep = make()
                if keep:
                    _write(path, compiled)
    return compiled


def _link(symbol: str, compiled: Compiled) -> int:
    engine = _engine()
    if not all(map(llvm.address_of_symbol, compiled.needed)):
        from formation_ros.kernels.compiler.object_file import load_runtime

        load_runtime()
    engine.add_object_file(llvm.ObjectFileRef.from_data(compiled.code))
    engine.finalize_object()
    return int(engine.get_function_address(symbol))


@cache
def _announce() -> None:
    logging.getLogger("formation_ros").info("compiling for this computer, on the first run only")


@contextmanager
def _turn(path: Path) -> Iterator[None]:
    """A process that wants what another is compiling waits for it, and leaves it the processor."""
    with ExitStack() as stack:
        with suppress(OSError):
            path.parent.mkdir(exist_ok=True)
            fcntl.flock(stack.enter_context(path.open("ab")), fcntl.LOCK_EX)
        yield


def _read(path: Path) -> Compiled | None:
    try:
        data = path.read_bytes()
    except OSError:
        return None
    if hashlib.sha256(data[32:]).digest() != data[:32]:  # Damaged code would crash the process
        return None
    head, _, rest = data[32:].partition(b"\n")
    size, needed, effects = json.loads(head)
    return Compiled(rest[:size], needed, effects and Effects(*effects), rest[size:])


def _write(path: Path, compiled: Compiled) -> None:
    head = json.dumps([len(compiled.code), compiled.needed, compiled.effects])
    data = head.encode() + b"\n" + compiled.code + compiled.text
    partial = path.with_suffix(f".{os.getpid()}")
    try:
        partial.write_bytes(hashlib.sha256(data).digest() + data)
        partial.replace(path)
    except OSError:  # Without a cache, the next process compiles again
        partial.unlink(missing_ok=True)


@cache
def _processor() -> tuple[str, str]:
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target, (cpu, features) = llvm.Target.from_triple(llvm.get_process_triple()), _processor()
    return target.create_target_machine(cpu, features, opt=3, codemodel="jitdefault", jit=True)


@cache
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())


def _folder() -> Path:
    """One for each kind of computer, version of the compiler and set of its options."""
    kind = repr((llvmlite.__version__, compiler_version(), stated_options(), _processor()))
    return _cache_root() / hashlib.sha256(kind.encode()).hexdigest()[:16]


def _cache_root() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("FORMATION_CACHE") or Path(base, "formation_ros"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        if os.access(root, os.W_OK):
            return root
    except OSError:
        pass
    # The cache holds code, so a shared folder with a guessable name would not do.
    os.environ["FORMATION_CACHE"] = tempfile.mkdtemp(prefix="formation_ros_")
    return Path(os.environ["FORMATION_CACHE"])
