"""The figures that the papers print."""

import csv
import functools
from dataclasses import dataclass

from swarmtune.tuning.text.shipped import STUDIES


@dataclass(frozen=True)
class Published:
    paper: str
    arpe: float
    hit_rate: float
    cpu_seconds: float


@functools.cache
def paper_figures(paper: str) -> dict[tuple[str, str], dict[str, str]]:
    """Return a paper's statistics as printed, by solver and instance."""
    figures: dict[tuple[str, str], dict[str, str]] = {}
    for path in sorted((STUDIES / "papers").glob(f"{paper}*.csv")):
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                figures.setdefault((row.pop("solver"), row.pop("instance")), {}).update(row)
    return figures


def published(solver: str, known_as: str | None) -> Published | None:
    """Look up what Güner (2006) reports. The bundled `cap71_thesis` is cap71 but for rounding."""
    row = paper_figures("guner2006").get((solver, (known_as or "").removesuffix("_thesis")))
    if row is None:
        return None
    figures = (float(row[name]) for name in ("arpe", "hit_rate", "cpu_seconds"))
    return Published("Güner (2006)", *figures)
