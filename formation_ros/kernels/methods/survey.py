"""Finds all that a function can reach: other functions, constants, and objects' attributes.

An attribute counts if any of those functions mentions its name. That finds too much at times,
but never too little, so the hash of it all changes whenever the machine code would.
"""

from __future__ import annotations

import dis
import enum
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from types import CodeType, FunctionType, MemberDescriptorType
from typing import Any, NamedTuple

import numpy as np

from formation_ros.core.user_files import is_library

MISSING = object()
_MAX_OBJECTS = 200


class Slot(NamedTuple):
    """An attribute. One that is in memory starts at the word `offset` of its object's block.

    kind                 detail
    float, int, bool
    array                dtype, dimensions and order. The block describes an array elsewhere
    view                 dtype and shape. The block holds the numbers themselves
    object               Its `Shape`. The block holds the address of its block
    method, property     The function
    constant             The value
    """

    kind: str
    offset: int = 0
    detail: Any = None


@dataclass(eq=False)
class Shape:
    """An object as compiled code sees it."""

    name: str
    slots: dict[str, Slot] = field(default_factory=dict)
    words: int = 0

    def add(self, name: str, kind: str, words: int = 0, detail: Any = None) -> None:
        self.slots[name] = Slot(kind, self.words, detail)
        self.words += words


class Substitute(NamedTuple):
    """Compiled code calls `function` in place of a class.

    A dictionary that is given for a keyword in `keys` arrives as a tuple of those keys' values.
    """

    function: Any
    keys: Mapping[str, Sequence[str]]


class Survey:
    """Of `root(subject, *others)`. `root` and the substitutes are ours, and the rest a user's."""

    def __init__(
        self,
        root: Any,
        subject: object,
        others: Sequence[Shape],
        substitutes: Mapping[Any, Substitute],
    ) -> None:
        self.root, self.substitutes = root, substitutes
        self.functions: list[FunctionType] = []
        self.names = {"__call__", "__len__", "__bool__"}
        self.objects: dict[int, tuple[object, Shape]] = {}
        self._holders: dict[int, object] = {}  # Modules, classes and global objects
        self._packages = {_package(kind) for kind in type(subject).__mro__[:-1]}
        self._facts: list[object] = [[dict(s.keys) for s in substitutes.values()]]
        self.ours = [root, *(s.function for s in substitutes.values())]
        self.ours += [function for shape in others for function in _methods(shape)]
        self._facts += [self._value(function) for function in self.ours]
        self.arguments = self._shape(subject), *others
        self._explore()
        self._facts += [self._layout(shape, ()) for shape in self.arguments]

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr(self._facts).encode()).hexdigest()

    def _explore(self) -> None:
        """Until nothing new turns up."""
        read, seen = 0, set[tuple[int, str]]()
        while True:
            before = read, len(seen)
            while read < len(self.functions):
                self._read(self.functions[read])
                read += 1
            for key, holder in [*self._holders.items(), *self.objects.items()]:
                for name in sorted(self.names):
                    if (place := (id(holder), name)) not in seen:
                        seen.add(place)
                        if holder is self.objects.get(key):
                            self._attribute(*self.objects[key], name)
                        elif (value := member(holder, name)) is not MISSING:
                            self._facts.append((self._value(holder), name, self._value(value)))
            if before == (read, len(seen)):
                return

    def _read(self, function: FunctionType) -> None:
        facts, names, globals_read = _code_facts(function.__code__)
        self.names |= names
        known = [function.__globals__.get(name, MISSING) for name in globals_read]
        known += [_content(cell) for cell in function.__closure__ or ()]
        known += [function.__defaults__, tuple((function.__kwdefaults__ or {}).items())]
        self._facts.append((facts, [self._value(value) for value in known]))

    def _value(self, item: Any) -> object:
        """What the compiler sees of a constant."""
        item = unwrapped(item)
        if item is MISSING:
            return "missing"
        if is_plain(item):
            return type(item).__name__, repr(item), getattr(item, "value", None)
        if isinstance(item, tuple):
            return getattr(item, "_fields", None), [self._value(part) for part in item]
        if isinstance(item, np.ndarray):
            content = hashlib.sha256(item.tobytes()).hexdigest()
            return item.shape, item.strides, str(item.dtype), content
        if isinstance(item, FunctionType) and (item in self.ours or self._is_users(item)):
            if item not in self.functions:
                self.functions.append(item)
            return "function", self.functions.index(item)
        name = getattr(item, "__name__", None) if callable(item) or inspect.ismodule(item) else ""
        if _package(item) not in ("numpy", "math") and not inspect.isroutine(item):
            self._holders.setdefault(id(item), item)
            fields = getattr(item, "_fields", None) if isinstance(item, type) else None
            return "holder", list(self._holders).index(id(item)), name, fields
        return _package(item), getattr(item, "__module__", ""), name, type(item).__name__

    def _is_users(self, function: FunctionType) -> bool:
        file = function.__code__.co_filename
        installed = is_library(file) and not file.startswith("<")
        return not installed or _package(function) in self._packages

    def _shape(self, item: object) -> Shape:
        if id(item) not in self.objects:
            self.objects[id(item)] = item, Shape(type(item).__name__)
        return self.objects[id(item)][1]

    def _attribute(self, item: object, shape: Shape, name: str) -> None:
        value = inspect.getattr_static(item, name, MISSING)
        of_class = value is inspect.getattr_static(type(item), name, MISSING)
        if value is MISSING:
            return
        if of_class and isinstance(value, FunctionType | property):
            function = value.fget if isinstance(value, property) else value
            self._value(function)
            shape.add(name, "method" if function is value else "property", 0, function)
            return
        if of_class and hasattr(value, "__get__"):  # A slot, a static method or a cached value
            value = getattr(item, name, None)
        if isinstance(value, bool | np.bool_):
            shape.add(name, "bool", 1)
        elif isinstance(value, int | np.integer) and abs(int(value)) < 2**63:
            shape.add(name, "int", 1)
        elif isinstance(value, int | float | np.floating):
            shape.add(name, "float", 1)
        elif type(value) is np.ndarray and value.dtype.kind in "fiubc" and value.dtype.isnative:
            order = "C" if value.flags.c_contiguous else "A"
            detail = value.dtype.name, value.ndim, order, not value.flags.writeable
            shape.add(name, "array", 5 + 2 * value.ndim, detail)
        elif self._has_attributes(value) and len(self.objects) < _MAX_OBJECTS:
            shape.add(name, "object", 1, self._shape(value))
        else:
            self._value(value)
            shape.add(name, "constant", 0, value)

    def _has_attributes(self, value: object) -> bool:
        """Whether it is an object of the user's, or a plain record."""
        if is_plain(value) or isinstance(value, type | tuple | list | dict | FunctionType):
            return False
        file = getattr(sys.modules.get(type(value).__module__), "__file__", None)
        own = type(value).__module__ == "__main__" or (file and not is_library(file))
        record = hasattr(value, "__dataclass_fields__") or type(value).__name__ == "SimpleNamespace"
        return bool(own or record or _package(type(value)) in self._packages)

    def _layout(self, shape: Shape, above: tuple[Shape, ...]) -> object:
        if shape in above:
            return above.index(shape)
        return [
            (name, slot.kind, slot.offset, self._detail(slot, (*above, shape)))
            for name, slot in shape.slots.items()
        ]

    def _detail(self, slot: Slot, above: tuple[Shape, ...]) -> object:
        if slot.kind == "object":
            return self._layout(slot.detail, above)
        return slot.detail if slot.kind in ("array", "view") else self._value(slot.detail)


