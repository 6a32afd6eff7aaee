"""Reads an MCAP file from front to back, so that it needs no footer.

The `mcap` package's reader drops a torn chunk whole and builds an object for each message.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from formation_ros.results.bag import mcap_format as mcap
from formation_ros.results.bag.batch import BATCH_BYTES, Batch, Channel, DamageError, gather

_MAX_CHUNK_BYTES = 2**31
_MOST_ZEROS = 512  # More than any message of a run ends with
_HEAD = mcap.RECORD_HEAD.size


class McapFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.channels: dict[int, Channel] = {}
        self.torn = False  # Known once `batches` has run out
        self._schemas = {0: ""}

    def batches(self) -> Iterator[Batch]:
        with self.path.open("rb") as file:
            size = file.seek(0, io.SEEK_END)
            file.seek(max(size - len(mcap.MAGIC), 0))
            self.torn = size <= len(mcap.MAGIC) or file.read() != mcap.MAGIC
            if self.torn:
                size = _without_zeros(file, size)
            file.seek(0)
            if not mcap.MAGIC.startswith(file.read(len(mcap.MAGIC))):
                raise DamageError("it does not start as an MCAP file does")
            try:
                yield from self._group(self._records(file, size))
            except (struct.error, UnicodeError, KeyError):
                raise DamageError(f"a record before byte {file.tell()} makes no sense") from None

    def _records(self, file: BinaryIO, size: int) -> Iterator[tuple[int, bytes]]:
        while file.tell() + _HEAD <= size:
            opcode, length = mcap.RECORD_HEAD.unpack(file.read(_HEAD))
            if opcode == mcap.FOOTER:
                if size - file.tell() > length + len(mcap.MAGIC):
                    raise DamageError(f"there is a footer at byte {file.tell()}, before its end")
                return
            if opcode == 0:
                if self.torn and size - file.tell() <= _MOST_ZEROS:
                    return
                raise DamageError("a record has no type")
            if length > size - file.tell():
                if self.torn and opcode == mcap.CHUNK:
                    yield mcap.CHUNK, _salvage(file.read(min(size - file.tell(), _MAX_CHUNK_BYTES)))
                break
            yield opcode, file.read(length)
        if not self.torn:
            raise DamageError("a record runs past the end of the file")

    def _group(self, records: Iterator[tuple[int, bytes]]) -> Iterator[Batch]:
        """One batch for each chunk with its indexes, and for each run of loose records."""
        chunk, indexes, loose = b"", [], bytearray()
        for opcode, body in records:
            if opcode == mcap.MESSAGE_INDEX:
                indexes.append(body[6:])
                continue
            if chunk:
                yield self._batch(chunk, b"".join(indexes))
                chunk = b""
            if opcode in (mcap.SCHEMA, mcap.CHANNEL, mcap.MESSAGE):
                loose += mcap.record(opcode, body)
            if loose and (opcode == mcap.CHUNK or len(loose) > BATCH_BYTES):
                yield self._batch(bytes(loose), b"")
                loose.clear()
            if opcode == mcap.CHUNK and body:
                chunk, indexes = _unpack_chunk(body), []
        if chunk or loose:
            yield self._batch(chunk or bytes(loose), b"".join(indexes))

    def _batch(self, data: bytes, index: bytes) -> Batch:
        starts = np.sort(np.frombuffer(index, np.int64, len(index) // 16 * 2)[1::2])
        fits = len(starts) and starts[0] == 0 and starts[-1] <= len(data) - mcap.MESSAGE_HEAD.size
        if fits:  # No checksum covers the index, so it counts only if its messages fill the chunk
            heads = gather(data, starts, _HEAD + 2)
            lengths = heads[:, 1:_HEAD].copy().view(np.int64)[:, 0]
            ends = np.append(starts[1:], len(data))
            fits = (heads[:, 0] == mcap.MESSAGE).all() and (starts + _HEAD + lengths == ends).all()
        if not fits:
            starts = np.array(self._walk(data), np.int64)
            heads = gather(data, starts, _HEAD + 2)
            lengths = heads[:, 1:_HEAD].copy().view(np.int64)[:, 0]
        channels = heads[:, _HEAD:].copy().view(np.uint16)[:, 0].astype(np.int64)
        if not self.channels.keys() >= set(np.flatnonzero(np.bincount(channels)).tolist()):
            raise DamageError("a message belongs to no topic")
        sizes = lengths - mcap.MESSAGE_FIELDS
        return Batch(self.channels, data, channels, starts + mcap.MESSAGE_HEAD.size, sizes)

    def _walk(self, data: bytes) -> list[int]:
        """Where the messages start. Takes note of schemas and channels on the way."""
        starts, offset = [], 0
        while offset < len(data):
            opcode, length = mcap.RECORD_HEAD.unpack_from(data, offset)
            end = offset + _HEAD + length
            if end > len(data) or (opcode == mcap.MESSAGE and length < mcap.MESSAGE_FIELDS):
                raise DamageError("a record has the wrong length")
            if opcode == mcap.MESSAGE:
                starts.append(offset)
            elif opcode == mcap.SCHEMA:
                (number,) = struct.unpack_from("<H", data, offset + _HEAD)
                self._schemas[number] = _string(data, offset + _HEAD + 2)
            elif opcode == mcap.CHANNEL:
                number, schema = struct.unpack_from("<HH", data, offset + _HEAD)
                channel = Channel(_string(data, offset + _HEAD + 4), self._schemas[schema])
                if self.channels.setdefault(number, channel) != channel:
                    raise DamageError(f"it describes channel {number} in two ways")
            offset = end
        return starts


def _without_zeros(file: BinaryIO, size: int) -> int:
    """A power cut can leave zeros where the last writes should be. Returns where they start."""
    end = size
    while end > 0:
        start = file.seek(max(end - BATCH_BYTES, 0))
        end = start + len(file.read(end - start).rstrip(b"\0"))
        if end > start:
            break
    return end if size - end > _MOST_ZEROS else size


def _string(data: bytes, offset: int) -> str:
    (size,) = struct.unpack_from("<I", data, offset)
    return data[offset + 4 : offset + 4 + size].decode()


def _unpack_chunk(body: bytes) -> bytes:
    _, _, size, crc = mcap.CHUNK_HEAD.unpack_from(body)
    compression = _string(body, mcap.CHUNK_HEAD.size)
    data = body[mcap.CHUNK_HEAD.size + 4 + len(compression) + 8 :]
    if compression:
        data = _decompress(compression, data, min(size, _MAX_CHUNK_BYTES))
    if len(data) != size or (crc and zlib.crc32(data) != crc):
        raise DamageError("a chunk fails its checksum")
    return data


def _decompress(compression: str, data: bytes, size: int) -> bytes:
    import lz4.frame
    import zstandard

    try:
        if compression == "zstd":
            return zstandard.ZstdDecompressor().stream_reader(data).read(size)
        if compression == "lz4":
            return bytes(lz4.frame.LZ4FrameDecompressor().decompress(data, size))
    except (zstandard.ZstdError, RuntimeError):
        raise DamageError("a chunk cannot be decompressed") from None
    raise DamageError(f"a chunk has the unknown compression {compression[:20]!r}")


def _salvage(body: bytes) -> bytes:
    """A torn chunk, cut back to its whole records. Nothing is left of a compressed one."""
    start = end = mcap.CHUNK_HEAD.size + 4 + 8
    if len(body) < start or any(body[mcap.CHUNK_HEAD.size : start - 8]):
        return b""
    while end + _HEAD <= len(body):
        opcode, length = mcap.RECORD_HEAD.unpack_from(body, end)
        if opcode == 0 or end + _HEAD + length > len(body):
            break
        end += _HEAD + length
    return mcap.CHUNK_HEAD.pack(0, 0, end - start, 0) + body[mcap.CHUNK_HEAD.size : end]
