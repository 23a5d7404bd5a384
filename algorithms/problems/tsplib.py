"""The keywords and sections of TSPLIB's format, which VRPLIB and OPLib extend."""

import itertools
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from swarmtune.algorithms.core.structure import Integers, RealRows
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import PLACES
from swarmtune.algorithms.problems.stream import Stream
from swarmtune.algorithms.problems.text import line_at

_FLAGS = re.IGNORECASE | re.MULTILINE
_FIRST = re.compile(r"^[ \t]*(name|type|comment|dimension|distance|[a-z_]+_\w+)[ \t]*:", _FLAGS)
_KEYWORD = re.compile(r"^[ \t]*([a-z]\w*)[ \t]*:?", _FLAGS)
_WORD = re.compile(r'[ \t"]*(\w*)')
_COMMON = (
    *("NAME", "TYPE", "COMMENT", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"),
    *("NODE_COORD_TYPE", "NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DEPOT_SECTION"),
    *("DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "EOF"),
)
# The matrices are symmetric, so one triangle by columns is the other by rows.
_TRIANGLES = {
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu_indices, 1)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril_indices, -1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu_indices, 0)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril_indices, 0)),
}


def has_keyword(text: str, keywords: str) -> bool:
    """Whether the text is in this format, and has a line that begins with one of these."""
    return all(re.search(rf"^[ \t]*(?:{each})\b", text, _FLAGS) for each in ("dimension", keywords))


class Sections:
    """A keyword that is neither common nor `own` is refused: it may well change the problem."""

    def __init__(self, text: str, path: Path, own: Collection[str]) -> None:
        self._text, self._path = text, path
        self._spans: dict[str, tuple[int, int]] = {}
        first = _FIRST.search(text)
        marks = _KEYWORD.finditer(text, first.start() if first else 0)
        for mark, following in itertools.pairwise(itertools.chain(marks, [None])):
            assert mark
            keyword = mark[1].upper()
            is_again = keyword in self and keyword != "COMMENT"
            self._spans[keyword] = mark.end(), following.start() if following else len(text)
            if is_again:
                raise self.error(keyword, f"expected {keyword} only once")
            if keyword not in (*_COMMON, *own):
                raise self.error(keyword, f"{keyword[:40]} has no part in this problem")
        self.size = self.whole("DIMENSION", 2, PLACES)

    def __contains__(self, keyword: str) -> bool:
        return keyword in self._spans

    def place(self, keyword: str) -> str:
        start, _ = self._spans.get(keyword, (len(self._text) - 1, 0))
        return f"{self._path}, line {line_at(self._text, start)}"

    def error(self, keyword: str, complaint: str) -> InputError:
        return InputError(f"{self.place(keyword)}: {complaint}")

    def word(self, keyword: str, allowed: Collection[str]) -> str:
        match = _WORD.match(self._text, *self._span(keyword))
        if (word := match[1].upper() if match else "") not in allowed:
            complaint = f"expected the {keyword} {' or '.join(allowed)}, found {word[:40]!r}"
            raise self.error(keyword, complaint)
        return word

    def whole(self, keyword: str, low: int, high: int) -> int:
        stream = self._stream(keyword)
        number = stream.whole(keyword, low, high)
        stream.end()
        return number

    def real(self, keyword: str) -> float:
        stream = self._stream(keyword)
        (number,) = stream.reals(1, f"a {keyword}")
        stream.end()
        return float(number)

    def table(self, keyword: str, columns: int, low: float = 0) -> RealRows:
        """A row for each node, in the order of their numbers, which may start from 0 or 1."""
        stream = self._stream(keyword)
        what = f"{keyword} with {1 + columns} numbers for each of {self.size} nodes"
        rows = stream.reals(self.size * (1 + columns), what, -np.inf).reshape(self.size, -1)
        holds = rows >= low
        order = np.argsort(rows[:, 0], kind="stable")
        holds[order, 0] = rows[order, 0] == np.arange(self.size) + self._first_node()
        bound = f", then numbers of {low:g} or more" if low > -np.inf else ""
        stream.require(holds.ravel(), f"each node's number once in {keyword}{bound}")
        stream.end()
        return rows[order, 1:]

    def depot_first(self) -> Integers:
        """The nodes' rows, with the depot's moved to the front."""
        depot, first = 0, self._first_node()
        if "DEPOT_SECTION" in self:
            stream = self._stream("DEPOT_SECTION")
            depot = stream.whole("the depot's number", first, first + self.size - 1) - first
            if stream.all[1:].tolist() not in ([], [-1]):
                raise stream.complaint("expected only one depot")
        return np.r_[depot, np.delete(np.arange(self.size), depot)]

    def matrix(self) -> RealRows:
        """Explicit distances, which must be the same both ways."""
        shape = self.word("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
        stream, size = self._stream("EDGE_WEIGHT_SECTION"), self.size
        if shape == "FULL_MATRIX":
            matrix = stream.reals(size * size, "distances").reshape(size, size)
            stream.require((matrix == matrix.T).ravel(), "the same distance both ways")
        else:
            indices, offset = _TRIANGLES[shape]
            distances = stream.reals(size * (size - 1 if offset else size + 1) // 2, "distances")
            matrix, triangle = np.zeros((size, size)), indices(size, offset)
            matrix[triangle] = matrix.T[triangle] = distances
        stream.end()
        np.fill_diagonal(matrix, 0)
        return matrix

    def _first_node(self) -> int:
        has_places = "NODE_COORD_SECTION" in self
        return 0 if has_places and self._stream("NODE_COORD_SECTION").head(1) == [0] else 1

    def _stream(self, keyword: str) -> Stream:
        return Stream(self._text, self._path, *self._span(keyword))

    def _span(self, keyword: str) -> tuple[int, int]:
        if keyword not in self:
            raise self.error(keyword, f"{keyword} is missing")
        return self._spans[keyword]
