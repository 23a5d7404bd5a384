"""Tells the files that an own solver has written from the instances beside them."""

from collections.abc import Sequence
from pathlib import Path

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.problems.filenames import is_like_output
from swarmtune.tuning.processes.supervision.written import notes_on, written_in
from swarmtune.tuning.text.formatting import listed


def without_outputs(files: Sequence[Path]) -> list[Path]:
    """Leave a solver's outputs out of a folder's or a glob's files, and refuse doubtful ones."""
    written = newcomers_among(files)
    files = [file for file in files if file not in written]
    doubtful = [file for file in files if is_like_output(file)]
    others = [file for file in files if not is_like_output(file)]
    if doubtful and others:
        raise InputError(
            f"{listed([file.name for file in doubtful], 3)} may be instances, or a solver's output "
            f"beside the instances {listed([file.name for file in others], 3)}. List the ones that "
            f'you mean, as in "{_glob_for(others[0])}", "{_glob_for(doubtful[0])}", or both'
        )
    return list(files)


def _glob_for(file: Path) -> Path:
    return file.with_name(f"*{file.suffix}")


def newcomers_among(files: Sequence[Path]) -> set[Path]:
    """Return the files that a solver was seen to create, unless that would be all of them."""
    written = {folder: written_in(folder) for folder in {file.parent for file in files}}
    found = [file for file in files if file.name in written[file.parent]]
    if len(found) == len(files):
        return set()
    if found:
        log.warning(
            f"{listed([file.name for file in found], 3)}: left out, since a solver wrote them in "
            "an earlier study. If they are instances, delete "
            + ", ".join(sorted({str(notes_on(file.parent)) for file in found}))
        )
    return set(found)
