"""The figures that the papers print."""

import csv
import functools
from dataclasses import dataclass

from tuning.shipped import STUDIES


@dataclass(frozen=True)
class Published:
    paper: str
    arpe: float
    hit_rate: float
    cpu_seconds: float


@functools.cache
def paper_rows(paper: str) -> list[dict[str, str]]:
    with (STUDIES / "papers" / f"{paper}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def published(solver: str, known_as: str | None) -> Published | None:
    """What Güner (2006) reports. The bundled `cap71_thesis` is cap71 but for rounding."""
    for row in paper_rows("guner2006"):
        if (row["solver"], row["instance"]) == (solver, (known_as or "").removesuffix("_thesis")):
            figures = (float(row[name]) for name in ("arpe", "hit_rate", "cpu_seconds"))
            return Published("Güner (2006)", *figures)
    return None
