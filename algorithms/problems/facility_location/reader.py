"""Reads the OR-Library and UflLib formats, and tells them from a cost table."""

import contextlib
import re
from pathlib import Path

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.facility_location.instance import (
    FacilityLocation,
    size_complaint,
)
from swarmtune.algorithms.problems.facility_location.table import LAYOUT, find_delimiter, read_table
from swarmtune.algorithms.problems.numbers import Numbers


def read(text: str, path: Path) -> FacilityLocation:
    if delimiter := find_delimiter(text):
        try:
            return read_table(text, delimiter, path)
        except InputError:
            with contextlib.suppress(InputError):  # The heading may be a mere title.
                return _read_stream(text, path)
            raise
    try:
        return _read_stream(text, path)
    except InputError as error:
        if ".csv" in path.name.lower() or re.search(r"[0-9][;,]\S*[;,]", text[:10_000]):
            raise InputError(f"{error}. If this is a spreadsheet: {LAYOUT}") from None
        raise


def _read_stream(text: str, path: Path) -> FacilityLocation:
    numbers = Numbers(text, path, placeholder="capacity")
    facilities, customers = _read_sizes(numbers)
    orlib_count = 2 + 2 * facilities + customers * (1 + facilities)
    stream = numbers.read(most=orlib_count)
    is_ufllib = _is_ufllib(numbers, stream, facilities, customers)
    expected = 3 + facilities * (2 + customers) if is_ufllib else orlib_count
    layout = (
        f"{facilities} facilities and {customers} customers take {expected:,} numbers "
        f"in {'UflLib' if is_ufllib else 'OR-Library'} format"
    )
    if len(stream) < expected:
        raise numbers.error(len(stream), f"{layout}, but the file ends after {len(stream):,}")
    if len(stream) > expected:
        raise numbers.error(expected, f"{layout}, but more follow")
    for index in np.flatnonzero(np.isnan(stream)):
        if is_ufllib or index % 2 or index >= 2 + 2 * facilities:
            raise numbers.error(int(index), "expected a number, found 'capacity'")
    if is_ufllib:
        rows = stream[3:].reshape(facilities, 2 + customers)
        for row in np.flatnonzero(rows[:, 0] != np.arange(1, facilities + 1)):
            complaint = f"expected the facility number {row + 1}, found {rows[row, 0]:g}"
            raise numbers.error(3 + int(row) * (2 + customers), complaint)
        return FacilityLocation(rows[:, 1].copy(), rows[:, 2:].copy())
    rows = stream[2 + 2 * facilities :].reshape(customers, 1 + facilities)
    return FacilityLocation(stream[3 : 2 + 2 * facilities : 2].copy(), rows[:, 1:].T.copy())


def _read_sizes(numbers: Numbers) -> tuple[int, int]:
    sizes = numbers.head(2)
    if len(sizes) < 2 or not all(size >= 1 and size.is_integer() for size in sizes):
        found = " ".join(numbers.word(index) for index in range(len(sizes))) or "no number"
        raise numbers.error(0, f"expected the numbers of facilities and customers, found {found}")
    if complaint := size_complaint(*sizes):
        raise numbers.error(0, complaint)
    return int(sizes[0]), int(sizes[1])


def _is_ufllib(numbers: Numbers, stream: Reals, facilities: int, customers: int) -> bool:
    if stream[2:4].tolist() != [0, 1]:
        return False
    # An OR-Library file may begin "0 1" too: no capacity, and a fixed cost of 1.
    labels = stream[3 :: 2 + customers][:facilities]
    numbered = np.array_equal(labels, np.arange(1, facilities + 1))
    titled = bool(re.search(r"^\s*FILE\s*:", numbers.title, re.IGNORECASE | re.MULTILINE))
    if len(stream) != 2 + 2 * facilities + customers * (1 + facilities):
        return titled or numbered
    if customers > 1 or not numbered:
        return titled and numbered
    if not titled and numbers.line(2) == numbers.line(3):
        if numbers.line(1) != numbers.line(2):
            return False
        raise numbers.error(0, "fits both formats; for UflLib's, begin with a line 'FILE: name'")
    return True
