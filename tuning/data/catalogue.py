"""The public and the bundled instances: fingerprints, best-known values and addresses."""

import csv
import functools
from dataclasses import dataclass

from tuning.shipped import STUDIES


@dataclass(frozen=True)
class Entry:
    set: str
    name: str
    fingerprint: str
    value: str
    proven: str
    sha256: str
    url: str  # Empty for a bundled instance.

    @property
    def file(self) -> str:
        return self.url.rpartition("/")[2]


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
