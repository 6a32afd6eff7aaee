"""Reads users' text files, whatever editor saved them."""

import codecs
import gzip
import re
import warnings
import zlib
from pathlib import Path

from formation_ros.core.errors import InputError

MAX_BYTES = 4 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GZIP = b"\x1f\x8b"
_UNPACK = "Unpack it first; only gzip is read as it is"
_NOT_TEXT = {
    b"\x1f\x9d": f"a Unix compress (.Z) file. {_UNPACK}",
    b"BZh91AY": f"a bzip2 file. {_UNPACK}",
    b"\xfd7zXZ": f"an xz file. {_UNPACK}",
    b"\x28\xb5\x2f\xfd": f"a Zstandard file. {_UNPACK}",
    b"PK\x03\x04": "a zip archive or an Office file. Unpack it, or save it as text",
    b"DAF/": "a SPICE kernel (SPK), which is not read. Convert it to an OEM with spk2oem",
    b"NAIF/DAF": "a SPICE kernel (SPK), which is not read. Convert it to an OEM with spk2oem",
    b"\x89HDF": "an HDF5 or NetCDF file, which is not read. Export it as text",
    b"MATLAB 5.0": "a MATLAB file, which is not read. Export it as text",
}


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """The file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252.

    It may be packed with gzip, and the limit is on what it unpacks to.
    """
    try:
        with path.open("rb") as file:
            is_packed = file.peek(2).startswith(_GZIP)
            data = (gzip.GzipFile(fileobj=file) if is_packed else file).read(max_bytes + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: a damaged gzip file ({error}). Download it again.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None
    for mark, what in _NOT_TEXT.items():
        if data.startswith(mark):
            raise InputError(f"{path}: this is {what}.")
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 2**20} MiB. Shorten it.")
    try:
        text = _decode(data)
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: not a text file. Save it as UTF-8.")
    text = _as_windows_1252(text, path)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    return text.replace("\u00a0", " ").removesuffix("\x1a")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    return data.decode("utf-8", "surrogateescape")


def _as_windows_1252(text: str, path: Path) -> str:
    """Decode the bytes that were not UTF-8. Signs in units are safe; letters are a guess."""
    guessed = False

    def decode(match: re.Match[str]) -> str:
        nonlocal guessed
        found = match[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
        guessed = guessed or bool(found.strip("°µ·²³\u00a0"))
        return found

    text = re.sub("[\udc80-\udcff]+", decode, text)
    if guessed:
        message = f"{path}: not UTF-8, so read as Windows-1252. If its text looks wrong, "
        warnings.warn(message + "save it as UTF-8", UnicodeWarning, stacklevel=2)
    return text


def printable(value: object, limit: int = 60) -> str:
    """A user's value, quoted and shortened for an error message."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."
