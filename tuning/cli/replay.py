"""`swarmtune replay`"""

from argparse import Namespace
from pathlib import Path

from tuning.configuration import export_path
from tuning.console import results
from tuning.data.finding import Finder
from tuning.execution.runner import Runner
from tuning.replaying import replay
from tuning.store.export import read_export


def run(arguments: Namespace) -> int:
    export = read_export(export_path(arguments.export) or Path(arguments.export))
    finder = Finder(arguments.data_dir, arguments.download, export.instances[0].problem)
    outcome = replay(export, finder, Runner(arguments.workers))
    if outcome.differences:
        results.print("The replay failed.", *outcome.differences, *outcome.changes, sep="\n")
        return 1
    results.print(
        f"Each run of {export.solver} gave the same cost as in the test ({outcome.runs:,} in all)."
    )
    for change in outcome.changes:
        results.print(f"This although the {change}.")
    return 0
