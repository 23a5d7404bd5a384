"""`swarmtune replay`"""

import sys
from argparse import Namespace
from pathlib import Path

from algorithms.errors import InputError
from algorithms.problems.own import OWN
from algorithms.solvers import find_solver
from tuning.configuration import export_path
from tuning.console import errors, results
from tuning.data.files import relative
from tuning.data.finding import Finder
from tuning.execution.job import AnySolver
from tuning.execution.runner import Runner
from tuning.own.recipe import checked_function
from tuning.own.replaying import own_cases, own_solver, preview, with_function
from tuning.replaying import locate, replay
from tuning.store.export import Export, read_export, solver_folder


def run(arguments: Namespace) -> int:
    path = export_path(arguments.export) or Path(arguments.export)
    export = read_export(path)
    runner = Runner(arguments.workers, scheduler=arguments.scheduler)
    solver: AnySolver
    if export.own or export.instances[0].problem == OWN:
        finder, folder = Finder(arguments.data_dir), _folder(arguments.code_dir, path)
        export = with_function(export, _from_folder(arguments.function, folder))
        _ask(export, folder, arguments.yes)
        solver, changes = (
            own_solver(export, folder) if export.own else (find_solver(export.solver), [])
        )
        cases = own_cases(export, folder, finder)
    elif arguments.code_dir or arguments.function:
        raise InputError("--code-dir and --function are for an export of your own code")
    else:
        finder = Finder(arguments.data_dir, arguments.download, export.instances[0].problem)
        solver, changes = find_solver(export.solver), []
        cases = [locate(tested, finder) for tested in export.instances]
    outcome = replay(export, solver, cases, runner, changes)
    if outcome.differences:
        results.print("The replay failed.", *outcome.differences, *outcome.changes, sep="\n")
        return 1
    results.print(
        f"Each run of {export.solver} gave the same cost as in the test ({outcome.runs:,} in all)."
    )
    for change in outcome.changes:
        results.print(f"This although the {change}.")
    return 0


def _folder(given: Path | None, export: Path) -> Path:
    if given and not given.is_dir():
        raise InputError(f"--code-dir: there is no folder {given}")
    return given.resolve() if given else solver_folder(export)


def _from_folder(reference: str | None, folder: Path) -> str | None:
    """A file on the command line is meant from here."""
    if reference is None:
        return None
    place, _, name = checked_function(reference).rpartition(":")
    return f"{relative(Path(place), folder)}:{name}" if place.endswith(".py") else reference


def _ask(export: Export, folder: Path, told: bool) -> None:
    errors.print(*preview(export, folder), sep="\n")
    if not told and sys.stdin and sys.stdin.isatty():
        errors.print("Run it? [y/N] ", end="")
        told = sys.stdin.readline().strip().lower() in ("y", "yes")
    if not told:
        raise InputError("nothing was run. If you trust what is shown above, add --yes")
