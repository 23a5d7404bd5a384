"""The lines of other tuners' files."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.text import as_text, read_bytes

_LARGEST_FILE = 16 * 2**20


class Line(NamedTuple):
    place: str  # A file and a line's number, or a flag.
    text: str

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def error(self, complaint: str) -> InputError:
        return InputError(f"{self.place}: {complaint}")


def text_of(path: Path) -> str:
    """Unlike our other files, these may be empty."""
    content = read_bytes(path, _LARGEST_FILE)
    return as_text(content, path) if content.strip(b"\xef\xbb\xbf\xff\xfe\0\r\n\t ") else ""


def lines_of(path: Path) -> list[Line]:
    """Those that hold anything. As in irace, a # begins a comment even within quotes."""
    lines = (Line(place, text.partition("#")[0].strip()) for place, text in all_lines(path))
    return [line for line in lines if line.text]


def all_lines(path: Path) -> list[Line]:
    texts = text_of(path).split("\n")
    return [Line(f"{path}, line {number}", text) for number, text in enumerate(texts, 1)]
