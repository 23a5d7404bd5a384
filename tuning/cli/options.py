"""`swarmtune options`: prints what an export has for a new instance."""

import json
from argparse import Namespace
from pathlib import Path

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.api.configuration import export_path
from swarmtune.tuning.api.selecting import named_instance, selected
from swarmtune.tuning.instances.features.sources import feature_source
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.scenario.inputs.exported import read_export
from swarmtune.tuning.targets.replay import replayer_for
from swarmtune.tuning.text.console import results


def run(arguments: Namespace) -> None:
    """Print the options in the solver's own form. No code that the export names is run."""
    export = read_export(export_path(arguments.export) or Path(arguments.export))
    members = export.portfolio.members if export.portfolio else []
    if arguments.member:
        if not (export.portfolio and export.portfolio.kind == "portfolio"):
            raise InputError(f"--member is for a parallel portfolio, and {export.study} has none")
        if arguments.member > len(members):
            raise InputError(f"--member: the portfolio has only {len(members)} members")
        values = members[arguments.member - 1].parameters
    else:
        finder = Finder(arguments.data_dir, problem=arguments.problem)
        instance = (
            named_instance(export, arguments.instance, finder) if arguments.instance else None
        )
        source = feature_source(arguments.features) if arguments.features else None
        values = selected(export, arguments.group, None, instance, source)
    target = replayer_for(export).target
    results.print(json.dumps(values) if arguments.json else target.options(values).rstrip("\n"))
