"""Reads a `.db3` file of rosbag2's sqlite3 storage."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from formation_ros.results.bag.batch import BATCH_BYTES, Batch, Channel, DamageError, join

_ROW_BYTES = 100  # Python's own share of a row


class SqliteFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.channels: dict[int, Channel] = {}
        self.torn = False

    def batches(self) -> Iterator[Batch]:
        try:
            with ExitStack() as stack:
                database = stack.enter_context(closing(self._connect(stack)))
                for number, name, kind in database.execute("SELECT id, name, type FROM topics"):
                    self.channels[number] = Channel(str(name), str(kind))
                cursor = database.execute(
                    "SELECT topic_id, CAST(data AS BLOB) FROM messages ORDER BY id"
                )
                rows, size = [], 0
                for row in cursor:  # By size, as another topic may carry images
                    rows.append(row)
                    size += len(row[1] or b"") + _ROW_BYTES
                    if size > BATCH_BYTES:
                        yield self._batch(rows)
                        rows, size = [], 0
                if rows:
                    yield self._batch(rows)
        except (sqlite3.Error, UnicodeError) as error:
            raise DamageError(f"SQLite says '{error}'") from None

    def _connect(self, stack: ExitStack) -> sqlite3.Connection:
        logs = [Path(f"{self.path}{ending}") for ending in ("-wal", "-journal")]
        logs = [log for log in logs if log.is_file() and log.stat().st_size]
        if not logs:  # Without `immutable`, SQLite would leave lock files in the bag
            return sqlite3.connect(f"{self.path.resolve().as_uri()}?immutable=1", uri=True)
        # A killed recorder's log is merged on opening, so that must happen to a copy.
        self.torn = True
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for path in (self.path, *logs):
            shutil.copyfile(path, folder / path.name)
        return sqlite3.connect(folder / self.path.name)

    def _batch(self, rows: list[tuple[int, bytes]]) -> Batch:
        channels = [channel for channel, _ in rows]
        if not all(c in self.channels and isinstance(c, int) and 0 <= c < 2**16 for c in channels):
            raise DamageError("a message belongs to no topic")
        return join(self.channels, np.array(channels), [data or b"" for _, data in rows])
