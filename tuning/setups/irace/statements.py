"""The lines of irace's files."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.text import as_text, read_bytes
from swarmtune.tuning.space.parsing import STRING

_LARGEST_FILE = 16 * 2**20
_PIECE = re.compile(rf"{STRING}|#.*|[^\"'#()\n;]+|[\s\S]")
_OPERATOR_ENDS = tuple("=-+*/^%:<>!&|")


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
    lines = (Line(place, text.partition("#")[0].strip()) for place, text in _all_lines(path))
    return [line for line in lines if line.text]


def statements_of(path: Path) -> list[Line]:
    """Of a file in R's syntax."""
    return list(statements_in(_all_lines(path)))


def statements_in(lines: Sequence[Line]) -> Iterator[Line]:
    """Without comments. As in R, one goes on after an operator, and while a bracket is open."""
    text, depth, at, first = "", 0, 0, 0
    for piece in _PIECE.findall("".join(f"{line.text}\n" for line in lines)):
        if piece in "\n;" and depth <= 0 and not text.rstrip().endswith(_OPERATOR_ENDS):
            if text:
                yield Line(lines[first].place, text.rstrip())
            text, depth = "", 0
        elif piece == "\n":  # One space, since a rule's text is part of the study's identity.
            text = text.rstrip() + " "
        elif not piece.startswith("#"):
            first = first if text else at
            text += piece.lstrip() if text[-1:] in ("", " ") else piece
            depth += (piece == "(") - (piece == ")")
        at += piece.count("\n")
    if text:
        yield Line(lines[first].place, text.rstrip())


def _all_lines(path: Path) -> list[Line]:
    texts = text_of(path).split("\n")
    return [Line(f"{path}, line {number}", text) for number, text in enumerate(texts, 1)]
