"""Takes a file's numbers field by field, skipping its heading lines."""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from swarmtune.algorithms.core.structure import Integers, Reals
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import COSTS
from swarmtune.algorithms.problems.numbers import Numbers
from swarmtune.algorithms.problems.text import line_at

# It starts with no number and is no single word among numbers, which would be a slip in the data.
_HEADING = re.compile(r"^[^\S\n]*(?![+-]?\.?[0-9]|\S+(?:[^\S\n]+[0-9.]+)+\s*$)\S.*", re.MULTILINE)
_LARGEST_WHOLE = 10**12


class Stream(Numbers):
    def __init__(self, text: str, path: Path, start: int = 0, stop: int | None = None) -> None:
        """Only the text from `start` to `stop` is read, but lines keep their numbers."""
        super().__init__(_HEADING.sub("", text[start:stop]), path)
        self._whole_text, self._offset, self.taken = text, start, 0

    def line(self, index: int) -> int:
        return self._whole_text.count("\n", 0, self._offset) + super().line(index)

    @cached_property
    def all(self) -> Reals:
        return self.read(most=COSTS)

    @property
    def left(self) -> int:
        return len(self.all) - self.taken

    def widths_ahead(self, count: int) -> list[int]:
        """Those of so many lines, from the line of the next number."""
        line = int(np.searchsorted(self._line_ends, self.taken, side="right"))
        return self.widths[line : line + count]

    @cached_property
    def _line_ends(self) -> Integers:
        return np.cumsum(self.widths)

    def reals(self, count: int, what: str, low: float = 0) -> Reals:
        if self.left < count:
            complaint = f"expected {what}: {count:,} more numbers, but found {self.left:,}"
            raise self.error(len(self.all), complaint)
        numbers = self.all[self.taken : self.taken + count]
        self.taken += count
        self.require(numbers >= low, f"{what} of {low:g} or more")
        return numbers.copy()

    def wholes(self, count: int, what: str, low: int = 0, high: int = _LARGEST_WHOLE) -> Integers:
        numbers = self.reals(count, what, -np.inf)
        fits = (numbers % 1 == 0) & (low <= numbers) & (numbers <= high)
        self.require(fits, f"{what} (whole, from {low} to the limit of {high:,})")
        return numbers.astype(np.int64)

    def whole(self, what: str, low: int = 0, high: int = _LARGEST_WHOLE) -> int:
        return int(self.wholes(1, what, low, high)[0])

    def require(self, holds: np.ndarray, expected: str) -> None:
        """`holds` has an entry for each of the numbers that were taken last."""
        if not holds.all():
            index = self.taken - holds.size + int(holds.argmin())
            raise self.error(index, f"expected {expected}, found {self.word(index)}")

    def complaint(self, text: str) -> InputError:
        return self.error(self.taken, text)

    def end(self) -> None:
        if self.left:
            raise self.complaint(f"expected no more numbers here, found {self.left:,}")


def spaced(text: str) -> str:
    """With spaces for a spreadsheet's delimiters. Beside another delimiter, a comma is left."""
    rows = "\n".join(re.findall(r'(?m)^[ "]*[0-9][^#/\n]*', text[:20_000])[-3:])
    is_spaced = "," not in rows or re.search(r"[0-9][ \t]+[0-9]", rows)
    if not (delimiter := ";" if ";" in rows else "" if is_spaced else ","):
        return text
    text = re.sub(rf"(?<=[0-9]){delimiter}(?={delimiter}+[0-9])", " <empty>", text.replace('"', ""))
    return text.replace(delimiter, " ")


def labelled(
    text: str,
    path: Path,
    labels: Sequence[str],
    start: int = 0,
    stop: int | None = None,
    ignored: Sequence[str] = (),
) -> tuple[list[Stream], Stream]:
    """The number after each label, which has a line to itself, and the numbers below them all."""
    values, below = [], start
    for label in (*labels, *ignored):
        pattern = re.compile(rf"^[ \t]*{label}\b[ \t:=]*([-+.0-9].*)", re.I | re.MULTILINE)
        match = pattern.search(text, start, stop or len(text))
        below = max(below, match.end() if match else 0)
        if label in ignored:
            continue
        if not match:
            raise InputError(f"{path}, line {line_at(text, start)}: expected a line '{label} ...'")
        values.append(Stream(text, path, *match.span(1)))
        if values[-1].left > 1:
            raise values[-1].complaint(f"expected one number after {label!r}")
    return values, Stream(text, path, below, stop)
