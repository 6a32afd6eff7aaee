"""What each variable of a user's function stands for, as far as that is known before types are."""

from __future__ import annotations

import builtins
import inspect
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numba.core import analysis, ir
from numba.core.errors import TypingError

from formation_ros.core.settings import suggestion
from formation_ros.core.user_files import is_library
from formation_ros.kernels.methods.attributes import ObjectType
from formation_ros.kernels.methods.refusal import marked
from formation_ros.kernels.methods.rows import leading
from formation_ros.kernels.methods.survey import (
    MISSING,
    Shape,
    Slot,
    Survey,
    is_plain,
    member,
    unwrapped,
)

UNCHECKED = "its indices cannot be checked. Index the array itself"
_DRAW = "random numbers would not repeat. Draw a table of them in the constructor"
_REFUSED = {
    "print": "compiled code cannot print. Return the number as a signal",
    "breakpoint": "compiled code cannot stop there. Set FORMATION_INTERPRET=1",
    "super": "compiled code has no super(). Name the class, as in Base.step(self, now)",
    "random": _DRAW,
    "numpy.random": _DRAW,
    "numpy.lib.stride_tricks": UNCHECKED,
}
_UNKNOWN = (
    "compiled code knows only NumPy, math, and your own functions and objects. "
    "Use it in the constructor only, or write it with NumPy"
)


class Constant(NamedTuple):
    value: Any


class Bound(NamedTuple):
    """A method."""

    owner: Any  # A variable
    function: Any


class Meanings:
    """Of a function in Numba's intermediate form, whose arguments have the types `kinds`."""

    def __init__(self, body: Any, kinds: Any, survey: Survey) -> None:
        self._body, self._kinds, self.survey = body, kinds, survey
        self.place = body.loc  # Of the statement in hand, for `refuse`
        self._sources: dict[str, list[Any]] = {}  # What is assigned to each variable
        for block in body.blocks.values():
            for step in block.find_insts(ir.Assign):
                self._sources.setdefault(step.target.name, []).append(step.value)
        self._known = {name: self._meaning(name) for name in self._sources}

    def of(self, variable: Any) -> Shape | Constant | Bound | None:
        return self._known.get(variable.name)

    def origin(self, name: str, named: bool = True) -> Any:
        """The one expression that a variable comes from, through any copies. Else None.

        Without `named`, no variable on the way may be one of the user's, which others can read.
        """
        found, seen, waiting = [], set(), [name]
        while waiting:
            if (name := waiting.pop()) not in seen:
                seen.add(name)
                if not (named or name.startswith("$")):
                    return None
                sources = self._sources.get(name, ())
                waiting += [source.name for source in sources if isinstance(source, ir.Var)]
                found += [source for source in sources if not isinstance(source, ir.Var)]
        return found[0] if len(found) == 1 else None

    def maybe_unset(self) -> list[str]:
        """The variables that some path reads before it writes them."""
        blocks = self._body.blocks
        uses = analysis.compute_use_defs(blocks)
        needed, growing = {label: set(names) for label, names in uses.usemap.items()}, True
        while growing:
            growing = False
            for label, block in blocks.items():
                later = {name for to in block.terminator.get_targets() for name in needed[to]}
                if more := later - uses.defmap[label] - needed[label]:
                    needed[label], growing = needed[label] | more, True
        return sorted(name for name in needed[min(blocks)] if not name.startswith("$"))

    def slot(self, shape: Shape, name: str) -> Slot:
        if name not in shape.slots:
            fix = suggestion(name, (key for key in shape.slots if not key.startswith("_")))
            if any(shape is own for _, own in self.survey.objects.values()):
                fix = "Check the name, or set it in the constructor"
            self.refuse(f"{shape.name} has no attribute {name}. {fix}")
        return shape.slots[name]

    def objection(self, value: Any) -> str | None:
        """Why compiled code cannot use this constant."""
        if is_data(value) or any(value is own for own in (leading, *self.survey.substitutes)):
            return None
        if isinstance(value, list | dict | set):
            return f"it is a {type(value).__name__}. Make it an array, with np.array"
        owner = getattr(value, "__self__", value)
        module = str(getattr(value, "__module__", None) or type(owner).__module__)
        for name, reason in _REFUSED.items():
            if value is getattr(builtins, name, None) or f"{module}.".startswith(f"{name}."):
                return reason
        if inspect.isfunction(value) and value in self.survey.functions:
            return None
        if isinstance(value, type) and issubclass(value, BaseException | tuple):
            return None
        in_numba = module.partition(".")[0] in ("numpy", "math", "cmath", "builtins")
        return None if callable(value) and in_numba else _UNKNOWN

    def refuse(self, reason: str) -> NoReturn:
        raise TypingError(marked(reason), loc=self.place)

    def _meaning(self, name: str) -> Shape | Constant | Bound | None:
        return self.of_expression(self.origin(name))

    def of_expression(self, source: Any) -> Shape | Constant | Bound | None:
        if isinstance(source, ir.Arg) and isinstance(self._kinds[source.index], ObjectType):
            shape: Shape = self._kinds[source.index].shape
            return shape
        if isinstance(source, ir.Global | ir.FreeVar):
            return Constant(unwrapped(source.value))
        if getattr(source, "op", None) != "getattr":
            return None
        owner, self.place = self._meaning(source.value.name), source.loc
        if isinstance(owner, Constant) and not is_data(owner.value):
            return Constant(unwrapped(self._member(owner.value, source.attr)))
        if not isinstance(owner, Shape):
            return None
        kind, _, detail = self.slot(owner, source.attr)
        known: dict[str, Constant | Bound] = {
            "constant": Constant(unwrapped(detail)),
            "method": Bound(source.value, detail),
        }
        return detail if kind == "object" else known.get(kind)

    def _member(self, holder: Any, name: str) -> Any:
        """Only what the survey has seen too, or a library's, so that the cache notices changes."""
        value, is_module = member(holder, name), inspect.ismodule(holder)
        if value is MISSING and is_module and is_library(vars(holder).get("__file__") or "<"):
            value = getattr(holder, name, MISSING)  # It imports on demand
        if value is MISSING:
            self.refuse(f"there is no attribute {name}. Check the name")
        if is_module or isinstance(holder, type) or name in getattr(holder, "__dict__", ()):
            return value
        if inspect.isfunction(value) or isinstance(value, property):
            self.refuse(f"{name} is a method of a global object or a library's. Write it in self")
        return getattr(holder, name) if inspect.isroutine(value) else value


def is_data(value: Any) -> bool:
    return is_plain(value) or isinstance(value, tuple | np.ndarray | np.dtype)
