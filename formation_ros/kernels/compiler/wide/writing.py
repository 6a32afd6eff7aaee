"""Writes one block of a wide kernel, and moves words between the four structs and a vector.

`%table` holds the structs' addresses: four for each argument, and then the next four calls'.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from formation_ros.kernels.compiler.entry import LANES, WideForm

GAVE_UP = "%gave.up"
_LIKELY = '!{!"branch_weights", i32 1000, i32 1}'


def vector_of(kind: str) -> str:
    return f"<{LANES} x {kind}>"


def known_words(form: WideForm) -> list[tuple[int, int, int]]:
    """Of each switch that is taken as known: its argument, its word and its bits."""
    return [(a, word, bits) for a, own in enumerate(form.settled) for word, bits in own]


def switch_guard(form: WideForm, changed: str) -> list[str]:
    """Go to `changed` unless each switch is as known. `%atA.W` is its place, `%bitsA.W` its value.

    Writing a switch's own value to it then tells the optimiser that value.
    """
    lines, stores, differences = [], [], "0"
    for a, w, bits in known_words(form):
        lines.append(f"%off{a}.{w} = xor i64 %bits{a}.{w}, {bits}")
        lines.append(f"%any{a}.{w} = or i64 %off{a}.{w}, {differences}")
        stores.append(f"store i64 {bits}, ptr %at{a}.{w}")
        differences = f"%any{a}.{w}"
    lines += [f"%same = icmp eq i64 {differences}, 0", f"br i1 %same, label %run, label {changed}"]
    return [*lines, "run:", *stores]


class Block:
    def __init__(self, label: str) -> None:
        self.label, self.lines = label, list[str]()
        self._fresh: Iterator[str] = (f"{label}.{number}" for number in count())
        self._made: dict[str, str] = {}

    def value(self, text: str) -> str:
        """The name of this instruction's result. The same text gives the same result."""
        if text not in self._made:
            self._made[text] = next(self._fresh)
            self.lines.append(f"{self._made[text]} = {text}")
        return self._made[text]

    def give_up_unless(self, condition: str) -> None:
        after = next(self._fresh)
        self.lines.append(f"br i1 {condition}, label {after}, label {GAVE_UP}, !prof {_LIKELY}")
        self.lines.append(f"{after[1:]}:")

    def spread(self, kind: str, scalar: str) -> str:
        if not scalar.startswith("%"):
            return f"splat ({kind} {scalar})"
        vector = vector_of(kind)
        one = self.value(f"insertelement {vector} poison, {kind} {scalar}, i32 0")
        mask = f"{vector_of('i32')} zeroinitializer"
        return self.value(f"shufflevector {vector} {one}, {vector} poison, {mask}")

    def agreed(self, kind: str, vector: str) -> str:
        """The scalar that all lanes hold. The kernel gives up if they differ."""
        if kind == "i1":
            every = self._lanes_are(vector, -1)
            self.give_up_unless(self.value(f"or i1 {every}, {self._lanes_are(vector, 0)}"))
            return every
        first = self.value(f"extractelement {vector_of(kind)} {vector}, i32 0")
        same = self.value(f"icmp eq {vector_of(kind)} {vector}, {self.spread(kind, first)}")
        self.give_up_unless(self._lanes_are(same, -1))
        return first

    def _lanes_are(self, flags: str, bits: int) -> str:
        mask = self.value(f"bitcast {vector_of('i1')} {flags} to i{LANES}")
        return self.value(f"icmp eq i{LANES} {mask}, {bits}")

    def lane_by_lane(self, function: str, vectors: list[str]) -> str:
        wide, result = vector_of("double"), "poison"
        for lane in range(LANES):
            given = (self.value(f"extractelement {wide} {v}, i32 {lane}") for v in vectors)
            one = self.value(f"call double {function}({', '.join(f'double {x}' for x in given)})")
            result = self.value(f"insertelement {wide} {result}, double {one}, i32 {lane}")
        return result

    def struct(self, argument: int, lane: int) -> str:
        place = self.value(f"getelementptr ptr, ptr %table, i64 {argument * LANES + lane}")
        return self.value(f"load ptr, ptr {place}, !invariant.load !{{}}")

    def _places(self, argument: int, word: int) -> list[str]:
        starts = (self.struct(argument, lane) for lane in range(LANES))
        return [self.value(f"getelementptr double, ptr {start}, i64 {word}") for start in starts]

    def prefetch(self, argument: int, word: int) -> None:
        for place in self._places(argument, word):
            self.lines.append(f"call void @llvm.prefetch.p0(ptr {place}, i32 0, i32 3, i32 1)")

    def load(self, argument: int, word: int, words: int) -> str:
        """From structs of `words` words. Two neighbouring words come with the same loads."""
        size = min(2, words)
        first = min(word - word % 2, words - size)
        places = self._places(argument, first)
        a, b, c, d = (self.value(f"load <{size} x double>, ptr {p}, align 8") for p in places)
        even = self._shuffle(size, a, c, *range(2 * size))
        odd = self._shuffle(size, b, d, *range(2 * size))
        i = word - first
        return self._shuffle(2 * size, even, odd, i, i + 2 * size, i + size, i + 3 * size)

    def store(self, argument: int, word: int, first: str, second: str | None) -> None:
        """`second` goes to the next word."""
        for lane, place in enumerate(self._places(argument, word)):
            if second:
                odd = lane % 2
                mixed = self._shuffle(4, first, second, odd, odd + 4, odd + 2, odd + 6)
                part = self._shuffle(4, mixed, "poison", lane - odd, lane - odd + 1)
            else:
                part = self._shuffle(4, first, "poison", lane)
            self.lines.append(f"store <{2 if second else 1} x double> {part}, ptr {place}, align 8")

    def _shuffle(self, size: int, a: str, b: str, *order: int) -> str:
        kind, mask = f"<{size} x double>", ", ".join(f"i32 {index}" for index in order)
        return self.value(f"shufflevector {kind} {a}, {kind} {b}, <{len(order)} x i32> <{mask}>")
