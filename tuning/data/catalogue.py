"""The public and the bundled instances: fingerprints, best-known values and addresses."""

import csv
import functools
import hashlib
from dataclasses import dataclass
from pathlib import Path

from algorithms.errors import InputError
from algorithms.problems import read_instances
from algorithms.problems.numbers import read_numbers
from tuning.seeds import fingerprint
from tuning.shipped import STUDIES


@dataclass(frozen=True)
class Entry:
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

    def is_in(self, path: Path) -> bool:
        """Copies differ in spacing and line ends, so the right numbers are enough."""
        if hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256:
            return True
        try:
            if not self.problem:
                return fingerprint(read_numbers(path).tolist()) == self.fingerprint
            held = {each.fingerprint for each in read_instances(path, self.problem).values()}
        except InputError:
            return False
        return all(each.fingerprint in held for each in sets()[self.set] if each.file == self.file)


@functools.cache
def entries() -> tuple[Entry, ...]:
    """In each set's table, a row that leaves out its file or its address has the one above."""
    found = []
    for path in sorted((STUDIES / "catalogue").glob("*.csv"), key=lambda path: path.stem):
        with path.open(encoding="utf-8", newline="") as file:
            above: dict[str, str] = {}
            for row in csv.DictReader(file):
                above = row | {
                    key: row[key] or above.get(key, "") for key in ("file", "sha256", "url")
                }
                found.append(Entry(set=path.stem, **above))
    return tuple(found)


def sets() -> dict[str, list[Entry]]:
    grouped: dict[str, list[Entry]] = {}
    for entry in entries():
        grouped.setdefault(entry.set, []).append(entry)
    return grouped


def by_name(name: str) -> Entry | None:
    name = name.lower()
    return next((entry for entry in entries() if entry.name.lower() == name), None)


def by_fingerprint(fingerprint: str) -> Entry | None:
    return next((entry for entry in entries() if entry.fingerprint == fingerprint), None)
