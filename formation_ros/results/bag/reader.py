"""Opens the bag of a run, whoever recorded it, and never writes to it."""

from __future__ import annotations

import tempfile
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from formation_ros.core.errors import InputError
from formation_ros.kernels.messages import CDR_HEADER, RUN_EVENTS, RUN_INFO, RUN_SUMMARY, Message
from formation_ros.results.bag import cdr
from formation_ros.results.bag.batch import Batch, DamageError, expanded, gather
from formation_ros.results.bag.files import run_folder, storage_files
from formation_ros.results.bag.mcap_reader import McapFile
from formation_ros.results.bag.sqlite_reader import SqliteFile
from formation_ros.results.run_info import (
    RunInfo,
    check_format,
    json_object,
    parse_summary,
    read_summary,
)

_RUN_TOPICS = {
    RUN_INFO: "formation_ros/msg/RunInfo",
    RUN_EVENTS: "std_msgs/msg/String",
    RUN_SUMMARY: "std_msgs/msg/String",
}
_VERDICT = ("completed", "failure", "requirements_met")


class Block(NamedTuple):
    """Messages of one kind, in recorded order."""

    kind: type[Message]
    craft: NDArray[np.int64]  # The index of each row's follower; 0 for the leader and the fleet
    steps: NDArray[np.int64]
    rows: NDArray[np.float64]  # One struct each


def open_bag(path: str | Path) -> Bag:
    """Open a run folder, a bag folder or one storage file. Raises InputError if it is unfit."""
    return Bag(Path(path).expanduser())


