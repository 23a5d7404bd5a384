"""Tells the files that an own solver has written from the instances beside them."""

import contextlib
import json
import os
import re
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from swarmtune.algorithms.errors import log
from swarmtune.algorithms.folders import cache_folder
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.instances.opaque import OpaqueCase
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.formatting import listed
from swarmtune.tuning.text.ours import others_among

_LIKE_OUTPUT = re.compile(r"\.(sol|solution|tour|log|out|err|stdout|stderr|Rdata)$", re.IGNORECASE)
_SLOWNESS = 20  # Looking at the folders takes at most one part in so many of a study's time.


class Newcomers:
    """Notes what appears beside the files of these instances while their solver runs.

    The notes are in the cache, since instances are listed before any ledger is known.
    """

    def __init__(self, cases: Iterable[Case]) -> None:
        own = (case.path for case in cases if isinstance(case, OpaqueCase))
        folders = {folder for file in own if file for folder in _place(file).parents[:2]}
        self._known = {folder: _names_in(folder) for folder in folders}
        self._due = 0.0

    def look(self, at_last: bool = False) -> None:
        if (started := time.monotonic()) < self._due and not at_last:
            return
        for folder, known in self._known.items():
            if new := _names_in(folder) - known:
                known |= new
                _note(folder, _noted(folder) | new)
        self._due = started + _SLOWNESS * (time.monotonic() - started)


def without_outputs(files: Sequence[Path]) -> list[Path]:
    """Of a folder's or a glob's files. Some always stay: a study may be about such files."""
    others = [file for file in files if not _LIKE_OUTPUT.search(file.name)]
    if others and len(others) < len(files):
        names = [file.name for file in files if _LIKE_OUTPUT.search(file.name)]
        log.warning(
            f"{listed(names, 3)}: left out, as a solver's output. To have such files as instances, "
            "list them apart from the others"
        )
    return others or list(files)


def newcomers_among(files: Sequence[Path]) -> set[Path]:
    """Those that appeared, or whose folder did, while a solver ran on the files beside them."""
    places = {file: _place(file) for file in files}
    common = Path(os.path.commonpath(list(places.values()) or [Path()]))
    folders = {folder for place in places.values() for folder in place.parents}
    noted = {folder: _noted(folder) for folder in folders if folder.is_relative_to(common)}
    found = {
        file: each.parent
        for file, place in places.items()
        for each in (place, *place.parents)
        if each.name in noted.get(each.parent, ())
    }
    if len(found) == len(places):
        return set()
    if found:
        log.warning(
            f"{listed([file.name for file in found], 3)}: left out, since they appeared while a "
            "solver was running. If they are instances, delete "
            + ", ".join(sorted({str(_notes_on(folder)) for folder in found.values()}))
        )
    return set(found)


def _place(file: Path) -> Path:
    return Path(os.path.normpath(file.absolute()))


def _names_in(folder: Path) -> set[str]:
    with contextlib.suppress(OSError):
        return set(others_among(os.listdir(folder)))  # noqa: PTH208
    return set()


def _notes_on(folder: Path) -> Path:
    return cache_folder() / "written" / f"{fingerprint(str(folder.resolve()))}.json"


def _noted(folder: Path) -> set[str]:
    """A name whose file has gone is free for an instance again."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        names = set(json.loads(_notes_on(folder).read_bytes()))
        if (present := names & _names_in(folder)) != names:
            _note(folder, present)
        return present
    return set()


def _note(folder: Path, names: set[str]) -> None:
    with contextlib.suppress(OSError):
        _notes_on(folder).parent.mkdir(parents=True, exist_ok=True)
        _notes_on(folder).write_text(json.dumps(sorted(names)))
