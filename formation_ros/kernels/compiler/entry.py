"""One row of a program's table, and what compiled code alone can do with it."""

from typing import Annotated, NamedTuple

from formation_ros.kernels.struct import Array, Struct, Word

MAX_ARGUMENTS = 8
# In place of a kernel's address. The first argument of such an entry points to one word.
PYTHON_CALL = 0  # The word is the step at which it is next due
BRANCH = 1  # The word is a switch
LANES = 4  # The calls that a wide kernel stands for
ALL_DONE = -9  # What it returns unless it has given up


class Entry(Struct):
    function: int
    arguments: Annotated[Array, MAX_ARGUMENTS]  # Addresses
    block_start: int  # Of the plain calls that a wide kernel stands for
    block_end: int  # Of those, or where a branch goes while its switch is off
    rest_until: int  # The step at which a wide kernel that gave up is tried again


class WideForm(NamedTuple):
    """What a wide kernel is compiled for. Each has an item for every argument, the tick first."""

    words: tuple[int, ...]  # The struct's size, or 0 if all four calls pass the same one
    settled: tuple[tuple[tuple[int, int], ...], ...]  # Words taken as known, and their bits


def invoke(entry: Entry, error: Word) -> int:
    """Call the entry's kernel. If it raised, the result is above 0 and `error` points to why."""
    raise NotImplementedError("for compiled code only")


def prefetch(entry: Entry) -> None:
    """Start loading the entry's arguments. A large fleet does not fit the nearest caches."""
    raise NotImplementedError("for compiled code only")


def first_word(entry: Entry) -> int:
    """The word that the first argument points to."""
    raise NotImplementedError("for compiled code only")
