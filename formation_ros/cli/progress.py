"""A progress bar on a terminal, and nothing elsewhere."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REDRAW = 0.1  # s


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes how much is done."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    # It has no thread to draw it, as a study could not fork its workers beside one.
    console, drawn = Console(stderr=True), 0.0
    with progress.Progress(*columns, console=console, transient=True, auto_refresh=False) as bar:
        task = bar.add_task(label, total=total)

        def advance(done: int) -> None:
            nonlocal drawn
            due = time.monotonic() > drawn + _REDRAW
            bar.update(task, completed=done, refresh=due)
            drawn = time.monotonic() if due else drawn

        yield advance
