"""`swarmtune reproduce`: runs a paper's experiments, and prints our tables beside its own."""

from argparse import Namespace

from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.ledger.ledger import open_ledger
from swarmtune.tuning.report.page import PAGE
from swarmtune.tuning.report.progress import counting
from swarmtune.tuning.reproduction.cells import cells_of
from swarmtune.tuning.reproduction.comparison import build_table
from swarmtune.tuning.reproduction.output import notes_on, write_reproduction
from swarmtune.tuning.reproduction.paper import read_paper
from swarmtune.tuning.text.console import print_table, results


def run(arguments: Namespace) -> None:
    """Make or resume a paper's runs, and write and print its tables."""
    name, quick = arguments.paper.lower(), arguments.quick
    paper = read_paper(name)
    cells = cells_of(paper, Finder(arguments.data_dir, arguments.download), quick)
    folder = arguments.output / "reproductions" / (f"{name}-quick" if quick else name)
    with open_ledger(folder) as ledger:
        with counting(name, sum(len(cell.jobs) for cell in cells)) as count:
            runner = Runner(arguments.workers, ledger, lambda *finished: count())
            runner.drive([cell.fill() for cell in cells])
        tables = [build_table(name, paper, layout, cells) for layout in paper.tables]
        notes = notes_on(paper, cells, quick)
        write_reproduction(paper, cells, tables, notes, folder)
    results.print(paper.title)
    for table in tables:
        results.print(f"\n{table.title}")
        print_table(table.headings, table.rows, table.numbers_from)
    results.print("", *notes, "", sep="\n")
    results.print(f"Page:      {folder / PAGE}")
    results.print(f"Tables:    {folder / 'tables.md'}\nEvery run: {folder / 'runs.csv'}")
