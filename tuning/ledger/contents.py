"""Finds and reads a ledger. That takes no lock and changes no file, so a study may be running."""

import json
import os
from pathlib import Path
from typing import NamedTuple

from swarmtune.algorithms.errors import InputError, RunError, cause_of, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.ledger.copies import Database, Entries, Journal
from swarmtune.tuning.ledger.files import safe_name
from swarmtune.tuning.ledger.interim import Unfinished, read_interim
from swarmtune.tuning.ledger.records import StudyRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.ledger.upgrade import upgraded_run, upgraded_study

JOURNAL, DATABASE = "ledger.log", "ledger.db"


def study_folder(output: Path, name: str) -> Path:
    return output / "studies" / safe_name(name)


def inputs_key(solver: str) -> str:
    return f"inputs/{safe_name(solver)}"


def published_key(study: StudyRecord) -> str:
    return f"published/{study.fingerprint}/{study.retests}"


def has_ledger(folder: Path) -> bool:
    return any(os.path.isfile(folder / name) for name in (DATABASE, JOURNAL))  # noqa: PTH113


def study_folders(output: Path) -> list[Path]:
    return sorted(filter(has_ledger, output.glob("studies/*")))


class Place(NamedTuple):
    folder: Path  # The ledger's.
    attempt: str | None  # If one is named.
    output: Path


def place_of(study: str, output: Path, base: Path = Path()) -> Place | None:
    """Find a study by its name in the output folder, or by a path from `base` to its results."""
    if has_ledger(study_folder(output, study)):
        return Place(study_folder(output, study), None, output)
    if not study.strip() or "\0" in study:
        return None
    path = base / typed_path(study)
    whole = Path(os.path.realpath(path))
    if len(inside := study_folders(whole) if os.path.isdir(whole) else []) == 1:  # noqa: PTH112
        whole = inside[0]
    for folder in (whole, *whole.parents[:2]):  # It may be an attempt, or a file of one.
        if has_ledger(folder):
            attempt = next(iter(whole.relative_to(folder).parts), "ledger.")
            home = folder.parents[1] if folder.parent.name == "studies" else output
            if not path.is_absolute():
                folder, home = Path(os.path.relpath(folder)), Path(os.path.relpath(home))
            return Place(folder, None if attempt.startswith("ledger.") else attempt, home)
    return None


def no_such_study(study: str, output: Path) -> InputError:
    names = [each.name for each in study_folders(output)]
    return InputError(unknown("study", study, names, f"{output} has {', '.join(names) or 'none'}"))


def read_ledger(folder: Path) -> "Contents":
    try:
        return Contents(
            folder, Database(folder / DATABASE).peek() | Journal(folder / JOURNAL).read()
        )
    except OSError as error:
        raise InputError(f"cannot read the ledger in {folder}: {cause_of(error)}") from None


class Contents:
    def __init__(self, folder: Path, entries: Entries) -> None:
        self.folder, self._entries = folder, entries

    def attempts(self) -> list[str]:
        """List the attempts' fingerprints, in the order in which they first began."""
        numbers = self._under("attempt")
        return sorted(numbers, key=lambda each: int(numbers[each]))

    def unfinished(self) -> Unfinished | None:
        """Return the attempt that is running, or else the last one if that was interrupted."""
        found = read_interim(self.folder, self.find)
        return found if found and found.study.fingerprint not in self.finished() else None

    def find(self, key: str) -> Run | None:
        text = self._entries.get(f"retried/{key}") or self._entries.get(f"run/{key}")
        return Run.model_validate(upgraded_run(json.loads(text))) if text else None

    def editions(self, solver: str) -> list[int]:
        """List the editions of a solver's runs, the latest last."""
        return sorted({int(key.split("/")[0]) for key in self._under(inputs_key(solver))})

    def inputs(self, solver: str, edition: int) -> dict[str, str]:
        """Return the digest of each file that the runs of an edition have read."""
        digests: dict[str, str | None] = {}
        for _, text in sorted(self._under(f"{inputs_key(solver)}/{edition}").items()):
            digests |= json.loads(text)
        return {path: digest for path, digest in digests.items() if digest is not None}

    def is_closed(self, solver: str, edition: int) -> bool:
        return f"closed/{inputs_key(solver)}/{edition}" in self._entries

    def code_folder(self, fingerprint: str) -> Path | None:
        way = self._revised(f"code/{fingerprint}")
        return self._path(json.loads(way)) if way else None

    def instance_files(self, fingerprint: str) -> list[Path]:
        """List where a built-in solver's instances were. Earlier releases did not note that."""
        return [
            self._path(way) for way in json.loads(self._revised(f"files/{fingerprint}") or "[]")
        ]

    def is_published(self, study: StudyRecord) -> bool:
        """Say whether the results of a study's last retest have been written."""
        return published_key(study) in self._entries

    def finished(self) -> list[str]:
        """List the finished attempts' fingerprints, in the order of their last starts."""
        order = {attempt: start for start, attempt in sorted(self._under("start").items())}
        return sorted(self._under("study"), key=lambda each: order.get(each, ""))

    def starts(self, fingerprint: str) -> int:
        """Count how often an attempt was taken up, at first or after another one."""
        return list(self._under("start").values()).count(fingerprint)

    def latest(self) -> str | None:
        starts = self._under("start")
        return starts[max(starts)] if starts else None

    def study(self, fingerprint: str) -> StudyRecord:
        def look_up(key: str) -> Run:
            if run := self.find(key):
                return run
            raise RunError(f"the ledger in {self.folder} lacks some runs; run the study again")

        text = self._revised(f"study/{fingerprint}")
        return StudyRecord.model_validate(upgraded_study(json.loads(text)), context=look_up)

    def _path(self, way: str) -> Path:
        return Path(os.path.normpath(self.folder.resolve() / way))

    def _revised(self, key: str) -> str:
        revisions = self._under(f"revision/{key}")
        return revisions[max(revisions)] if revisions else self._entries.get(key, "")

    def _under(self, kind: str) -> Entries:
        start = f"{kind}/"
        entries = self._entries.items()
        return {key.removeprefix(start): value for key, value in entries if key.startswith(start)}
