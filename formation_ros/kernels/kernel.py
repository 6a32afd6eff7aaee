"""Kernels: functions over structs, compiled on first use and cached on disk.

Both engines call a kernel through its address, so they run the same machine code.
"""

from __future__ import annotations

import hashlib
import inspect
import typing
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from formation_ros.kernels.struct import Struct

MAX_ARGUMENTS = 8
_IN_EVERY_KERNEL = ("compiler/object_file.py", "compiler/lowering.py", "struct.py", "vector.py")


class StepClock(Struct):
    """The step that is being worked on: the first argument of every kernel."""

    stamp: int  # Seconds in the low half and nanoseconds in the high half, as on the wire
    step: int
    step_ns: int
    time: float  # s
    dt: float  # s
    halt: int  # A kernel sets this to end the run after this step
    skip: int  # A kernel sets this to pass over that many of the calls after it


class Kernel:
    """Decorates `def f(tick: StepClock, a: SomeStruct, ...) -> None`."""

    def __init__(self, function: Callable[..., None]) -> None:
        self.function = function
        hints = typing.get_type_hints(function)
        self.kinds = [hints[name] for name in inspect.signature(function).parameters]
        if len(self.kinds) > MAX_ARGUMENTS:
            raise TypeError(f"{function.__name__} has more than {MAX_ARGUMENTS} arguments")

    def bind(self, *arguments: Struct) -> Call:
        """The call of this kernel on these structs, which follow the tick."""
        for argument, kind in zip(arguments, self.kinds[1:], strict=True):
            if not isinstance(argument, kind):
                raise TypeError(f"{self.function.__name__} wants a {kind.__name__}: {argument}")
        return Call(self, arguments)

    @cached_property
    def address(self) -> int:
        from formation_ros.kernels.compiler.machine_code import load

        return load(self._symbol, self.function, self.kinds)

    @property
    def is_cached(self) -> bool:
        from formation_ros.kernels.compiler.machine_code import is_cached

        return is_cached(self._symbol)

    @cached_property
    def _symbol(self) -> str:
        return f"{self.function.__name__}_{self._fingerprint()}"

    def _fingerprint(self) -> str:
        """Changes with the source of everything that the kernel calls, reads or is given."""
        facts = {_file_hash(str(Path(__file__).parent / name)) for name in _IN_EVERY_KERNEL}
        facts.add(self.function.__module__)
        seen: set[int] = set()
        pending: list[Any] = [self.function, *self.kinds]
        while pending:
            item = pending.pop()
            if id(item) in seen:
                continue
            seen.add(id(item))
            if inspect.isfunction(item) and (item is self.function or _is_ours(item.__module__)):
                facts.add(_file_hash(item.__code__.co_filename))
                pending += _globals_of(item)
                pending += [cell.cell_contents for cell in item.__closure__ or ()]
            elif isinstance(item, type) and issubclass(item, Struct):
                facts.add(repr(item.fields))
                pending += [part for f in item.fields.values() for part in (f.kind, f.detail)]
            elif isinstance(item, int | float | tuple):
                facts.add(repr(item))
        return hashlib.sha256("".join(sorted(facts)).encode()).hexdigest()[:16]


kernel = Kernel


@dataclass(frozen=True)
class Call:
    kernel: Kernel
    arguments: tuple[Struct, ...]

    def interpret(self, tick: StepClock) -> None:
        """Run as plain Python, which is quicker than compiling for a single use."""
        self.kernel.function(tick, *self.arguments)


class Wake(Struct):
    step: int


@dataclass(frozen=True)
class PythonCall:
    """Python code among the kernels. It is skipped until the step in `wake`."""

    function: Callable[[StepClock], None]
    wake: Wake = field(default_factory=Wake)

    def interpret(self, tick: StepClock) -> None:
        if tick.step >= self.wake.step:
            self.function(tick)


Calls = list[Call | PythonCall]


@cache
def _file_hash(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _is_ours(module: str) -> bool:
    return module.startswith("formation_ros")


def _globals_of(function: Any) -> list[Any]:
    """What a function names, directly or as `module.name`."""
    names = function.__code__.co_names
    found = [function.__globals__.get(name) for name in names]
    modules = [item for item in found if inspect.ismodule(item) and _is_ours(item.__name__)]
    return found + [vars(module).get(name) for module in modules for name in names]
