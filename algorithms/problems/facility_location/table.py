"""Reads a user's own cost table: a row for each facility, or a column for each."""

import re
from pathlib import Path

import numpy as np

from algorithms.errors import InputError
from algorithms.limits import COSTS, FACILITIES
from algorithms.problems.facility_location.instance import FacilityLocation, size_complaint
from algorithms.problems.spreadsheet import DELIMITERS, Row, numbers_in, rows_of

LAYOUT = "a cost table needs a column, or a row, headed 'fixed cost'"
_LABEL = r"(?:fixed|opening)(?:\s?[_-]?\s?costs?)?(?:\s?[(\[][^\n()\[\]]{0,20}[)\]])?"
_FIXED = re.compile(_LABEL, re.IGNORECASE)
_NEITHER = re.compile(r"(grand )?totals?|sum|demands?|capacity|capacities", re.IGNORECASE)


def find_delimiter(text: str) -> str | None:
    """The delimiter beside the heading of the fixed costs, if the text has one."""
    lowered = text.lower()
    if "fixed" not in lowered and "opening" not in lowered:
        return None
    edge, padding = f"[{DELIMITERS}]", '[ \N{NO-BREAK SPACE}"]{0,200}'
    beside = rf"({edge}){padding}{_LABEL}{padding}(?:{edge}|$)|^{padding}{_LABEL}{padding}({edge})"
    for match in re.finditer(beside, lowered, re.MULTILINE):
        line = lowered[lowered.rfind("\n", 0, match.start()) + 1 : match.end()]
        if not line.startswith(("# ", "//")):
            return match[1] or match[2]
    return None


def read_table(text: str, delimiter: str, path: Path) -> FacilityLocation:
    header, *body = _cut_out(text, delimiter, path)
    headings, names = header.cells[1:], [row.cells[0] for row in body]
    labels = [(header.line, each) for each in headings] + [(row.line, row.cells[0]) for row in body]
    fixed = [index for index, (_, label) in enumerate(labels) if _FIXED.fullmatch(label)]
    if len(fixed) != 1:
        line = labels[fixed[1]][0] if fixed else header.line
        raise InputError(f"{path}, line {line}: {LAYOUT}, and only one")
    by_row = fixed[0] < len(headings)
    others = [each for index, each in enumerate(labels) if index != fixed[0]]
    facilities = others[len(headings) - 1 :] if by_row else others[: len(headings)]
    if not 0 < len(facilities) < len(others):
        raise InputError(f"{path}, line {header.line}: expected a facility and a customer at least")
    if complaint := size_complaint(len(facilities), len(others) - len(facilities)):
        raise InputError(f"{path}, line {header.line}: {complaint}")
    _check_names(others, facilities, path)
    for row in body:
        if len(row.cells) > len(header.cells):
            raise InputError(
                f"{path}, line {row.line}: expected {len(headings)} numbers after "
                f"{row.cells[0]!r}, found {len(row.cells) - 1}"
            )
    costs = numbers_in([Row(row.line, row.cells[1:]) for row in body], headings, delimiter, path)
    costs, position = (costs, fixed[0]) if by_row else (costs.T, fixed[0] - len(headings))
    return FacilityLocation(
        costs[:, position].copy(),
        np.ascontiguousarray(np.delete(costs, position, axis=1)),
        tuple(_printable(name) for name in (names if by_row else headings)),
    )


def _cut_out(text: str, delimiter: str, path: Path) -> list[Row]:
    """The heading and the rows, without titles, comments or a margin of empty columns."""
    rows, cells = [], 0
    for row in rows_of(text, delimiter, path):
        cells += len(row.cells)
        if cells > COSTS + 4 * FACILITIES:
            raise InputError(f"{path}, line {row.line}: past the limit of {COSTS:,} service costs")
        if not row.cells[0].startswith(("# ", "//")):
            rows.append(row)
    for index, row in enumerate(rows):
        for column in (at for at, cell in enumerate(row.cells) if _FIXED.fullmatch(cell)):
            margin = min(
                next(at for at, cell in enumerate(each.cells) if cell) for each in rows[index:]
            )
            if column == margin:  # It heads a row, so the heading is the first one as wide.
                index = next(
                    at for at, each in enumerate(rows) if len(each.cells) >= len(row.cells)
                )
            return [Row(each.line, each.cells[margin:]) for each in rows[index:]]
    raise InputError(f"{path}, line 1: {LAYOUT}")


def _check_names(
    labels: list[tuple[int, str]], facilities: list[tuple[int, str]], path: Path
) -> None:
    for line, label in labels:
        if _NEITHER.fullmatch(label):
            raise InputError(
                f"{path}, line {line}: {label!r} seems to be neither a facility nor a customer; "
                "remove it, or rename it if it is one"
            )
    seen = {""}
    for line, name in facilities:
        if name in seen:
            found = f"{name!r} again" if name else "none"
            raise InputError(f"{path}, line {line}: expected a new facility's name, found {found}")
        seen.add(name)


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in " ".join(name.split()))
