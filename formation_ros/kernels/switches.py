"""Fields that turn whole parts of a kernel on or off. A wide kernel is compiled for their values.

A struct lists them in `switches`. This only saves time: the wide kernel checks them at each call,
and gives up if they have changed.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from formation_ros.kernels.compiler.entry import WideForm
from formation_ros.kernels.kernel import Call
from formation_ros.kernels.struct import Struct

Settled = tuple[tuple[int, int], ...]  # Words of one struct, and their bits


def wide_form(calls: Sequence[Call], shared: Sequence[bool]) -> WideForm:
    """`shared` says for each argument, the tick first, whether all calls pass the same struct."""
    kinds = calls[0].kernel.kinds
    words = tuple(0 if same else kind.words for same, kind in zip(shared, kinds, strict=True))
    known = [
        _settled(kind, [call.arguments[a] for call in calls]) if count or len(calls) == 1 else ()
        for a, (kind, count) in enumerate(zip(kinds[1:], words[1:], strict=True))
    ]
    return WideForm(words, ((), *known))


def _settled(kind: type[Struct], structs: Sequence[Struct]) -> Settled:
    """The switches that all these agree on: any integer, or a number that is zero."""
    if not (places := _places(kind)):
        return ()
    words = [word for word, _ in places]
    values = np.array([struct.raw[: kind.words] for struct in structs]).view(np.int64)[:, words]
    same = (values == values[0]).all(axis=0).tolist()
    return tuple(
        (word, bits)
        for (word, whole), bits, agreed in zip(places, values[0].tolist(), same, strict=True)
        if agreed and (whole or bits == 0)
    )


@cache
def _places(kind: type[Struct]) -> list[tuple[int, bool]]:
    """Each word, and whether it is an integer. A dotted name reaches into an inner struct."""
    places = []
    for path in getattr(kind, "switches", ()):
        owner, start = kind, 0
        for name in path.split("."):
            field = owner.fields[name]
            owner, start = field.kind, start + field.offset
        places += [(start + word, field.kind is int) for word in range(field.words)]
    for field in kind.fields.values():
        if issubclass(field.kind, Struct):
            places += [(field.offset + word, whole) for word, whole in _places(field.kind)]
    return sorted(set(places))
