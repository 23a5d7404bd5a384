"""Rows and numbers as spreadsheets save them, in any of the usual conventions."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from swarmtune.algorithms.core.structure import RealRows
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.numbers import LARGEST

DELIMITERS = ";\t,|"
_CELL_END = "\x00"  # No text that was read holds one.
_GROUPING = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
_CURRENCIES = "$€£¥₺"


class Row(NamedTuple):
    line: int
    cells: list[str]


class _Convention:
    def __init__(self, decimal: str, thousands: str) -> None:
        whole = rf"(?:[1-9][0-9]{{0,2}}(?:[{thousands}{_GROUPING}][0-9]{{3}})++|[0-9]++)"
        digits = rf"(?:{whole}(?:[{decimal}][0-9]*+)?|[{decimal}][0-9]++)(?:[eE][+-]?[0-9]++)?"
        number = rf"[+-]?(?:[{_CURRENCIES}]\s?)?{digits}(?:\s?[{_CURRENCIES}])?"
        self._numbers = re.compile(rf"(?:{number}{_CELL_END})*+")
        self._plain = str.maketrans(decimal, ".", thousands + _GROUPING + _CURRENCIES + "\t\n")

    def leading(self, cells: Sequence[str]) -> list[str]:
        """The cells up to the first that is no number, as Python writes them."""
        match = self._numbers.match(_CELL_END.join(cells) + _CELL_END)
        assert match
        return "".join(match[0].translate(self._plain).split()).split(_CELL_END)[:-1]


_POINT, _COMMA = _Convention(".", ","), _Convention(",", ".")


def rows_of(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    """The rows that hold anything, without the empty cells at their ends."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: expected a table: {error}") from None


def numbers_in(
    rows: Sequence[Row], headings: Sequence[str], delimiter: str, path: Path
) -> RealRows:
    """One convention must fit the whole table, and no other may give different numbers."""
    readings, misfits = [], []
    for convention in (_POINT, _COMMA):
        reading = np.empty((len(rows), len(headings)))
        for index, row in enumerate(rows):
            if len(numbers := convention.leading(row.cells)) < len(headings):
                misfits.append((index, len(numbers)))
                break
            reading[index] = numbers
        else:
            readings.append(reading)
            # Where commas part the cells, a point is a decimal point.
            if delimiter == "," and not any("," in "".join(row.cells) for row in rows):
                break

    def error(index: int, column: int, complaint: str) -> InputError:
        cells = rows[index].cells
        found = repr(cells[column][:40]) if column < len(cells) and cells[column] else "nothing"
        place = f"{path}, line {rows[index].line}, column {headings[column]!r}"
        return InputError(f"{place}: {complaint.format(found)}")

    if not readings:
        raise error(*max(misfits), "expected a number like the others, found {}")
    for index, column in np.argwhere(readings[0] != readings[-1])[:1]:
        advice = "save the numbers without thousands separators, or with 2 or 4 decimals"
        raise error(index, column, "{} may have decimals or thousands; " + advice)
    for index, column in np.argwhere(np.abs(readings[0]) > LARGEST)[:1]:
        raise error(index, column, f"expected a number up to {LARGEST:g}, found {{}}")
    return readings[0]
