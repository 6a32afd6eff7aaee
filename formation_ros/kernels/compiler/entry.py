"""One row of a program's table, and what compiled code alone can do with it."""

from typing import Annotated

from formation_ros.kernels.struct import Array, Struct, Word

MAX_ARGUMENTS = 8
# In place of a kernel's address. The first argument of such an entry points to one word.
PYTHON_CALL = 0  # The word is the step at which it is next due
BRANCH = 1  # The word is a switch


class Entry(Struct):
    function: int
    arguments: Annotated[Array, MAX_ARGUMENTS]  # Addresses
    block_end: int  # Where a branch goes while its switch is off


def invoke(entry: Entry, error: Word) -> int:
    """Call the entry's kernel. If it raised, the result is above 0 and `error` points to why."""
    raise NotImplementedError("for compiled code only")


def prefetch(entry: Entry) -> None:
    """Start loading the entry's arguments. A large fleet does not fit the nearest caches."""
    raise NotImplementedError("for compiled code only")


def first_word(entry: Entry) -> int:
    """The word that the first argument points to."""
    raise NotImplementedError("for compiled code only")
