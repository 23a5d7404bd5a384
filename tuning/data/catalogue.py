"""The public and the bundled instances: fingerprints, best-known values and addresses."""

import csv
import functools
import hashlib
from dataclasses import dataclass
from pathlib import Path

from algorithms.errors import InputError
from algorithms.problems import read_instance
from algorithms.problems.numbers import read_numbers
from tuning.seeds import fingerprint
from tuning.shipped import STUDIES


@dataclass(frozen=True)
class Entry:
    set: str
    name: str
    fingerprint: str
    value: str  # Empty for a file that is no instance, but holds the data of some.
    proven: str
    sha256: str
    url: str  # Empty for a bundled instance.
    member: str = ""  # Its name in the archive at that address.

    @property
    def file(self) -> str:
        return (self.member or self.url).rpartition("/")[2]

    def is_in(self, path: Path) -> bool:
        """Copies differ in spacing and line ends, so the right numbers are enough."""
        if hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256:
            return True
        try:
            if self.value:
                return read_instance(path).fingerprint == self.fingerprint
            return fingerprint(read_numbers(path).tolist()) == self.fingerprint
        except InputError:
            return False


@functools.cache
def entries() -> tuple[Entry, ...]:
    with (STUDIES / "catalogue.csv").open(encoding="utf-8", newline="") as file:
        return tuple(Entry(**row) for row in csv.DictReader(file))


def sets() -> dict[str, list[Entry]]:
    grouped: dict[str, list[Entry]] = {}
    for entry in entries():
        grouped.setdefault(entry.set, []).append(entry)
    return grouped


def by_name(name: str) -> Entry | None:
    return next((entry for entry in entries() if entry.name.lower() == name.lower()), None)


def by_fingerprint(fingerprint: str) -> Entry | None:
    return next((entry for entry in entries() if entry.fingerprint == fingerprint), None)
