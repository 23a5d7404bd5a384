"""`swarmtune retest`"""

import contextlib
from argparse import Namespace
from dataclasses import replace
from functools import partial

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.cli.replay import ask
from swarmtune.tuning.cli.report import finished_attempt, locate
from swarmtune.tuning.cli.study import show
from swarmtune.tuning.execution.runner import check_workers
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.ledger.contents import read_ledger
from swarmtune.tuning.lifecycle.attempt import RunOptions
from swarmtune.tuning.lifecycle.restoring import AtHand
from swarmtune.tuning.lifecycle.retest import Request, run_retest
from swarmtune.tuning.scenario.inputs.other_tuners import read_scenario, tuner_of
from swarmtune.tuning.scenario.inputs.study_file import is_study, make_scenarios, read_settings
from swarmtune.tuning.scenario.own import declared_targets
from swarmtune.tuning.targets.replay import replayer_of


def run(arguments: Namespace) -> None:
    check_workers(arguments.workers, arguments.scheduler)
    finder = Finder(arguments.data_dir, arguments.download, arguments.problem)
    place = locate(arguments.study, arguments.output)
    attempt = finished_attempt(read_ledger(place.folder), place.attempt, arguments.study)
    request = Request(arguments.solvers or (), arguments.test_runs)
    if items := arguments.instances:
        request = replace(request, instances=lambda target: replayer_of(target).find(items, finder))
    at_hand, allowed = _at_hand(arguments)
    workers = arguments.workers or (allowed if arguments.scheduler is None else None)
    options = RunOptions(place.output, workers, arguments.scheduler, arguments.started)
    results = run_retest(place._replace(attempt=attempt), request, at_hand, options)
    show(results, arguments, place.output)


def _at_hand(arguments: Namespace) -> tuple[AtHand, int | None]:
    """Return what a named study file declares, and the number of workers if it sets one."""
    confirm, study = partial(ask, is_allowed=arguments.yes), arguments.study
    at_hand = AtHand(confirm, data_dirs=arguments.data_dir, download=arguments.download)
    if not is_study(study) or typed_path(study).suffix.lower() == ".json":
        return at_hand, None
    # The file may be whole only with the flags that the study had. The ledger then stands in.
    with contextlib.suppress(InputError):
        if tuner_of(typed_path(study)):
            scenario, workers = read_scenario(typed_path(study), {}, None, {})
            readings = [scenario, scenario.fallback.scenario] if scenario.fallback else [scenario]
            return replace(at_hand, targets=[each.target for each in readings]), workers
        settings, document = read_settings(study)
        if settings.solver:
            return replace(at_hand, targets=declared_targets(settings, document)), None
        finder = Finder(arguments.data_dir, arguments.download, settings.problem)
        instances = make_scenarios(settings, finder, document)[0].instances
        return replace(at_hand, instances=instances), None
    return at_hand, None
