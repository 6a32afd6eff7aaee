"""Rewrites a user's function, in Numba's intermediate form, into one that Numba can type.

Attributes become reads and writes of memory, and methods and helpers become compiled functions.
"""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable
from typing import Any

from numba.core import ir
from numba.core.errors import TypingError
from numba.core.ir_utils import build_definitions

from formation_ros.kernels.methods import library
from formation_ros.kernels.methods.attributes import reader, writer
from formation_ros.kernels.methods.meanings import UNCHECKED, Bound, Constant, Meanings, is_data
from formation_ros.kernels.methods.survey import Shape, Substitute, Survey

_SPECIAL = {len: ("__len__",), bool: ("__bool__", "__len__")}


class Rewriter(Meanings):
    """`compiled` gives Numba's version of one of the survey's functions."""

    def __init__(
        self, body: Any, kinds: Any, survey: Survey, compiled: Callable[[Any], Any]
    ) -> None:
        super().__init__(body, kinds, survey)
        self._compiled = compiled
        self._new: list[Any] = []  # The statements of the block in hand
        self._ordered: set[int] = set()  # Dictionaries that have become tuples

    def rewrite(self) -> None:
        blocks = self._body.blocks
        first = blocks[min(blocks)]
        flags = {name: first.scope.redefine("$bound", first.loc) for name in self.maybe_unset()}
        for block in blocks.values():
            self._scope, self.place, self._new = block.scope, block.loc, []
            for flag in flags.values() if block is first else ():
                self._new.append(ir.Assign(ir.Const(False, self.place), flag, self.place))
            for step in block.body:
                self.place = step.loc
                self._rewrite(step, flags)
            block.body = self._new
        self._body._definitions = build_definitions(blocks)

    def _rewrite(self, step: Any, flags: dict[str, Any]) -> None:
        target = step.target if isinstance(step, ir.Assign) else None
        source = step.value if target else step
        is_copy, operation = isinstance(source, ir.Var), getattr(source, "op", None)
        for variable in [source] if is_copy else getattr(source, "list_vars", list)():
            if variable.name in flags:
                self._hold(self._call(library.check_bound, flags[variable.name]))
            if operation != "getattr" and not (is_copy and self.of(target)):
                called = operation == "call" and variable is source.func
                self._check(self.of(variable), self.origin(variable.name), called)
        if isinstance(step, ir.SetAttr):
            self._set(step)
            return
        if target and not is_copy:
            known = self.of_expression(source)
            if self.of(target) is None:  # It takes other values too, so its uses are not followed
                self._check(known, source, called=False)
            step.value = self._expression(source, known)
        self._new.append(step)
        if target and target.name in flags:
            self._new.append(ir.Assign(ir.Const(True, self.place), flags[target.name], self.place))

    def _check(self, known: Any, source: Any, called: bool) -> None:
        if isinstance(known, Bound) and not called:
            self.refuse(f"the method {known.function.__name__} is not called here. Call it")
        if isinstance(known, Constant) and (reason := self.objection(known.value)):
            self.refuse(f"{_name(source)} cannot be used: {reason}")

    def _set(self, step: Any) -> None:
        shape = self.of(step.target)
        if not isinstance(shape, Shape):
            self.refuse(f"{step.attr} cannot be set here. Keep what changes in self")
        slot = self.slot(shape, step.attr)
        if slot.kind == "view":
            self.refuse(f"{step.attr} cannot be set. Use a variable of your own")
        if slot.kind not in ("float", "int", "bool", "array"):
            fix = "Start it as a number or an array, and keep a flag if you need one"
            what = repr(slot.detail)[:40] if is_data(slot.detail) else "an object"
            self.refuse(f"the attribute {step.attr} starts as {what}, and cannot change. {fix}")
        self._hold(self._call(writer(shape, step.attr), step.target, step.value))

    def _expression(self, source: Any, known: Any) -> Any:
        operation = getattr(source, "op", None)
        if isinstance(source, ir.Global) and source.value is ir.UNDEFINED:
            self.refuse(f"{source.name} is not defined. Check the name")
        if isinstance(known, Bound):
            return ir.Global("method", self._function(known.function), self.place)
        if isinstance(known, Constant):
            return self._constant(_name(source), known.value)
        if operation == "getattr":
            return self._attribute(source)
        if operation == "call":
            return self._called(source)
        if operation == "binop" and source.fn is operator.matmul:
            return self._call(library.product, source.lhs, source.rhs)
        if operation == "inplace_binop":
            source.rhs = self._hold(self._call(library.operand, source.lhs, source.rhs))
        return source

    def _constant(self, name: str, value: Any) -> Any:
        """One that cannot be used becomes None, and `_check` sees to it that it is not."""
        if value is None or isinstance(value, str) or self.objection(value):
            return ir.Const(value if isinstance(value, str) else None, self.place)
        if callable(value) and value in self.survey.substitutes:
            value = self.survey.substitutes[value].function
        if inspect.isfunction(value) and value in self.survey.functions:
            value = self._function(value)
        return ir.Global(name, value, self.place)

    def _attribute(self, source: Any) -> Any:
        if isinstance(shape := self.of(source.value), Shape):
            kind, _, detail = shape.slots[source.attr]
            read = self._function(detail) if kind == "property" else reader(shape, source.attr)
            return self._call(read, source.value)
        if source.attr in ("flat", "ctypes"):
            self.refuse(f"{source.attr} cannot be used: {UNCHECKED}")
        return source

    def _function(self, function: Any) -> Any:
        if function not in self.survey.functions:
            self.refuse("this calls a library's method. Write it with NumPy")
        try:
            return self._compiled(function)
        except TypingError as error:
            raise TypingError(str(error), loc=self.place) from None

    def _called(self, call: Any) -> Any:
        known = self.of(call.func)
        if isinstance(known, Shape):
            known = Bound(call.func, self.slot(known, "__call__").detail)
            call.func = self._hold(ir.Global("method", self._function(known.function), self.place))
        if isinstance(known, Bound):
            call.args = [known.owner, *call.args]
        if not isinstance(known, Constant) or not callable(function := known.value):
            return call
        if call.args and isinstance(shape := self.of(call.args[0]), Shape):
            return self._on_object(call, function, shape)
        substitute = self.survey.substitutes.get(function)
        if substitute:
            self._substitute(call, function, substitute)
        if substitute or str(getattr(function, "__module__", "numpy")).startswith("numpy"):
            for variable in (*call.args, *dict(call.kws).values()):
                self._as_tuple(variable)
        has_out = "out" in dict(call.kws) or len(call.args) > getattr(function, "nin", 99)
        if has_out and not inspect.isfunction(function):
            self.refuse("the shape of out cannot be checked. Assign the result instead")
        if not call.kws and (ours := library.REPLACED.get((function, len(call.args)))):
            return self._call(ours, *call.args)
        return call

    def _on_object(self, call: Any, function: Any, shape: Shape) -> Any:
        if function in (hasattr, getattr, isinstance, type):
            fix = "Set every attribute in the constructor, and read it by name"
            self.refuse(f"{function.__name__} cannot look into an object. {fix}")
        if function not in _SPECIAL:
            return call
        name = next((name for name in _SPECIAL[function] if name in shape.slots), None)
        if function is bool and name is None:
            return ir.Const(True, self.place)
        method = self._function(self.slot(shape, name or "__len__").detail)
        call.args = [self._hold(self._call(method, call.args[0]))]
        return call if function is bool else call.args[0]

    def _as_tuple(self, variable: Any) -> None:
        """A list that is written out in a call costs far less as a tuple, and may mix types."""
        source = self.origin(variable.name, named=False)
        if getattr(source, "op", None) == "build_list" and source.items:
            source.op = "build_tuple"
            for item in source.items:
                self._as_tuple(item)

    def _substitute(self, call: Any, kind: type, substitute: Substitute) -> None:
        try:
            inspect.signature(kind).bind(*call.args, **dict(call.kws))
        except TypeError as error:
            self.refuse(f"{kind.__name__}: {error}. Check its keywords")
        for keyword, variable in call.kws:
            source = self.origin(variable.name)
            if keyword not in substitute.keys or id(source) in self._ordered:
                continue
            if getattr(source, "op", None) != "build_map":
                self.refuse(f'{keyword} must be written out, as in {{"error_m": error}}')
            keys = [getattr(self.origin(key.name), "value", None) for key, _ in source.items]
            given = dict(zip(map(str, keys), (value for _, value in source.items)))
            if missing := [key for key in substitute.keys[keyword] if key not in given]:
                self.refuse(f"{keyword} lacks {missing[0]}, which the scenario lists. Add it")
            source.op = "build_tuple"
            source._kws = {"items": [given[key] for key in substitute.keys[keyword]]}
            self._ordered.add(id(source))

    def _call(self, function: Any, *arguments: Any) -> Any:
        held = self._hold(ir.Global("function", function, self.place))
        return ir.Expr.call(held, arguments, (), self.place)

    def _hold(self, expression: Any) -> Any:
        variable = self._scope.redefine("$held", self.place)
        self._new.append(ir.Assign(expression, variable, self.place))
        return variable


def _name(source: Any) -> str:
    return str(getattr(source, "attr", None) or source.name)
