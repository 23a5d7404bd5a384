"""Which files are instances, and what they are called."""

import glob
import os
import re
from pathlib import Path

from swarmtune.algorithms.printable import printable
from swarmtune.algorithms.problems.filenames import is_aside, is_folder_aside, unpacked_name
from swarmtune.tuning.text.ours import KEPT_RUN
from swarmtune.tuning.text.paths import counting_order

_EXTENSION = re.compile(r"(?<=.)\.(txt|dat|csv|tsv|sm)$", re.IGNORECASE)


def instance_name(path: Path) -> str:
    return printable(_EXTENSION.sub("", unpacked_name(path)))


def files_below(folder: Path) -> list[Path]:
    """List every file that might be an instance, in subfolders too."""
    found, visited = [], set()
    for parent, subfolders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in visited:  # A link has led back.
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = sorted(name for name in subfolders if not _is_no_data(Path(parent, name)))
        found += [Path(parent, name) for name in names]
    return [path for path in found if not is_aside(path) and path.is_file()]


def instances_among(paths: list[Path]) -> list[Path]:
    """Expand folders and leave out values, READMEs and stores; in counting order."""
    files = []
    for path in paths:
        files += files_below(path) if path.is_dir() else [path]
    return sorted((path for path in files if not is_aside(path)), key=counting_order)


def matches_of(pattern: str, folder: Path) -> list[Path]:
    """List a glob's matches. Its wildcards do not reach into hidden folders or our results."""
    pattern = os.path.expanduser(pattern)  # noqa: PTH111
    found = map(Path, glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
    spelled_out = ("", *Path(pattern).parts)

    def is_data(path: Path) -> bool:
        steps = [step for step in (path, *path.parents) if step.name not in spelled_out]
        return not any(_is_no_data(folder / step) for step in steps)

    return [folder / path for path in found if is_data(path)]


def _is_no_data(folder: Path) -> bool:
    """Say whether a folder is hidden or holds our results, whatever `--output` was."""
    is_in_output = os.path.exists(folder.parent / "mlflow.lock")  # noqa: PTH110
    return (
        is_folder_aside(folder.name)
        or (is_in_output and folder.name == "artifacts")
        or folder.name == "reproductions"
        or any(os.path.exists(folder / name) for name in ("ledger.log", KEPT_RUN))  # noqa: PTH110
    )
