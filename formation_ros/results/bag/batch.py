"""What the storage readers hand over: many serialised messages in one buffer."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

BATCH_BYTES = 4 << 20
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # No CDR message starts like this


class DamageError(Exception):
    """The file is corrupt. The message completes the sentence "it is damaged: ..."."""


class Channel(NamedTuple):
    topic: str
    type_name: str


class Batch(NamedTuple):
    known: dict[int, Channel]  # All that the file has declared so far
    data: bytes
    # One entry for each message, in recorded order
    channels: NDArray[np.int64]
    starts: NDArray[np.int64]
    sizes: NDArray[np.int64]

    def message(self, index: int) -> bytes:
        return self.data[self.starts[index] : self.starts[index] + self.sizes[index]]

    def look_up(self, values: dict[int, int]) -> NDArray[np.int64]:
        """The value for each message's channel, or -1."""
        size = max(self.channels.max(initial=0), max(values, default=0)) + 1
        table = np.full(size, -1, np.int64)
        table[list(values)] = list(values.values())
        return table[self.channels]


def join(known: dict[int, Channel], channels: NDArray[np.int64], messages: list[bytes]) -> Batch:
    sizes = np.array(list(map(len, messages)), np.int64)
    return Batch(known, b"".join(messages), channels, np.cumsum(sizes) - sizes, sizes)


def expanded(batch: Batch) -> Batch:
    """Undo `--compression-mode message`, which applies to all messages or to none."""
    if not len(batch.starts) or not batch.message(0).startswith(_ZSTD_MAGIC):
        return batch
    import zstandard

    zstd, packed = zstandard.ZstdDecompressor(), map(batch.message, range(len(batch.starts)))
    try:
        messages = [zstd.decompressobj().decompress(data) for data in packed]
    except zstandard.ZstdError:
        raise DamageError("a message cannot be decompressed") from None
    return join(batch.known, batch.channels, messages)


def gather(data: bytes, starts: NDArray[np.int64], size: int) -> NDArray[np.uint8]:
    """A row of `size` bytes from each start."""
    if not len(starts):
        return np.empty((0, size), np.uint8)
    return sliding_window_view(np.frombuffer(data, np.uint8), size)[starts]
