"""Finds the calls of one kernel that may run at the same time.

Each call moves as early as it can without passing one that writes what it uses, or that uses what
it writes. Calls that then stand level with each other cannot affect each other.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

from formation_ros.kernels.kernel import (
    Call,
    Calls,
    Kernel,
    OutsideCall,
    PythonCall,
    When,
    flattened,
)
from formation_ros.kernels.struct import Rows, Struct

_Span = tuple[int, int, bool]  # Bytes from and up to, and whether the call may write them


def grouped(calls: Calls) -> Iterator[list[Call] | PythonCall | When]:
    """The same calls, in an order with the same result. A list's calls are independent."""
    stretch: list[Call] = []
    for call in calls:
        if isinstance(call, OutsideCall) or (
            isinstance(call, Call) and not call.kernel.effects.unknown
        ):
            stretch.append(call)
            continue
        yield from _levelled(stretch)
        stretch = []
        yield [call] if isinstance(call, Call) else call
    yield from _levelled(stretch)


def _levelled(calls: list[Call]) -> Iterator[list[Call]]:
    wide = [call.kernel for call in calls if call.kernel.is_wide]
    if len(set(wide)) == len(wide):
        yield from ([call] for call in calls)
        return
    spans = [_spans(call) for call in calls]
    edges = sorted({edge for own in spans for span in own for edge in span[:2]})
    place = {edge: index for index, edge in enumerate(edges)}
    # For the memory between each edge and the next, the last level that writes it or uses it
    written, used = [0] * len(edges), [0] * len(edges)
    groups: dict[tuple[int, Kernel, int], list[Call]] = {}
    outside = 0  # The level of the last call of a user's code, as those keep their order
    for number, (call, own) in enumerate(zip(calls, spans, strict=True)):
        areas = [(a, writes) for start, end, writes in own for a in range(place[start], place[end])]
        level = 1 + max(used[area] if writes else written[area] for area, writes in areas)
        if isinstance(call, OutsideCall):
            level = outside = max(level, outside)
        for area, writes in areas:
            used[area] = max(used[area], level)
            written[area] = level if writes else written[area]
        apart = isinstance(call, OutsideCall) or (call.kernel.is_wide and _overlap(own))
        alone = number if apart else -1
        groups.setdefault((level, call.kernel, alone), []).append(call)
    yield from (groups[key] for key in sorted(groups, key=lambda key: key[0]))


def _spans(call: Call) -> list[_Span]:
    if isinstance(call, OutsideCall):
        return [*_stated(call.reads, False), *_stated(call.writes, True)]
    effects = call.kernel.effects
    spans = [(0, 1, effects.writes[0])]  # The tick
    arguments = zip(call.arguments, call.kernel.kinds[1:], effects.writes[1:], strict=True)
    for struct, kind, writes in arguments:
        start = struct.address
        spans.append((start, start + 8 * kind.words, writes))
        for rows in _rows_below(struct, kind):
            spans.append((rows.place[0], rows.place[0] + rows.raw.nbytes, effects.writes_rows))
    return spans


def _stated(structs: tuple[Struct, ...], writes: bool) -> Iterator[_Span]:
    for struct in structs:
        for raw in (struct.raw, *(rows.raw for rows in _rows_below(struct, type(struct)))):
            yield raw.ctypes.data, raw.ctypes.data + raw.nbytes, writes


def _rows_below(struct: Struct, kind: type[Struct]) -> Iterator[Rows[Any]]:
    for name in _leading_to_rows(kind):
        value = getattr(struct, name)
        if isinstance(value, Struct):
            yield from _rows_below(value, type(value))
        elif len(value):
            yield value
            for row in value if _leading_to_rows(value.kind) else ():
                yield from _rows_below(row, value.kind)


@cache
def _leading_to_rows(kind: type[Struct]) -> list[str]:
    return [
        name
        for name, field in kind.fields.items()
        if field.kind is Rows or (issubclass(field.kind, Struct) and _leading_to_rows(field.kind))
    ]


def depends_on(calls: Calls, others: Calls) -> bool:
    """Whether a kernel among the calls reaches any struct that one among the others does."""
    own, theirs = (
        {s for call in flattened(some) if isinstance(call, Call) for s in _spans(call)[1:]}
        for some in (calls, others)
    )
    return any(a[0] < b[1] and b[0] < a[1] for a in own for b in theirs)


def overlaps_itself(call: Call) -> bool:
    """A wide kernel would miss its own writes through another argument."""
    return _overlap(_spans(call))


def _overlap(spans: list[_Span]) -> bool:
    ordered = sorted(spans)
    return any(
        b[0] < a[1] and (a[2] or b[2]) for i, a in enumerate(ordered) for b in ordered[i + 1 :]
    )
