"""The records of an MCAP file, after the specification at mcap.dev."""

import struct
from collections.abc import Mapping

MAGIC = b"\x89MCAP0\r\n"

HEADER, FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK, MESSAGE_INDEX, CHUNK_INDEX = range(1, 9)
STATISTICS, METADATA, METADATA_INDEX, SUMMARY_OFFSET, DATA_END = range(11, 16)

RECORD_HEAD = struct.Struct("<BQ")  # Opcode, length of the rest
MESSAGE_HEAD = struct.Struct("<BQHIQQ")  # ... channel, sequence, log time, publish time
CHUNK_HEAD = struct.Struct("<QQQI")  # First and last time, size and CRC before compression
MESSAGE_FIELDS = MESSAGE_HEAD.size - RECORD_HEAD.size


def record(opcode: int, *parts: bytes) -> bytes:
    return b"".join((RECORD_HEAD.pack(opcode, sum(map(len, parts))), *parts))


def sized(data: bytes) -> bytes:
    return struct.pack("<I", len(data)) + data


def string(text: str) -> bytes:
    return sized(text.encode())


def string_map(entries: Mapping[str, str]) -> bytes:
    return sized(b"".join(string(key) + string(value) for key, value in entries.items()))
