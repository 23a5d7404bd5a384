"""`swarmtune reproduce`"""

import json
from argparse import Namespace

from tuning.console import print_table, results
from tuning.data.finding import Finder
from tuning.execution.runner import Runner
from tuning.progress import counting
from tuning.report.formats import write_csv
from tuning.report.writing import PAGE, render
from tuning.reproduction.protocol import read_protocol
from tuning.reproduction.running import plan_cells
from tuning.reproduction.tables import build_table, graphs
from tuning.store.files import write_text
from tuning.store.ledger import open_ledger

_COLUMNS = ("experiment", "solver", "instance", "seed", "cost", "evaluations", "cpu_seconds")


def run(arguments: Namespace) -> None:
    paper, quick = arguments.paper.lower(), arguments.quick
    protocol = read_protocol(paper)
    cells = plan_cells(protocol, Finder(arguments.data_dir, arguments.download), quick)
    folder = arguments.output / "reproductions" / (f"{paper}-quick" if quick else paper)
    with open_ledger(folder) as ledger:
        with counting(paper, sum(len(cell.jobs) for cell in cells)) as count:
            runner = Runner(arguments.workers, ledger, lambda *finished: count())
            runner.drive([cell.fill() for cell in cells])
        tables = [build_table(paper, protocol, layout, cells) for layout in protocol.tables]
        counts = {cell.name: len(cell.runs) for cell in cells}
        runs = ", ".join(f"{count} in {name}" for name, count in counts.items())
        notes = [f"Our runs on each instance: {runs}.", *protocol.notes]
        if quick:
            notes.insert(
                0, "A quick form: it may have fewer instances and evaluations than the paper."
            )
        parts = [f"# {protocol.title}\n", *(f"{note}\n" for note in notes)]
        write_text(folder / "tables.md", "\n".join(parts + [each.markdown() for each in tables]))
        content = {"tables": tables, "graphs": list(graphs(protocol, cells)), "notes": notes}
        write_text(folder / PAGE, render("reproduction.html", title=protocol.title, **content))
        rows = (
            [
                *(cell.name, cell.contender, cell.case.name, each.seed),
                cell.case.shown(each.cost),
                *(each.evaluations, each.cpu_seconds, json.dumps(each.solution)),
            ]
            for cell in cells
            for each in cell.runs
        )
        write_csv(folder / "runs.csv", (*_COLUMNS, "solution"), rows)
    results.print(protocol.title)
    for table in tables:
        results.print(f"\n{table.title}")
        print_table(table.headings, table.rows, table.numbers_from)
    results.print("", *notes, "", sep="\n")
    results.print(f"Page:      {folder / PAGE}")
    results.print(f"Tables:    {folder / 'tables.md'}\nEvery run: {folder / 'runs.csv'}")
