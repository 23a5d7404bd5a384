"""The public and the bundled instances: fingerprints, best-known values and addresses."""

import csv
import functools
import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.folders import cache_folder
from swarmtune.algorithms.problems import read_instances
from swarmtune.algorithms.problems.numbers import read_numbers
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.shipped import STUDIES


@dataclass(frozen=True)
class Entry:
    """A row of the catalogue: a public instance, or a data file."""

    set: str
    name: str
    problem: str  # Empty for a file that is no instance, but holds the data of some.
    fingerprint: str
    value: str  # Empty where none is known.
    proven: str
    file: str  # It may hold other instances too. Empty for a bundled instance.
    sha256: str
    url: str
    member: str = ""  # The file's name in the zip archive at that address.
    home_url: str = ""  # The publisher's address. Its bytes may differ, or change.

    def is_in(self, path: Path) -> bool:
        """Say whether a file is this entry's. Spacing may differ, so the right numbers suffice."""
        if hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256:
            return True
        try:
            if not self.problem:
                return fingerprint(read_numbers(path).tolist()) == self.fingerprint
            instances = read_instances(path, self.problem, catalogue().fingerprints)
            held = {each.fingerprint for each in instances.values()}
        except InputError:
            return False
        members = catalogue().sets[self.set]
        return all(each.fingerprint in held for each in members if each.file == self.file)


class Catalogue:
    def __init__(self, entries: Sequence[Entry]) -> None:
        self.sets: dict[str, list[Entry]] = {}
        for entry in entries:
            self.sets.setdefault(entry.set, []).append(entry)
        self.instance_names = [entry.name for entry in entries if entry.problem]
        # Reversed, so that the first of several wins.
        self._names = {entry.name.lower(): entry for entry in reversed(entries)}
        self.fingerprints = {entry.fingerprint: entry for entry in reversed(entries)}

    def by_name(self, name: str) -> Entry | None:
        return self._names.get(name.lower())

    def by_fingerprint(self, fingerprint: str) -> Entry | None:
        return self.fingerprints.get(fingerprint)


@functools.cache
def catalogue() -> Catalogue:
    return Catalogue(list(_entries()))


def download_folder() -> Path:
    return cache_folder() / "data"


def _entries() -> Iterator[Entry]:
    """Read each set's table. A row that leaves out its file or its address has the one above."""
    for path in sorted((STUDIES / "catalogue").glob("*.csv"), key=lambda path: path.stem):
        with path.open(encoding="utf-8", newline="") as file:
            above: dict[str, str] = {}
            for row in csv.DictReader(file):
                for key in ("file", "sha256", "url"):
                    row[key] = row[key] or above.get(key, "")
                yield Entry(set=path.stem, **row)
                above = row
