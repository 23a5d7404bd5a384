"""`swarmtune retest`"""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.cli.replay import ask
from swarmtune.tuning.cli.report import finished_attempt, locate
from swarmtune.tuning.cli.study import show
from swarmtune.tuning.execution.runner import check_workers
from swarmtune.tuning.instances.features.sources import feature_source
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.contents import read_ledger
from swarmtune.tuning.lifecycle.attempt import RunOptions
from swarmtune.tuning.lifecycle.restoring import AtHand
from swarmtune.tuning.lifecycle.retest import Request, run_retest
from swarmtune.tuning.scenario.inputs.other_tuners import read_scenario, tuner_of
from swarmtune.tuning.scenario.inputs.study_file import is_study, make_scenarios, read_settings
from swarmtune.tuning.scenario.own import declared_targets
from swarmtune.tuning.scenario.portfolios import Listing
from swarmtune.tuning.targets.replay import replayer_of
from swarmtune.tuning.targets.target import Target


class _SetUp(NamedTuple):
    """What a study file or a scenario declares."""

    targets: Sequence[Target] = ()
    instances: Sequence[Instance] = ()
    problem: str | None = None
    workers: int | None = None  # The most that it allows.


def run(arguments: Namespace) -> int:
    check_workers(arguments.workers, arguments.scheduler)
    place = locate(arguments.study, arguments.output)
    attempt = finished_attempt(read_ledger(place.folder), place.attempt, arguments.study)
    try:
        set_up = _set_up(arguments)
    except InputError:  # A file may be whole only with the study's flags. The ledger stands in.
        set_up = _SetUp()
    confirm = partial(ask, is_allowed=arguments.yes)
    at_hand = AtHand(
        confirm, set_up.targets, set_up.instances, arguments.data_dir, arguments.download
    )
    finder = Finder(arguments.data_dir, arguments.download, arguments.problem or set_up.problem)
    request = Request(arguments.solvers or (), arguments.test_runs)
    listing = Listing(arguments.instances or [], arguments.groups or {}, is_from_flags=True)

    def find(target: Target) -> list[Instance]:
        return listing.found(lambda items: replayer_of(target).find(items, finder))

    if listing.every:
        features = feature_source(arguments.features) if arguments.features else None
        request = replace(request, instances=find, features=features)
    workers = arguments.workers or (set_up.workers if arguments.scheduler is None else None)
    options = RunOptions(place.output, workers, arguments.scheduler, arguments.started)
    results = run_retest(place._replace(attempt=attempt), request, at_hand, options)
    return show(results, arguments, place.output)


def _set_up(arguments: Namespace) -> _SetUp:
    """Read the study's file, if the user has named one."""
    path = typed_path(arguments.study)
    if not is_study(arguments.study) or path.suffix.lower() == ".json":
        return _SetUp()
    if tuner_of(path):
        scenario, workers = read_scenario(path, {}, None, {})
        readings = [scenario, scenario.fallback.scenario] if scenario.fallback else [scenario]
        return _SetUp([each.target for each in readings], workers=workers)
    settings, document = read_settings(arguments.study)
    if settings.solver:
        return _SetUp(declared_targets(settings, document))
    finder = Finder(arguments.data_dir, arguments.download, settings.problem)
    instances = make_scenarios(settings, finder, document)[0].instances
    return _SetUp(instances=instances, problem=settings.problem)
