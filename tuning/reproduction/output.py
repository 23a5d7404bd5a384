"""Writes a reproduction's page, its tables and its runs."""

import json
from pathlib import Path

from swarmtune.tuning.ledger.files import write_text
from swarmtune.tuning.report.page import PAGE
from swarmtune.tuning.report.page.formats import Table, write_csv
from swarmtune.tuning.report.page.writing import render
from swarmtune.tuning.reproduction.cells import Cell
from swarmtune.tuning.reproduction.comparison import graphs
from swarmtune.tuning.reproduction.paper import Protocol

_COLUMNS = ("experiment", "solver", "instance", "seed", "cost", "evaluations", "cpu_seconds")
_QUICK = "A quick form: it may have fewer instances and evaluations than the paper."


def notes_on(protocol: Protocol, cells: list[Cell], quick: bool) -> list[str]:
    counts = {cell.name: len(cell.runs) for cell in cells}
    runs = ", ".join(f"{count} in {name}" for name, count in counts.items())
    return [*[_QUICK] * quick, f"Our runs on each instance: {runs}.", *protocol.notes]


def write_reproduction(
    protocol: Protocol, cells: list[Cell], tables: list[Table], notes: list[str], folder: Path
) -> None:
    parts = [f"# {protocol.title}\n", *(f"{note}\n" for note in notes)]
    write_text(folder / "tables.md", "\n".join(parts + [each.markdown() for each in tables]))
    content = {"tables": tables, "graphs": list(graphs(protocol, cells)), "notes": notes}
    write_text(folder / PAGE, render("reproduction.html", title=protocol.title, **content))
    rows = (
        [
            *(cell.name, cell.contender, cell.instance.name, each.seed),
            cell.instance.shown(each.cost),
            *(each.evaluations, each.cpu_seconds, json.dumps(each.solution)),
        ]
        for cell in cells
        for each in cell.runs
    )
    write_csv(folder / "runs.csv", (*_COLUMNS, "solution"), rows)
