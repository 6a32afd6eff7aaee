"""CDR for the two messages that hold text, so that a bag is written and read without ROS."""

import struct

from formation_ros.kernels.messages import CDR_HEADER


def encode_string(text: str) -> bytes:
    """A serialised `std_msgs/String`."""
    return CDR_HEADER + _append(b"", text)


def encode_run_info(format: int, version: str, scenario: str, details: str) -> bytes:  # noqa: A002
    """A serialised `formation_ros/RunInfo`. `details` is JSON text."""
    body = struct.pack("<q", format)
    for text in (version, scenario, details):
        body = _append(body, text)
    return CDR_HEADER + body


def decode_string(cdr: bytes) -> str:
    """The text of a `std_msgs/String`. Raises ValueError if it is not one."""
    return _strings(cdr, 4, 1)[0]


def decode_run_format(cdr: bytes) -> int:
    """The first field of a `RunInfo`, which no later format may move."""
    return int.from_bytes(cdr[4:12], "little", signed=True)


def decode_run_info(cdr: bytes) -> list[str]:
    """The version, scenario and details of a `RunInfo`. Raises ValueError if it is not one."""
    return _strings(cdr, 12, 3)


def _append(body: bytes, text: str) -> bytes:
    # A file name in an error message can hold bytes that are not UTF-8.
    data = text.encode("utf-8", "backslashreplace") + b"\0"
    return body + bytes(-len(body) % 4) + struct.pack("<I", len(data)) + data


def _strings(cdr: bytes, offset: int, count: int) -> list[str]:
    if cdr[:2] != CDR_HEADER[:2]:
        raise ValueError("it is not little-endian CDR")
    texts = []
    for _ in range(count):
        start = offset + -offset % 4 + 4
        offset = start + int.from_bytes(cdr[start - 4 : start], "little")
        if offset > len(cdr):
            raise ValueError("it ends in the middle of a string")
        texts.append(cdr[start:offset].removesuffix(b"\0").decode("utf-8"))
    return texts
