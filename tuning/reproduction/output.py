"""Writes a reproduction's page, its tables and its runs."""

import json
from pathlib import Path
from typing import Any

from swarmtune.tuning.ledger.files import write_text
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.report.page import PAGE
from swarmtune.tuning.report.page.formats import Table, write_csv
from swarmtune.tuning.report.page.writing import render
from swarmtune.tuning.reproduction.cells import Cell
from swarmtune.tuning.reproduction.comparison import graphs
from swarmtune.tuning.reproduction.paper import Paper

_COLUMNS = ("experiment", "solver", "instance", "seed", "cost", "evaluations", "cpu_seconds")
_QUICK = "A quick form: it may have fewer instances and evaluations than the paper."


def notes_on(paper: Paper, cells: list[Cell], quick: bool) -> list[str]:
    """Return the sentences that stand with the tables."""
    counts = {cell.name: len(cell.runs) for cell in cells}
    runs = ", ".join(f"{count} in {name}" for name, count in counts.items())
    notes = [f"Our runs on each instance: {runs}.", *paper.notes]
    return [_QUICK, *notes] if quick else notes


def write_reproduction(
    paper: Paper, cells: list[Cell], tables: list[Table], notes: list[str], folder: Path
) -> None:
    """Write `tables.md`, the page and `runs.csv` into a folder."""
    parts = [f"# {paper.title}\n", *(f"{note}\n" for note in notes)]
    write_text(folder / "tables.md", "\n".join(parts + [each.markdown() for each in tables]))
    content = {"tables": tables, "graphs": list(graphs(paper, cells)), "notes": notes}
    write_text(folder / PAGE, render("reproduction.html", title=paper.title, **content))
    rows = (_row(cell, run) for cell in cells for run in cell.runs)
    write_csv(folder / "runs.csv", (*_COLUMNS, "solution"), rows)


def _row(cell: Cell, run: Run) -> list[Any]:
    return [
        cell.name,
        cell.contender,
        cell.instance.name,
        run.seed,
        cell.instance.shown(run.cost),
        run.evaluations,
        run.cpu_seconds,
        json.dumps(run.solution),
    ]
