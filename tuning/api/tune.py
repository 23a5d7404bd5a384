"""`tune`: a study from Python."""

import os
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import optuna
from optuna.samplers import BaseSampler

from swarmtune.algorithms.errors import InputError, RunError, log, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.api.tuned import Tuned, leave_if_only_read, reported, tuned_of
from swarmtune.tuning.execution.cluster.connecting import Scheduler, address_of
from swarmtune.tuning.execution.runner import check_workers
from swarmtune.tuning.instances.features.sources import feature_source
from swarmtune.tuning.lifecycle.attempt import RunOptions, UnknownParameterError
from swarmtune.tuning.lifecycle.probing import with_suggested_space
from swarmtune.tuning.lifecycle.running import run_study
from swarmtune.tuning.report.announcing import announce
from swarmtune.tuning.report.fidelity import on_fidelity
from swarmtune.tuning.report.optuna_storage import open_storage
from swarmtune.tuning.report.wording import footnote, sentence
from swarmtune.tuning.scenario.inputs.optuna_keywords import in_our_terms
from swarmtune.tuning.scenario.inputs.python_call import (
    SOLVER_KEYS,
    scenarios_of_call,
    takes_trial,
    with_groups,
)
from swarmtune.tuning.scenario.searching import ready_to_search, unbind
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.search.optuna_source import started_from, valued_trials
from swarmtune.tuning.space.declaring import FORBIDDEN
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.masking import masking_errors

_NAMED = ("defaults", "direction", FORBIDDEN, "workers", "scheduler", "output", "finish")
_KEYWORDS = sorted(
    {*Settings.model_fields, *SOLVER_KEYS, *_NAMED} - {"format_version", "solver", "solvers"}
)
_MOST_STARTS = 10  # Of a search whose objective keeps asking for further parameters.


@masking_errors()
def tune(
    solver: Callable[..., Any] | str,
    parameters: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    instances: Any = None,
    *,
    unseen: Any = None,
    groups: Mapping[str, Any] | None = None,
    features: Any = None,
    defaults: Mapping[str, Any] | None = None,
    forbidden: Iterable[str] = (),
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    output: str | os.PathLike[str] = "mlruns",
    finish: bool = False,
    **settings: Any,
) -> Tuned:
    """Search for a solver's best parameters, and test them against its defaults.

    The same call again resumes.

    Args:
        solver: A built-in solver's name, or a function `solver(parameters, instance, seed)` that
            returns a cost. With `tune_for="time"` it returns nothing, to be timed, or a dictionary
            with its `answer`, its `time`, or both. With `tune_for="anytime"` it returns one with
            its `cost` and its `progress`: pairs of effort and cost, up to the `horizon`.
            Without `parameters`, it is an objective as Optuna takes it, `objective(trial)`, or
            `objective(trial, instance, seed)`, and its `suggest_*` calls give the space.
        parameters: Maps each name to a range such as `(0.1, 10.0)`, a list of any choices, or a
            table such as `{"low": 1, "high": 99, "log": True, "default": 10}`, or one of Optuna's
            distributions. For a function, it may also be a `ConfigurationSpace`, or the path of a
            PCS, JSON or YAML file.
        instances: A list of anything, or a dictionary by name. For a built-in solver, they are
            files, names or `Objective`s.
        unseen: The instances that only the test sees. By default a third is drawn.
        groups: In place of `instances`, those of each kind by its name. A kind gets parameters of
            its own where fresh runs show that this pays.
        features: A function of an instance that gives a dictionary of numbers; a dictionary, a data
            frame or a CSV file of those by instance; or "auto". A selector is learned from them.
        defaults: The values to beat, by name.
        forbidden: Expressions for the combinations that must not run.
        workers: How many runs go at once.
        scheduler: A Dask scheduler's address or a `Client`, to run on that cluster.
        output: The folder for the ledger, the report and MLflow.
        finish: End the search where it was interrupted, and test the best so far.
        **settings: A study file's keys, such as `max_runs`, `seed`, `maximise` and `timeout`.
            `sampler` and `storage` may also be Optuna's own, and `warm_start` an `optuna.Study`.
            `constraints`, `trade_off`, `fidelity` and `portfolio` are among them.
            `direction`, `study_name` and `n_jobs` mean what they do in Optuna.

    Raises:
        InputError: An argument is wrong, or the solver fails from the start.
        RunError: The study could not go on. Its finished runs are kept.
    """
    started = time.monotonic()
    leave_if_only_read("tune")
    if scheduler is not None:
        address_of(scheduler)
    settings = in_our_terms(settings | {"workers": workers})
    workers = settings.pop("workers")
    _check_keywords(settings)
    instances = with_groups(instances, groups)
    check_workers(workers, scheduler)
    sampler = settings.pop("sampler") if isinstance(settings.get("sampler"), BaseSampler) else None
    storage, earlier = settings.pop("storage", None), None
    if isinstance(settings.get("warm_start"), optuna.Study):
        earlier = settings.pop("warm_start")
        if unseen is None and instances is not None and valued_trials(earlier):
            log.warning(
                "warm_start may have met every instance, so none is unseen unless you list it"
            )
            unseen = []
    source = None if features is None else feature_source(features)
    settings["features"] = source and source.name
    given, choices = scenarios_of_call(
        solver, parameters, instances, unseen, forbidden, settings, defaults
    )
    options = RunOptions(typed_path(output), workers, scheduler, started, open_storage(storage))
    suggests = takes_trial(solver, parameters)

    def attempt() -> Tuned:
        scenarios, own = given, choices
        if suggests:
            suggested, own = with_suggested_space(given[0], options)
            scenarios = [suggested]
        scenarios, warm_start = ready_to_search(scenarios, sampler=sampler, features=source), None
        if earlier:
            started = [started_from(each, earlier, own) for each in scenarios]
            scenarios, warm_start = [each for each, _ in started], started[0][1]
        announce(scenarios)
        results = reported(run_study(scenarios, options, finish, warm_start))
        return tuned_of(results, options, own, source)

    result = _until_space_is_whole(attempt)
    if sampler:
        unbind(sampler)
    if suggests:  # A script that has come from Optuna may read only `optuna_study`.
        outcome = result._outcome
        lines = (
            sentence(outcome),
            footnote(outcome),
            *on_fidelity(outcome),
            f"Report: {result.report}",
        )
        errors.print(*lines, sep="\n", soft_wrap=True)
    return result


def _until_space_is_whole(attempt: Callable[[], Tuned]) -> Tuned:
    """Start a study again whenever its objective asks for a parameter that it has not shown."""
    for tries_left in reversed(range(_MOST_STARTS)):
        try:
            return attempt()
        except UnknownParameterError as error:
            reason = str(error)
        if tries_left:
            log.warning(f"{reason}. The search starts again with that in its space.")
    raise RunError(f"{reason}. Its parameters must follow from earlier ones")


def _check_keywords(settings: Mapping[str, Any]) -> None:
    for key in settings:
        if key == "solvers":
            raise InputError(f"{key} is for study files, since tune returns one configuration")
        if key not in _KEYWORDS:
            raise InputError(unknown("argument", key, _KEYWORDS))
