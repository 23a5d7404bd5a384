"""Turns a file into text, however it was saved. Every reader of users' files starts here."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import math
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import charset_normalizer

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.limits import FILE_BYTES

_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
UNPACKING_ERRORS = OSError, EOFError, zlib.error, lzma.LZMAError
_UNICODE = [
    "ascii",
    "utf_8",
    "utf_16",
    "utf_16_le",
    "utf_16_be",
    "utf_32",
    "utf_32_le",
    "utf_32_be",
]
_UTF_16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_WESTERN = ["cp1252", "latin_1"]  # The second takes the five bytes that the first leaves undefined.
ZIP_MARKS = b"PK\x03\x04", b"PK\x05\x06"
_OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"
_CHUNK = 2**20
# No table of costs shrinks this much, and waiting for bzip2 to reach the limit takes seconds.
_EXPANSION, _ALWAYS_UNPACKED = 2000, 32 * 2**20


def read_text(path: Path, limit: int = FILE_BYTES) -> str:
    """Return the file's text, unpacked and decoded, with every line ending in a plain newline."""
    return as_text(read_bytes(path, limit), path)


def read_bytes(path: Path, limit: int = FILE_BYTES) -> bytes:
    try:
        return _unpacked(path, limit)
    except UNPACKING_ERRORS as error:
        cause = getattr(error, "strerror", None) or f"the compressed data is damaged ({error})"
        raise InputError(f"{path}: cannot be read: {cause}") from None


def as_text(content: bytes, path: Path) -> str:
    if content.startswith((*ZIP_MARKS, _OLD_WORKBOOK_MARK)):
        raise InputError(
            f"{path}, line 1: expected text, found a zip archive or a workbook; "
            "unpack it, or save the sheet as CSV"
        )
    text = _decode(content, path).replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00 \t\n") + "\n"
    if text.isspace():
        raise InputError(f"{path}, line 1: the file is empty")
    if re.match(r"\s*<(!doctype|html|head|body|\?xml)", text, re.IGNORECASE):
        raise InputError(
            f"{path}, line 1: expected data, found a web page; download the raw file again"
        )
    if (null := text.find("\x00")) >= 0:
        raise InputError(f"{path}, line {line_at(text, null)}: expected text, found binary data")
    return text


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def check_unpacked_size(unpacked: int, packed: int, limit: int, path: Path) -> None:
    if unpacked > limit:
        raise InputError(f"{path}: larger than the limit of {limit / 2**20:.3g} MiB of text")
    if unpacked > max(_ALWAYS_UNPACKED, _EXPANSION * packed):
        raise InputError(f"{path}: expands beyond the limit of {_EXPANSION} times its size")


def unpacker_for(start: bytes) -> Callable[..., Any] | None:
    """Return what opens a file that begins so, if that is packed with gzip, bzip2 or xz."""
    return next((how for mark, how in _UNPACKERS.items() if start.startswith(mark)), None)


def _unpacked(path: Path, limit: int) -> bytes:
    size = path.stat().st_size
    check_unpacked_size(size, size, limit, path)
    with path.open("rb") as file:
        unpack = unpacker_for(file.peek(8))
        if unpack is None:
            content = file.read(size + 1 if size else limit + 1)  # A pipe has no size.
            check_unpacked_size(len(content), len(content), limit, path)
            return content
        # Measured first and kept only then, so that a refusal takes no memory.
        packed = file if file.seekable() else io.BytesIO(file.read(limit))
        unpacked, stream, size = 0, unpack(packed), size or limit
        while chunk := stream.read(_CHUNK):
            unpacked += len(chunk)
            check_unpacked_size(unpacked, size, limit, path)
        stream.seek(0)
        return stream.read()


def _decode(content: bytes, path: Path) -> str:
    if len(content) % 2:  # DOS ends a file with one byte of Ctrl-Z, even a file in UTF-16.
        content = content.removesuffix(b"\x1a")
    # UTF-16 and UTF-32 have a zero byte in every digit and line end. Without this test, a short
    # line of symbols can pass for Chinese in UTF-16.
    is_wide = b"\x00" in content.rstrip(b"\x00\x1a") or content.startswith(_UTF_16_MARKS)
    if not is_wide:
        with contextlib.suppress(UnicodeDecodeError):
            return content.decode()
    candidates = _UNICODE + _WESTERN if is_wide else _WESTERN
    # Tables of numbers look like noise to it, so no amount of that may rule an encoding out.
    match = charset_normalizer.from_bytes(
        content, cp_isolation=candidates, threshold=math.inf, preemptive_behaviour=False
    ).best()
    if match is None:
        raise InputError(f"{path}, line 1: expected text, found binary data")
    if match.encoding in _WESTERN and b"\x00" not in content:
        log.warning(
            f"{path}: not UTF-8, so read as Windows-1252. Numbers are unaffected; "
            "if names look wrong, save the file as UTF-8."
        )
    return str(match)
