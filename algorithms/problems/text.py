"""Turns a file into text, however it was saved. Every reader of users' files starts here."""

import bz2
import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.limits import FILE_BYTES

_UNPACKERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
ZIP_MARKS = b"PK\x03\x04", b"PK\x05\x06"
_OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"
_CHUNK = 2**20
# No table of costs shrinks this much, and waiting for bzip2 to reach the limit takes seconds.
_EXPANSION, _ALWAYS_UNPACKED = 2000, 32 * 2**20


def read_text(path: Path, limit: int = FILE_BYTES) -> str:
    """The file's text, unpacked and decoded, with every line ending in a plain newline."""
    return as_text(read_bytes(path, limit), path)


def read_bytes(path: Path, limit: int = FILE_BYTES) -> bytes:
    try:
        return _unpacked(path, limit)
    except (OSError, EOFError, zlib.error) as error:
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


def _unpacked(path: Path, limit: int) -> bytes:
    size = path.stat().st_size
    check_unpacked_size(size, size, limit, path)
    with path.open("rb") as file:
        start = file.peek(4)
        unpack = next((how for mark, how in _UNPACKERS.items() if start.startswith(mark)), None)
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
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    start = content[:200]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding and encoding != "utf-8-sig" and len(content) % 2:
        content = content.removesuffix(b"\x1a")
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding:
            raise InputError(f"{path}, line {line}: expected text, found binary data") from None
    if b"\x00" not in content:
        log.warning(
            f"{path}, line {line}: not UTF-8, so read as Windows-1252. Numbers are unaffected; "
            "if names look wrong, save the file as UTF-8."
        )
    return content.decode("cp1252", errors="replace")
