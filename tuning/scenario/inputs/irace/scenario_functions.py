"""The functions of R with which scenarios build their values. None reads a file or runs code."""

import os
import re
from pathlib import Path, PurePosixPath
from typing import Any

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.processes.cores import available_cores
from swarmtune.tuning.space.operations import Operation, as_text, combine

_MOST_CHARACTERS = 10**7  # A few lines that each double a text would fill the memory.
_FIELD = re.compile(r"%(?:%|[-+0 ]?\d{0,2}(?:\.\d{1,2})?([sdf]))?")


def scenario_functions(folder: Path) -> dict[str, Operation]:
    """Return the functions by their names in R. As in irace, `folder` is the working folder."""
    here = folder.resolve()
    return {
        "paste": _paste,
        "paste0": lambda *parts, collapse=None: _paste(*parts, sep="", collapse=collapse),
        "file.path": lambda *parts: _paste(*parts, sep="/"),
        "sprintf": lambda *values: _vector([_formatted(*row) for row in _rows(values)]),
        "as.character": _for_each(str),
        "basename": _for_each(lambda path: PurePosixPath(path).name),
        "dirname": _for_each(lambda path: str(PurePosixPath(path).parent)),
        "path.expand": _for_each(os.path.expanduser),
        "normalizePath": _for_each(lambda path: os.path.realpath(here / typed_path(path))),
        "getwd": lambda: str(here),
        "Sys.getenv": lambda name, unset="": os.environ.get(name, unset),
        "detectCores": lambda logical=True: float(available_cores()),
    }


def _rows(values: tuple[Any, ...], gap: int = 0) -> list[list[Any]]:
    """Zip the values as R does: the shorter lists repeat until the longest ends.

    `gap` is the length of the separator, which counts towards the limit on the text's size.
    """
    columns = [column for column in map(combine, values) if column]
    if any(None in column for column in columns):
        raise InputError("NA and NULL cannot be part of a text")
    count = max(map(len, columns), default=0)
    width = sum(gap + max(len(str(each)) for each in column) for column in columns)
    if count * width > _MOST_CHARACTERS:
        raise InputError(f"this makes more than {_MOST_CHARACTERS:,} characters")
    return [[column[at % len(column)] for column in columns] for at in range(count)]


def _vector(texts: list[str]) -> str | list[str]:
    return texts[0] if len(texts) == 1 else texts


def _paste(*parts: Any, sep: str = " ", collapse: str | None = None) -> str | list[str]:
    if not (isinstance(sep, str) and isinstance(collapse, str | None)):
        raise InputError("sep and collapse must be texts")
    texts = [sep.join(map(as_text, row)) for row in _rows(parts, len(sep + (collapse or "")))]
    if collapse is None:
        return _vector(texts)
    return collapse.join(texts)


def _for_each(function: Operation) -> Operation:
    """Apply a function to each of several texts, ignoring named options such as mustWork."""
    return lambda texts, **options: _vector([function(text) for text in combine(_paste(texts))])


def _formatted(template: str, *values: Any) -> str:
    waiting = list(values)

    def filled(field: re.Match[str]) -> str:
        if field[0] == "%%":
            return "%"
        if not (field[1] and waiting):
            raise InputError("sprintf takes %s, %d and %f, and a value for each")
        value = waiting.pop(0)
        if field[1] == "d" and (isinstance(value, str) or value % 1):
            raise InputError(f"%d needs a whole number, got {as_text(value)}")
        if field[1] == "s":
            value = as_text(value)
        return field[0] % value

    return _FIELD.sub(filled, template)
