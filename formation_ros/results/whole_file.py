"""Writes a derived file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from errno import EDQUOT, EFBIG, ENOSPC
from pathlib import Path
from typing import TextIO

from formation_ros.core.errors import InputError, RunError


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """A text file that takes the place of `path` once it is complete."""
    draft = path.parent / f".{os.getpid()}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        problem = f"{path}: cannot be written ({error.strerror})"
        if error.errno in (ENOSPC, EDQUOT, EFBIG):
            raise RunError(f"{problem}. Free some space") from None
        raise InputError(f"{problem}. Choose another place with --out") from None
    finally:
        with suppress(OSError):
            draft.unlink()
