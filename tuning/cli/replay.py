"""`swarmtune replay`: makes an export's test runs again, and checks what they give."""

import sys
from argparse import Namespace
from pathlib import Path

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.api.configuration import export_path
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.lifecycle.replay import replay
from swarmtune.tuning.objectives import objective_of, settings_of_export
from swarmtune.tuning.processes.code.references import checked_function
from swarmtune.tuning.scenario.inputs.exported import read_export
from swarmtune.tuning.targets.own.credentials import with_real_instances
from swarmtune.tuning.targets.replay import code_folder, replayer_for
from swarmtune.tuning.text.console import errors, results
from swarmtune.tuning.text.formatting import counted
from swarmtune.tuning.text.masking import masked
from swarmtune.tuning.text.paths import relative


def run(arguments: Namespace) -> int:
    """Replay an export. Return the exit status, which is 1 if its runs differ."""
    path = export_path(arguments.export) or Path(arguments.export)
    export = read_export(path)
    objective_of(settings_of_export(export))  # It may be missing, and then nothing is asked.
    runner = Runner(arguments.workers, scheduler=arguments.scheduler)
    folder = _checked(arguments.code_dir) if arguments.code_dir else code_folder(export, path)
    export = replayer_for(export).redirected(export, _from_folder(arguments.function, folder))
    replayer = replayer_for(export, folder)
    replayer.check_folder()
    preview = replayer.preview(export)
    if preview:
        ask([f"This replay will make {counted(export.runs, 'run')}.", *preview], arguments.yes)
    elif arguments.code_dir or arguments.function:
        raise InputError("--code-dir and --function are for an export of your own code")
    export = with_real_instances(export, folder)
    instances = replayer.instances(export, arguments.data_dir, arguments.download)
    outcome = replay(export, replayer.target, instances, runner)
    if outcome.differences:
        results.print("The replay failed.", *outcome.differences, *outcome.changes, sep="\n")
        return 1
    same = "took the same work" if export.timing else "gave the same cost"
    success = f"Each run of {export.solver} {same} as in the test ({outcome.runs:,} in all)"
    if outcome.failed:
        success += f", but for {outcome.failed:,} that had failed there"
    results.print(outcome.speed or f"{success}.")
    for change in outcome.changes:
        results.print(f"This although the {change}.")
    return 0


def _checked(folder: Path) -> Path:
    if not folder.is_dir():
        raise InputError(f"--code-dir: there is no folder {folder}")
    return folder.resolve()


def _from_folder(reference: str | None, folder: Path) -> str | None:
    """Make the file in `--function`, which starts from here, start from the solver's folder."""
    if reference is None:
        return None
    place, _, name = checked_function(reference).rpartition(":")
    if place.endswith(".py"):
        return f"{relative(Path(place), folder)}:{name}"
    return reference


def ask(preview: list[str], is_allowed: bool) -> None:
    """Show what an export would run, and raise unless the user allows it, now or by `--yes`."""
    # An old export may hold a secret, but a mask could hide code from one who has yet to decide.
    if is_allowed:
        preview = [masked(line) for line in preview]
    errors.print(*map(printable, preview), sep="\n")
    if not is_allowed and sys.stdin and sys.stdin.isatty():
        errors.print("Run it? [y/N] ", end="")
        is_allowed = sys.stdin.readline().strip().lower() in ("y", "yes")
    if not is_allowed:
        raise InputError("nothing was run. If you trust what is shown above, add --yes")
