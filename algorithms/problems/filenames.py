"""What its name says of a file that lies among instances, in a folder or in an archive."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.problems.layouts import AmbiguityError

_PACKING = re.compile(r"\.(gz|bz2)$", re.IGNORECASE)
_NEVER = re.compile(
    r"^[.~]|^(readme|licen[cs]e\b|thumbs\.db|desktop\.ini|best_known\.csv|sources\.csv)"
    r"|(\.(opt|bub|lst|md|pdf|json|toml|ya?ml|py|ipynb|sh|html|png|jpe?g|svg|part|lock"
    r"|sol|soln|solution|tour|out|err|log|pkl|(db|sqlite3?)(-wal|-shm|-journal)?)(\.txt)?|~)$",
    re.IGNORECASE,
)
_PERHAPS = re.compile(
    r"opt|info|list|files|index|notes|read.?me|best|bounds|details|format|hrs|lb"
    r"|result|solution|output|summary",
    re.IGNORECASE,
)


def unpacked_name(path: PurePath) -> str:
    return _PACKING.sub("", path.name)


def is_aside(path: PurePath) -> bool:
    """Whether it is a note, a value, a solution or a store, and so never an instance."""
    return bool(_NEVER.search(unpacked_name(path)))


def is_folder_aside(name: str) -> bool:
    return name in ("mlruns", "mlartifacts") or bool(re.match(r"__|\.[^.]", name))


@contextmanager
def skipping_a_list(path: PurePath) -> Iterator[None]:
    """uncapopt.txt is a list and option1.txt need not be, so only reading them can tell."""
    try:
        yield
    except InputError as error:
        if isinstance(error, AmbiguityError) or not _PERHAPS.search(path.name):
            raise
        cause = str(error).partition(". Tried")[0]
        log.warning(f"skipped what seems to be a list or a result: {cause}")
