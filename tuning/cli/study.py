"""`swarmtune study`"""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.solvers import SOLVERS, find_solver
from swarmtune.tuning.cli.as_json import study_as_json
from swarmtune.tuning.cli.summary import print_results, warn_if_untracked
from swarmtune.tuning.execution.runner import check_workers
from swarmtune.tuning.instances.features.sources import feature_source
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.lifecycle.attempt import RunOptions
from swarmtune.tuning.lifecycle.results import Results
from swarmtune.tuning.lifecycle.running import run_study
from swarmtune.tuning.report.announcing import announce
from swarmtune.tuning.report.optuna_storage import open_storage
from swarmtune.tuning.scenario.inputs.other_tuners import find_scenario_file, read_scenario
from swarmtune.tuning.scenario.inputs.overrides import ONLY_OWN, fidelity_in, overridden
from swarmtune.tuning.scenario.inputs.study_file import is_study, make_scenarios, read_settings
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.searching import ready_to_search
from swarmtune.tuning.scenario.settings import FORMAT_VERSION, Settings
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.documents import NO_FILE

_OVERRIDES = (
    *("name", "solvers", "problem", "space", "evaluations"),
    *("max_runs", "test_runs", "seed", "batch_size", "aggregate"),
    *("max_time", "max_cpu_time", "tune_for", "capping", "penalty", "warm_start", "sampler"),
    *("n_trials", "storage", "constraints", "trade_off", "fidelity"),
    *("groups", "features", "portfolio"),
)
_NOTHING_KEEPS_LIMITS = 3  # The exit status.


def run(arguments: Namespace) -> int:
    scenarios, allowed = _scenarios(arguments)
    workers = arguments.workers or (allowed if arguments.scheduler is None else None)
    check_workers(workers, arguments.scheduler)
    storage = open_storage(scenarios[0].settings.storage)
    announce(scenarios)
    if workers == 1 and not arguments.workers:
        errors.print("One run at a time, as in its tuner; --workers allows more.")
    options = RunOptions(arguments.output, workers, arguments.scheduler, arguments.started, storage)
    return show(run_study(scenarios, options, arguments.finish), arguments, arguments.output)


def show(results: Results, arguments: Namespace, output: Path) -> int:
    """Print a study's results as the arguments ask, and return the exit status."""
    linked = results.store.link_from_here()
    warn_if_untracked(results)
    if arguments.json:
        print(json.dumps(study_as_json(results)))
    else:
        print_results(results, results.scenarios[0], output, arguments.data_dir, linked)
    words = {each.recommendation.word for each in results.searches}
    return _NOTHING_KEEPS_LIMITS if words == {"nearest miss"} else 0


def _scenarios(arguments: Namespace) -> tuple[list[Scenario], int | None]:
    """Return the study's scenarios, and the number of workers if its file sets one."""
    solvers = arguments.solvers or [""]
    if (
        not arguments.study
        and len(solvers) > 1
        and solvers[-1] not in SOLVERS
        and is_study(solvers[-1])
    ):
        arguments.study = solvers.pop()  # As in `--solver dpso orlib`.
    arguments.evaluations = Budget(arguments.evaluations).evaluations
    arguments.fidelity = arguments.fidelity and fidelity_in(arguments.fidelity)
    given: dict[str, Any] = {name: getattr(arguments, name) for name in _OVERRIDES}
    given = {name: value for name, value in given.items() if value is not None}
    features = feature_source(arguments.features) if arguments.features else None
    if path := find_scenario_file(arguments.study, arguments.irace_flags, given):
        if arguments.timeout or arguments.set:
            raise InputError(ONLY_OWN)
        for flag, is_given in (("--fidelity", arguments.fidelity), ("--group", arguments.groups)):
            if is_given:
                raise InputError(
                    f"{flag} is for a study file, and not for another tuner's scenario"
                )
        scenario, workers = read_scenario(path, given, arguments.instances, arguments.irace_flags)
        return ready_to_search([scenario], features=features), workers
    given = NO_FILE.validate(Settings, given, FORMAT_VERSION).model_dump(exclude_unset=True)
    settings, document = Settings(), NO_FILE
    if arguments.study is not None or not (arguments.instances or arguments.groups):
        settings, document = read_settings(arguments.study or "quickstart")
    if arguments.solvers and not settings.solver:
        given["solvers"] = [find_solver(name).name for name in arguments.solvers]
    settings = overridden(settings.model_copy(update=given), arguments.timeout, arguments.set)
    finder = Finder(arguments.data_dir, arguments.download, settings.problem)
    scenarios = make_scenarios(settings, finder, document, arguments.instances, arguments.groups)
    if settings.features and not features:
        with document.at("features"):
            features = feature_source(settings.features, document.folder)
    if arguments.sampler:  # It is looked for from here.
        document = NO_FILE
    return ready_to_search(scenarios, document, features=features), None
