"""What its name says of a file that lies among instances, in a folder or in an archive."""

import re
from collections.abc import Callable, Iterable
from pathlib import PurePath
from typing import TypeVar

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.problems.layouts import AmbiguityError

Name = TypeVar("Name", bound=PurePath)
Content = TypeVar("Content")

PACKINGS = (".gz", ".bz2", ".xz")
_PACKING = re.compile(f"({'|'.join(map(re.escape, PACKINGS))})$", re.IGNORECASE)
_NEVER = re.compile(
    r"^[.~]|^(readme|licen[cs]e\b|thumbs\.db|desktop\.ini|best_known\.csv|sources\.csv)"
    r"|(\.(opt|bub|md|pdf|json|toml|ya?ml|py|ipynb|sh|html|png|jpe?g|svg|part|lock"
    r"|pkl|(db|sqlite3?)(-wal|-shm|-journal)?)(\.txt)?|~)$",
    re.IGNORECASE,
)
_LIKE_OUTPUT = re.compile(
    r"\.(sol|soln|solution|tour|out|err|stdout|stderr|log|lst|Rdata)(\.txt)?$", re.IGNORECASE
)
_PERHAPS = re.compile(
    r"opt|info|list|files|index|notes|read.?me|best|bounds|details|format|hrs|lb"
    r"|result|solution|output|summary",
    re.IGNORECASE,
)


def unpacked_name(path: PurePath) -> str:
    return _PACKING.sub("", path.name)


def is_aside(path: PurePath) -> bool:
    """Say whether a file is a note, a value, code or a store, and so never an instance."""
    return bool(_NEVER.search(unpacked_name(path)))


def is_folder_aside(name: str) -> bool:
    return name in ("mlruns", "mlartifacts") or bool(re.match(r"__|\.[^.]", name))


def is_like_output(path: PurePath) -> bool:
    """Say whether a file is named like a solver's output. It may be an instance all the same."""
    return bool(_LIKE_OUTPUT.search(unpacked_name(path)))


def read_among(paths: Iterable[Name], read: Callable[[Name], Content]) -> dict[Name, Content]:
    """Read the files of a folder, and skip those that hold no instance and are named so.

    uncapopt.txt is a list and option1.txt need not be, so only reading them can tell.
    """
    contents, outputs = {}, []
    for path in paths:
        try:
            contents[path] = read(path)
        except AmbiguityError:
            raise
        except InputError as error:
            cause = str(error).partition(". Tried")[0]
            if is_like_output(path):
                outputs.append(cause)
            elif _PERHAPS.search(path.name):
                log.warning(f"skipped what seems to be a list or a result: {cause}")
            else:
                raise
    if outputs:
        more = f", and {len(outputs) - 1:,} more like it" if outputs[1:] else ""
        log.warning(f"skipped what seems to be a solver's output: {outputs[0]}{more}")
    return contents