class Bag:
    """Opening reads the bag through once, so that damage shows before any work starts."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.topics: dict[str, str] = {}  # Name: type
        self.counts: Counter[str] = Counter()
        self._torn = False
        try:
            self._files = storage_files(path)
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None
        # As dictionaries, to drop the repeats that a late or restarted recorder receives
        texts: dict[str, dict[bytes, None]] = {topic: {} for topic in _RUN_TOPICS}
        first, last = 2**62, -1
        for batch in self._batches():
            for number, count in enumerate(np.bincount(batch.channels).tolist()):
                if count:
                    self.counts[batch.known[number].topic] += count
            wanted = {n: 0 for n, c in batch.known.items() if _RUN_TOPICS.get(c[0]) == c[1]}
            for index in np.flatnonzero(_look_up(wanted, batch) == 0).tolist():
                texts[batch.known[batch.channels[index]].topic][batch.message(index)] = None
            steps = _steps(batch)
            first, last = int(steps.min(initial=first)), int(steps.max(initial=last))
        self.info = self._read_info(list(texts[RUN_INFO]))
        self.last_step = min(last, int(self.info.details["steps"]))  # -1: none
        self.first_step = max(0, min(first, self.last_step))
        self.summary: dict[str, Any] | None = None
        self.events: list[dict[str, Any]] = []
        try:
            for data in texts[RUN_SUMMARY]:
                self.summary = parse_summary(cdr.decode_string(data), path)
        except ValueError as error:
            raise _damaged(path, f"{RUN_SUMMARY} cannot be read: {error}") from None
        for data in texts[RUN_EVENTS]:
            with suppress(ValueError):  # Anyone can publish there
                self.events.append(json_object(cdr.decode_string(data)))
        failed = self.summary is not None and not self.summary.get("completed")
        # `ros2 bag record` may have been given every step, but not the summary's topic.
        unfinished = self.summary is None and self.last_step < self.info.details["steps"]
        self.cut_short = self._torn or failed or unfinished

    @property
    def extent(self) -> str | None:
        """Which part of the run the bag holds, if that is not all of it."""
        parts = []
        if self.cut_short and self.last_step < 0:
            parts.append("was cut short before the first step")
        elif self.cut_short:
            parts.append(f"was cut short at {self._when(self.last_step)}")
        if self.first_step > 0:
            parts.insert(0, f"starts at {self._when(self.first_step)}")
        return f"the bag {' and '.join(parts)}" if parts else None

    @property
    def warning(self) -> str | None:
        """What every command tells the user about a bag that lacks a part of the run."""
        summary = self.best_summary() if self.cut_short else None
        failure = summary and summary.get("failure")
        return f"{self.extent}: {failure}" if failure else self.extent

    def best_summary(self) -> dict[str, Any] | None:
        """The run folder's summary outlives a dead recorder, and may know better why it failed."""
        own, folder = self.summary, run_folder(self.path)
        if own is None:
            return read_summary(folder) if folder else None
        with suppress(InputError):
            kept = read_summary(folder) if folder else None
            if kept and kept.get("failure") and kept.get("digest") in (None, own.get("digest")):
                return {**own, **{k: kept.get(k) for k in _VERDICT}}
        return own

    def _when(self, step: int) -> str:
        details = self.info.details
        return f"step {step} of {details['steps']} ({step * details['step_ns'] / 1e9:g} s)"

    def messages(self, topics: Collection[str] | None = None) -> Iterator[tuple[str, bytes]]:
        """The topic and the CDR of each message, in recorded order and with any repeats."""
        chosen = None if topics is None else set(topics)
        for batch in self._batches():
            names = {n: c.topic for n, c in batch.known.items() if chosen is None or c[0] in chosen}
            mask = _look_up(dict.fromkeys(names, 0), batch) == 0
            starts = batch.starts[mask]
            spans = zip(starts.tolist(), (starts + batch.sizes[mask]).tolist())
            for number, (start, end) in zip(batch.channels[mask].tolist(), spans):
                yield names[number], batch.data[start:end]

    def blocks(self, kinds: Iterable[type[Message]]) -> Iterator[Block]:
        """The run's messages of these kinds, as rows. Steps outside the run are left out."""
        craft = {name: index for index, name in enumerate(self.info.followers)}
        codes = {kind: code for code, kind in enumerate(kinds)}
        places = {
            topic: codes[kind] << 32 | craft.get(topic.split("/")[1], 0)
            for topic, kind in self.info.step_topics.items()
            if kind in codes
        }
        for batch in self._batches():
            wanted = {n: places[c.topic] for n, c in batch.known.items() if c.topic in places}
            found = _look_up(wanted, batch)
            for kind, code in codes.items():
                members = np.flatnonzero(found >> 32 == code)
                if not len(members):
                    continue
                rows = self._rows(batch, members, kind)
                steps = rows.view(np.int64)[:, kind.fields["step"].offset]
                block = Block(kind, found[members] & 0xFFFFFFFF, steps, rows)
                inside = (steps >= self.first_step) & (steps <= self.last_step)
                if inside.all():
                    yield block
                elif inside.any():
                    yield Block(kind, block.craft[inside], steps[inside], rows[inside])

    def _rows(
        self, batch: Batch, members: NDArray[np.intp], kind: type[Message]
    ) -> NDArray[np.float64]:
        starts, size = batch.starts[members], 8 * kind.words
        spare = batch.sizes[members] - len(CDR_HEADER) - size
        unfit = (spare < 0) | (spare > 7)  # Some middleware pads
        if not unfit.any():
            unfit = gather(batch.data, starts, 2).view(">u2")[:, 0] != 1
        if unfit.any():
            topic = batch.known[batch.channels[members[unfit.argmax()]]].topic
            raise _damaged(self.path, f"a message on {topic} is not a {kind.__name__}")
        return gather(batch.data, starts + len(CDR_HEADER), size).view(np.float64)

    def _read_info(self, found: list[bytes]) -> RunInfo:
        if not self.counts:
            cause = ", as it was cut short before its first message" if self._torn else ""
            raise InputError(f"{self.path}: the bag is empty{cause}. Record the run again")
        if not found:
            raise InputError(
                f"{self.path}: not a bag of formation_ros, as it has no message on {RUN_INFO}. "
                "With `ros2 bag record`, include that topic"
            )
        try:
            number = cdr.decode_run_format(found[0])
            check_format(number, self.path)
            version, scenario, details = cdr.decode_run_info(found[0])
            if any(cdr.decode_run_info(other)[1] != scenario for other in found[1:]):
                raise InputError(f"{self.path}: holds several runs. Record each in its own bag")
            return RunInfo.parse(number, version, scenario, details)
        except ValueError as error:
            raise _damaged(self.path, f"{RUN_INFO} cannot be read: {error}") from None

    def _batches(self) -> Iterator[Batch]:
        for path in self._files:
            try:
                with ExitStack() as stack:
                    plain = _decompressed(path, stack) if path.suffix.lower() == ".zstd" else path
                    if plain.stat().st_size == 0:
                        self._torn = True
                        continue
                    file = McapFile(plain) if plain.suffix.lower() == ".mcap" else SqliteFile(plain)
                    yield from map(expanded, file.batches())
            except DamageError as error:
                raise _damaged(path, str(error)) from None
            except OSError as error:
                raise InputError(f"{path}: cannot be read ({error.strerror})") from None
            self._torn |= file.torn
            self.topics.update(file.channels.values())


def _damaged(path: Path, reason: str) -> InputError:
    return InputError(f"{path}: damaged: {reason}. Use another copy, or record the run again")


def _decompressed(path: Path, stack: ExitStack) -> Path:
    """Undo `--compression-mode file`, into a folder that lasts as long as the stack."""
    import zstandard

    plain = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.stem)
    try:
        with path.open("rb") as source, plain.open("wb") as target:
            zstandard.ZstdDecompressor().copy_stream(source, target)
    except zstandard.ZstdError:
        raise DamageError("it cannot be decompressed") from None
    return plain


def _look_up(values: dict[int, int], batch: Batch) -> NDArray[np.int64]:
    """The value for each message's channel, or -1."""
    table = np.full(max(batch.channels.max(initial=0), max(values, default=0)) + 1, -1, np.int64)
    table[list(values)] = list(values.values())
    return table[batch.channels]


def _steps(batch: Batch) -> NDArray[np.int64]:
    # Not commands: they may come from a user's node, with any number in them.
    kinds = [f"formation_ros/msg/{k}" for k in ("LeaderState", "Truth", "Measurement", "Reference")]
    wanted = {n: 0 for n, channel in batch.known.items() if channel.type_name in kinds}
    offset = len(CDR_HEADER) + 8 * Message.fields["step"].offset
    starts = batch.starts[(_look_up(wanted, batch) == 0) & (batch.sizes >= offset + 8)]
    return gather(batch.data, starts + offset, 8).view(np.int64)
