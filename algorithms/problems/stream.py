"""Takes a file's numbers field by field, skipping its heading lines."""

import re
from functools import cached_property
from pathlib import Path

import numpy as np

from swarmtune.algorithms.core.structure import Integers, Reals
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import COSTS
from swarmtune.algorithms.problems.numbers import Numbers

# It starts with no number and is no single word among numbers, which would be a slip in the data.
_HEADING = re.compile(r"^[^\S\n]*(?![+-]?\.?[0-9]|\S+(?:[^\S\n]+[0-9.]+)+\s*$)\S.*", re.MULTILINE)
_LARGEST_WHOLE = 10**12


class Stream(Numbers):
    def __init__(self, text: str, path: Path, start: int = 0, stop: int | None = None) -> None:
        """Only the text from `start` to `stop` is read, but lines keep their numbers."""
        super().__init__(
            "\n" * text.count("\n", 0, start) + _HEADING.sub("", text[start:stop]), path
        )
        self.taken = 0

    @cached_property
    def all(self) -> Reals:
        return self.read(most=COSTS)

    @cached_property
    def widths(self) -> list[int]:
        """How many numbers each line has, where it has any."""
        lines = self._text[self._start :].splitlines()
        return [width for line in lines if (width := len(line.split()))]

    @property
    def left(self) -> int:
        return len(self.all) - self.taken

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
