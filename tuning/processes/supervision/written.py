"""Remembers which files a solver has created beside its instances.

The notes are in the cache, since instances are listed before any ledger is known.
"""

import contextlib
import hashlib
import os
from pathlib import Path

from swarmtune.algorithms.folders import cache_folder


def note_written(file: Path) -> None:
    """Remember that a solver has created this file."""
    with contextlib.suppress(OSError):
        notes = notes_on(file.parent)
        notes.parent.mkdir(parents=True, exist_ok=True)
        with notes.open("ab") as stream:
            stream.write(os.fsencode(file.name) + b"\0")


def written_in(folder: Path) -> set[str]:
    """Return the names of the files that solvers have created in a folder.

    A name whose file has gone is forgotten, so that an instance may take it.
    """
    with contextlib.suppress(OSError):
        names = set(map(os.fsdecode, notes_on(folder).read_bytes().split(b"\0")[:-1]))
        present = names.intersection(os.listdir(folder))  # noqa: PTH208
        if present != names:
            notes_on(folder).write_bytes(b"".join(os.fsencode(each) + b"\0" for each in present))
        return present
    return set()


def notes_on(folder: Path) -> Path:
    """Return the path of the notes on a folder."""
    digest = hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:24]
    return cache_folder() / "written" / digest
