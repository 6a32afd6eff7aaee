"""Runs one step of four like programs together, each call of theirs as one wide kernel.

The programs must not affect each other. Each keeps its own tick and its own table, so wherever
they part ways, each can finish the step by itself.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from formation_ros.kernels.compiler.entry import (
    ALL_DONE,
    BRANCH,
    LANES,
    Entry,
    first_word,
    invoke,
)
from formation_ros.kernels.grouping import grouped
from formation_ros.kernels.kernel import Call, StepClock, flattened
from formation_ros.kernels.program import REST, Cursor, Program, advance, set_step
from formation_ros.kernels.struct import Rows, S, Struct, Word, words_of
from formation_ros.kernels.switches import wide_form
from formation_ros.kernels.vector import inline, jit

_MANY_RUNS = 2**62


class Handle(Struct):
    """By which compiled code runs a `Program`. Each of its rows is one struct."""

    call: Entry
    tick: Rows[StepClock]
    cursor: Rows[Cursor]


class _Place(Struct):
    """An entry of the members' tables, without its addresses. Like gangs share it."""

    function: int
    block_end: int
    wide: int  # The address of its wide kernel, or 0
    count: int  # Of its arguments
    start: int  # In `Gang.row`


class Gang(Struct):
    """Hundreds of programs outgrow the caches, so all that a step reads of them is in one row.

    For each place, `row` has the steps for which its wide kernel rests, and then the members'
    addresses, argument by argument. For a wide kernel, those of the next gang follow.
    """

    members: Rows[Handle]
    places: Rows[_Place]  # None if the tables differ
    row: Rows[Word]
    row_address: int
    call: Rows[Entry]  # One, which is filled in for each call
    call_words: Rows[Word]  # The same memory


def alone(struct: S) -> Rows[S]:
    return Rows(type(struct), 1, struct.raw)


def hold(handle: Handle, program: Program) -> None:
    words = advance.address, program.tick.address, program.cursor.address
    handle.call.raw.view(np.int64)[: len(words)] = words
    handle.tick, handle.cursor = alone(program.tick), alone(program.cursor)


@inline
def open_step(handle: Handle, step: int) -> None:
    set_step(handle.tick[0], step)
    handle.cursor[0].stop_step, handle.cursor[0].next_entry = step + 1, 0


@inline
def finishes(handle: Handle, index: int) -> bool:
    """Run the open step from this entry on. If it stops short, the program must be resumed."""
    cursor = handle.cursor[0]
    if cursor.next_entry == 0:  # Or a kernel has raised
        cursor.next_entry = index
        invoke(handle.call, cursor.error)
    return cursor.next_entry == 0 and handle.tick[0].halt == 0


@inline
def _runs_wide(gang: Gang, place: _Place) -> bool:
    rest = gang.row[place.start]
    if rest.value > 0:
        rest.value -= 1
        return False
    gang.call_words[0].value = place.wide
    gang.call_words[1].value = gang.row_address + 8 * (place.start + 1)
    done = invoke(gang.call[0], gang.members[0].cursor[0].error) == ALL_DONE
    if not done:
        rest.value = REST
    return done


@jit
def run_together(gang: Gang) -> int:
    """Work on the open steps. Returns the entry from which each member must go on alone."""
    index, raised, call = 0, False, gang.call[0]
    while index < len(gang.places) and not raised:
        place = gang.places[index]
        if place.wide != 0 and _runs_wide(gang, place):
            index += 1
            continue
        following, taken, call.function = index + 1, 0, place.function
        for lane in range(LANES):
            for i in range(place.count):
                gang.call_words[1 + i].value = gang.row[place.start + 1 + i * LANES + lane].value
            if place.function > BRANCH:
                cursor = gang.members[lane].cursor[0]
                if invoke(call, cursor.error) > 0:
                    cursor.next_entry, raised = index + 1, True
            elif place.function == BRANCH:
                if first_word(call) == 0:
                    following, taken = place.block_end, taken + 1
            elif gang.members[lane].tick[0].step >= first_word(call):
                return index
        if 0 < taken < LANES:
            return index
        index = following
    return index


@jit
def has_stopped(gang: Gang) -> bool:
    """Whether a member's kernel has raised, or has halted its run."""
    for lane in range(LANES):
        member = gang.members[lane]
        if member.cursor[0].next_entry != 0 or member.tick[0].halt != 0:
            return True
    return False


class Ganger:
    """Sets up gangs. Like programs use the same wide kernels, which it finds once."""

    def __init__(self) -> None:
        self._places: dict[bytes, Rows[_Place]] = {}
        self._call = Entry()

    def join(self, gang: Gang, programs: Sequence[Program], following: Sequence[Program]) -> None:
        """A wide kernel starts to load the structs of the `following` gang, if that is alike."""
        tables = [program.cursor.entries.raw.view(np.int64) for program in (*programs, *following)]
        shapes = [table[:, [0, Entry.fields["block_end"].offset]].tobytes() for table in tables]
        if len(set(shapes[:LANES])) > 1:
            gang.places = Rows(_Place, 0)
            return
        if shapes[0] not in self._places:
            self._places[shapes[0]] = _places(programs)
        gang.places = places = self._places[shapes[0]]
        ahead = tables[-LANES:] if len(set(shapes)) == 1 else tables[:LANES]
        own, next_ = (np.stack(some, axis=-1)[:, 1:].tolist() for some in (tables[:LANES], ahead))
        words = []
        for place, now, later in zip(places, own, next_, strict=True):
            used = now[: place.count] + (later[: place.count] if place.wide else [])
            words += [0, *(address for lanes in used for address in lanes)]
        gang.row = Rows(Word, len(words), np.array(words, np.int64).view(np.float64))
        gang.row_address = gang.row.place[0]
        gang.call, gang.call_words = alone(self._call), words_of(self._call)


def _places(programs: Sequence[Program]) -> Rows[_Place]:
    entries, start = programs[0].cursor.entries, 0
    places = Rows(_Place, len(entries))
    levels = zip(*(flattened(program._calls) for program in programs), strict=True)
    for place, entry, level in zip(places, entries, levels, strict=True):
        place.function, place.block_end, place.start = entry.function, entry.block_end, start
        calls = [call for call in level if isinstance(call, Call)]
        place.count = len(calls[0].kernel.kinds) if calls else 1
        if calls and calls[0].kernel.is_wide and len(list(grouped(list(calls)))) == 1:
            form = wide_form(calls, [False] * place.count)
            place.wide = calls[0].kernel.wide_address(form, _MANY_RUNS) or 0
        start += 1 + place.count * LANES * (2 if place.wide else 1)
    return places
