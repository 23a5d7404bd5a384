"""The lines of other tuners' files."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.text import as_text, read_bytes

_LARGEST_FILE = 16 * 2**20


class Line(NamedTuple):
    """A piece of text that knows where it was written."""

    place: str  # A file and a line's number, or a flag.
    text: str

    def error(self, complaint: str) -> InputError:
        return InputError(f"{self.place}: {complaint}")


def text_of(path: Path) -> str:
    """Read a text file which, unlike our other files, may be empty."""
    content = read_bytes(path, _LARGEST_FILE)
    if not content.strip(b"\xef\xbb\xbf\xff\xfe\0\r\n\t "):  # Byte order marks and white space.
        return ""
    return as_text(content, path)


def lines_of(path: Path) -> list[Line]:
    """Return a file's lines, without comments and blank ones.

    As in irace, a # begins a comment even within quotes.
    """
    lines = (Line(place, text.partition("#")[0].strip()) for place, text in all_lines(path))
    return [line for line in lines if line.text]


def all_lines(path: Path) -> list[Line]:
    """Return every line of a file as it is."""
    texts = text_of(path).split("\n")
    return [Line(f"{path}, line {number}", text) for number, text in enumerate(texts, 1)]


def split_fields(text: str, patterns: Mapping[str, str]) -> list[str]:
    """Match the patterns one after another, and return the first group of each.

    The keys of `patterns` describe the fields, for the error if one is missing.
    """
    fields = []
    for wanted, pattern in patterns.items():
        match = re.match(pattern, text)
        if not match:
            raise InputError(f"expected {wanted}, found {quoted_start(text)}")
        fields.append(match[1] or "")
        text = text[match.end() :].lstrip()
    return fields


def quoted_start(text: str) -> str:
    """Quote the start of a text that could not be parsed."""
    return f"`{text[:40]}`" if text else "nothing"
