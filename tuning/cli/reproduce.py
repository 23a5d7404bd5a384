"""`swarmtune reproduce`"""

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
    paper, quick = arguments.paper.lower(), arguments.quick
    protocol = read_paper(paper)
    cells = cells_of(protocol, Finder(arguments.data_dir, arguments.download), quick)
    folder = arguments.output / "reproductions" / (f"{paper}-quick" if quick else paper)
    with open_ledger(folder) as ledger:
        with counting(paper, sum(len(cell.jobs) for cell in cells)) as count:
            runner = Runner(arguments.workers, ledger, lambda *finished: count())
            runner.drive([cell.fill() for cell in cells])
        tables = [build_table(paper, protocol, layout, cells) for layout in protocol.tables]
        notes = notes_on(protocol, cells, quick)
        write_reproduction(protocol, cells, tables, notes, folder)
    results.print(protocol.title)
    for table in tables:
        results.print(f"\n{table.title}")
        print_table(table.headings, table.rows, table.numbers_from)
    results.print("", *notes, "", sep="\n")
    results.print(f"Page:      {folder / PAGE}")
    results.print(f"Tables:    {folder / 'tables.md'}\nEvery run: {folder / 'runs.csv'}")