def unwrapped(item: Any) -> Any:
    """A function that has Numba's own decorator is compiled like any other, with our checks."""
    return getattr(item, "py_func", item) if _package(type(item)) == "numba" else item


def is_plain(item: object) -> bool:
    return isinstance(item, int | float | complex | str | bytes | np.generic | enum.Enum | None)


def _package(item: Any) -> str:
    module = item.__name__ if inspect.ismodule(item) else getattr(item, "__module__", None)
    return str(module or type(item).__module__).partition(".")[0]


def _methods(shape: Shape) -> Iterator[Any]:
    for slot in shape.slots.values():
        if slot.kind == "method":
            yield slot.detail
        elif slot.kind == "object":
            yield from _methods(slot.detail)


def member(holder: object, name: str) -> Any:
    """A stored attribute. One that is worked out on demand may never end, or be new each time."""
    if name.startswith("__"):
        return MISSING
    if isinstance(holder, enum.EnumMeta) and name in holder.__members__:
        return holder[name]
    value = inspect.getattr_static(holder, name, MISSING)
    if isinstance(value, staticmethod | MemberDescriptorType):
        return getattr(holder, name, MISSING)
    return value


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return MISSING


@cache
def _code_facts(code: CodeType) -> tuple[object, set[str], list[str]]:
    """Its byte code, the attributes that it names, and the globals that it reads.

    Lines count from its first, so a function that moves to another place is still in the cache.
    """
    steps = list(dis.get_instructions(code))
    named = [s for s in steps if s.opcode in dis.hasname]  # Python 3.10's CALL_METHOD has a count
    names = {s.argval for s in named if s.opname.endswith(("_ATTR", "_METHOD"))}
    globals_read = {s.argval for s in steps if s.opname == "LOAD_GLOBAL"}
    constants: list[object] = []
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner, more_names, more_globals = _code_facts(constant)
            constants.append((constant.co_firstlineno - code.co_firstlineno, inner))
            names |= more_names
            globals_read.update(more_globals)
        else:
            is_set = isinstance(constant, frozenset)
            constants.append(sorted(map(repr, constant)) if is_set else constant)
    lines = [line and line - code.co_firstlineno for *_, line in code.co_lines()]
    arguments = code.co_varnames, code.co_argcount, code.co_kwonlyargcount, code.co_freevars
    handlers = getattr(code, "co_exceptiontable", None)
    facts = code.co_code, code.co_names, arguments, constants, lines, handlers
    return hashlib.sha256(repr(facts).encode()).hexdigest(), names, sorted(globals_read)
