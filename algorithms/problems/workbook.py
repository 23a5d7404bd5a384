"""Turns the sheets of an `.xlsx` workbook into text, with a line for each row."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import SHEET_CELLS, SHEET_ROWS

# XML takes many times its length in memory, and a real sheet shrinks only about tenfold.
_EXPANSION, _ALWAYS_UNPACKED = 100, 4 * 2**20
_DOCUMENT_TYPE = re.compile(b"\0*".join(bytes([letter]) for letter in b"<!DOCTYPE"))


def is_document(members: Mapping[str, bytes]) -> bool:
    """Whether a zip archive is an office program's file."""
    return "[Content_Types].xml" in members or {"mimetype", "content.xml"} <= members.keys()


def sheets_of(members: Mapping[str, bytes], size: int, path: Path, cells: int) -> dict[str, str]:
    """The visible sheets by name, with tabs between the cells. A formula gives its saved value.

    `size` is that of the packed file, and `cells` how many all its sheets may have.
    """
    import openpyxl  # Slow to import, and few runs need it.

    advice = "save the sheet as .xlsx or as CSV"
    if sum(map(len, members.values())) > max(_ALWAYS_UNPACKED, _EXPANSION * size):
        raise InputError(
            f"{path}: expands beyond the limit of {_EXPANSION} times its size; {advice}"
        )
    # Packed anew, since the original may hold more than it states, and openpyxl would unpack that.
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            if name.endswith((".xml", ".rels")) and _DOCUMENT_TYPE.search(content):
                raise InputError(f"{path}: {name} may define entities without limit; {advice}")
            archive.writestr(zipfile.ZipInfo(name), content)
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            book = openpyxl.load_workbook(packed, read_only=True, data_only=True, keep_links=False)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            texts = {}
            for sheet in sheets:
                texts[sheet.title], cells = _text_of(sheet, path / sheet.title, cells)
            return texts
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file.
        cause = str(error).partition("\n")[0][:100]
        raise InputError(f"{path}: cannot be read as a workbook ({cause}); {advice}") from None


def _text_of(sheet: Any, place: Path, cells: int) -> tuple[str, int]:
    """Also how many of the allowed cells are left."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    sheet.reset_dimensions()  # The stated ones may be wrong, and would cut the table short.
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        written = [_written(value) for value in row]
        # A long text counts as several, since a workbook stores it once for any number of cells.
        cells -= 1 + len(written) + sum(map(len, written)) // 32
        if cells < 0 or line > SHEET_ROWS:
            raise InputError(
                f"{place}, line {line}: past the limit of {SHEET_ROWS:,} rows, "
                f"or of {SHEET_CELLS:,} cells in all"
            )
        writer.writerow(written)
    return text.getvalue(), cells


def _written(value: object) -> str:
    if isinstance(value, float):
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(value))  # 7.125 could be taken for thousands.
    return "" if value is None else " ".join(str(value).split())
