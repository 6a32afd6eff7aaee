"""Moves the state of running calls into calls that were built from other settings.

No component has to say which of its fields are state. A word that two fresh builds, one from
the old settings and one from the new, agree on does not depend on the change. It therefore
takes the value that it has reached in the run.
"""

from __future__ import annotations

from difflib import SequenceMatcher
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formation_ros.kernels.kernel import Call, Calls, PythonCall, When, flattened
from formation_ros.kernels.struct import Rows, Struct


def carry_over(running: Calls, before: Calls, after: Calls) -> None:
    """`before` is a fresh build of `running`. `after` gets the state of the shared calls."""
    live, old, new = (list(flattened(calls)) for calls in (running, before, after))
    matcher = SequenceMatcher(None, list(map(_job, old)), list(map(_job, new)), autojunk=False)
    for first_old, first_new, count in matcher.get_matching_blocks():
        for i in range(count):
            calls = live[first_old + i], old[first_old + i], new[first_new + i]
            for structs in zip(*map(_structs, calls), strict=True):
                if type(structs[1]) is type(structs[2]):
                    _carry(*(Rows(type(struct), 1, struct.raw) for struct in structs))


def _job(call: Call | PythonCall | When) -> object:
    return call.kernel if isinstance(call, Call) else type(call)


def _structs(call: Call | PythonCall | When) -> tuple[Struct, ...]:
    if isinstance(call, Call):
        return call.arguments
    return (call.wake if isinstance(call, PythonCall) else call.switch,)


def _carry(live: Rows[Any], old: Rows[Any], new: Rows[Any]) -> None:
    if live.place == new.place or not len(live) == len(old) == len(new):
        return
    kind: Any = new.kind
    is_value, pointers = _layout(kind)
    reached, was, words = (rows.raw.view(np.int64) for rows in (live, old, new))
    np.copyto(words, reached, where=(was == words) & is_value)
    for path in pointers:
        for structs in zip(live, old, new, strict=True):
            _carry(*(_at(struct, path) for struct in structs))


def _at(struct: Any, path: tuple[str, ...]) -> Any:
    return _at(getattr(struct, path[0]), path[1:]) if path else struct


@cache
def _layout(kind: type[Struct]) -> tuple[NDArray[np.bool_], list[tuple[str, ...]]]:
    """Which words hold values, and the way to each field that points to rows."""
    is_value, pointers = np.ones(kind.words, bool), list[tuple[str, ...]]()
    for name, field in kind.fields.items():
        span = slice(field.offset, field.offset + field.words)
        if field.kind is Rows:
            is_value[span] = False
            pointers.append((name,))
        elif issubclass(field.kind, Struct):
            is_value[span], inner = _layout(field.kind)
            pointers += [(name, *path) for path in inner]
    return is_value, pointers
