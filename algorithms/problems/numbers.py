"""A file as a stream of numbers, wrapped anywhere, that can still name each number's line."""

import itertools
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import COSTS
from swarmtune.algorithms.problems.text import line_at, read_text

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
LARGEST = 1e100  # Sums of costs must stay finite.
_COMMENT = re.compile(r"(?:#|//|^[ \t]*[%;!*]).*", re.MULTILINE)
_NUMERIC_CHARACTERS = b"0123456789+-.eE \t\n"
_SPACE = re.compile(r"\s")
_CHUNK = 2**18


class Numbers:
    """The numbers after any title lines. A `placeholder` word among them is read as NaN."""

    def __init__(self, text: str, path: Path, placeholder: str | None = None) -> None:
        self.path, self._placeholder = path, placeholder
        self._text = _COMMENT.sub("", text) if any(mark in text for mark in "#/%;!*") else text
        self._start = len(self._text)
        for line in re.finditer(r".+", self._text):
            if not _is_title(line[0]):
                self._start = line.start()
                break
        self.title = self._text[: self._start]

    @cached_property
    def widths(self) -> list[int]:
        """How many numbers each line has, where it has any."""
        lines = self._text[self._start :].splitlines()
        return [width for line in lines if (width := len(line.split()))]

    def head(self, count: int) -> list[float]:
        """The first numbers, without reading the rest."""
        words = itertools.islice(re.compile(r"\S+").finditer(self._text, self._start), count)
        return [self._parse(word[0], index) for index, word in enumerate(words)]

    def read(self, most: int) -> Reals:
        """All the numbers; it stops early once there are more than `most`."""
        parts, count = [np.zeros(0)], 0
        for _, chunk in self._chunks():
            parts.append(self._parse_chunk(chunk, count))
            count += len(parts[-1])
            if count > most:
                break
        return np.concatenate(parts)

    def word(self, index: int) -> str:
        word = self._find(index)
        return word[0] if word else ""

    def line(self, index: int) -> int:
        """The line of the number with this index, or the last line if there are fewer."""
        word = self._find(index)
        return line_at(self._text, word.start() if word else len(self._text.rstrip()))

    def place(self, index: int) -> str:
        return f"{self.path}, line {self.line(index)}"

    def error(self, index: int, complaint: str) -> InputError:
        return InputError(f"{self.place(index)}: {complaint}")

    def _find(self, index: int) -> re.Match[str] | None:
        for start, chunk in self._chunks():
            if index < (count := len(chunk.split())):
                words = re.compile(r"\S+").finditer(self._text, start)
                return next(itertools.islice(words, index, None))
            index -= count
        return None

    def _chunks(self) -> Iterator[tuple[int, str]]:
        start = self._start
        while start < len(self._text):
            space = _SPACE.search(self._text, start + _CHUNK)
            stop = space.end() if space else len(self._text)
            yield start, self._text[start:stop]
            start = stop

    def _parse_chunk(self, chunk: str, first_index: int) -> Reals:
        words = chunk.split()
        # NumPy is quick, but would also take "nan" and "1_0".
        if not chunk.encode(errors="replace").translate(None, _NUMERIC_CHARACTERS):
            try:
                numbers = np.array(words, np.float64)
                if (np.abs(numbers) <= LARGEST).all():
                    return numbers
            except ValueError:
                pass
        return np.array([self._parse(word, index) for index, word in enumerate(words, first_index)])

    def _parse(self, word: str, index: int) -> float:
        if word.lower() == self._placeholder:
            return np.nan
        if not NUMBER.fullmatch(word):
            advice = "; write decimals with a point, and no other separator" if "," in word else ""
            raise self.error(index, f"expected a number, found {word[:40]!r}{advice}")
        if abs(float(word)) > LARGEST:
            raise self.error(index, f"expected a number up to {LARGEST:g}, found {word[:40]}")
        return float(word)


def read_numbers(path: Path) -> Reals:
    return Numbers(read_text(path), path).read(most=COSTS)


def _is_title(line: str) -> bool:
    """One word after a number is a slip in the data; a title starts with a word or has several."""
    is_word = [not NUMBER.fullmatch(word) for word in line.split(maxsplit=8)[:8]]
    wordy = sum(is_word) >= 2 and "capacity" not in line[:200].lower().split()
    return not is_word or is_word[0] or wordy
