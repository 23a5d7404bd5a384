"""Which files are instances, and what they are called."""

import os
import re
from pathlib import Path

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.printable import printable
from swarmtune.algorithms.problems import read_instances
from swarmtune.tuning.text.paths import counting_order

_PACKING = re.compile(r"\.(gz|bz2)$", re.IGNORECASE)
_EXTENSION = re.compile(r"(?<=.)\.(txt|dat|csv|tsv|sm)$", re.IGNORECASE)
_NEVER = re.compile(
    r"^[.~]|^(readme|licen[cs]e\b|thumbs\.db|desktop\.ini|best_known\.csv|sources\.csv)"
    r"|(\.(opt|bub|lst|md|pdf|json|toml|py|part|db|db-wal|db-shm|lock|html)(\.txt)?|~)$",
    re.IGNORECASE,
)
_PERHAPS_A_LIST = re.compile(
    r"opt|info|list|files|index|notes|read.?me|best|bounds|details|format|hrs|lb", re.IGNORECASE
)


def unpacked_name(path: Path) -> str:
    return _PACKING.sub("", path.name)


def instance_name(path: Path) -> str:
    return printable(_EXTENSION.sub("", unpacked_name(path)))


def files_below(folder: Path) -> list[Path]:
    """Every file that might be an instance, in subfolders too."""
    found, visited = [], set()
    for parent, subfolders, names in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = sorted(name for name in subfolders if not name.startswith((".", "__")))
        if "ledger.log" in names:  # Our own results are no instances.
            subfolders.clear()
            continue
        if "mlflow.lock" in names and "artifacts" in subfolders:
            subfolders.remove("artifacts")
        found += [Path(parent, name) for name in names]
    return [path for path in found if not _NEVER.search(unpacked_name(path)) and path.is_file()]


def instances_among(paths: list[Path]) -> list[Path]:
    """Expand folders and leave out solutions, lists and READMEs; in counting order."""
    files = []
    for path in paths:
        files += files_below(path) if path.is_dir() else [path]
    return sorted(filter(_is_instance, files), key=counting_order)


def _is_instance(path: Path) -> bool:
    if _NEVER.search(unpacked_name(path)):
        return False
    if _PERHAPS_A_LIST.search(path.name):  # uncapopt.txt is a list, option1.txt need not be.
        try:
            read_instances(path)
        except InputError as error:
            log.warning(f"skipped what seems to be a list: {error}")
            return False
    return True
