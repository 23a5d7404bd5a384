"""`tune`: a study from Python."""

import inspect
import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

import optuna
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage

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
from swarmtune.tuning.report.optuna_storage import open_storage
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
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.masking import masking_errors

# The keywords that `Settings` or a solver's `Spec` checks. The others are read by `tune` itself.
_SETTINGS = {*Settings.model_fields, *SOLVER_KEYS} - {
    *("format_version", "solver", "solvers", "parameters"),
    *("instances", "unseen", "groups", "features"),
}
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
    name: str | None = None,
    description: str | None = None,
    tune_for: str | None = None,
    maximise: bool | None = None,
    constraints: str | Sequence[str] | None = None,
    trade_off: str | None = None,
    fidelity: Mapping[str, Any] | None = None,
    portfolio: int | None = None,
    aggregate: Literal["mean", "rank"] | None = None,
    penalty: float | None = None,
    best_known: Mapping[str, Any] | None = None,
    max_runs: int | None = None,
    n_trials: int | None = None,
    max_time: float | str | None = None,
    max_cpu_time: float | str | None = None,
    test_runs: int | None = None,
    seed: int | None = None,
    sampler: str | BaseSampler | None = None,
    batch_size: int | None = None,
    capping: bool | None = None,
    simplify: bool | None = None,
    ablation: bool | None = None,
    starts: Sequence[Mapping[str, Any]] | Mapping[str, Any] | None = None,
    warm_start: str | os.PathLike[str] | optuna.Study | None = None,
    timeout: float | None = None,
    memory_limit: float | str | None = None,
    retries: int | None = None,
    deterministic: bool | None = None,
    horizon: float | None = None,
    answer_tolerance: float | None = None,
    reuse_process: bool | None = None,
    unpack: bool | None = None,
    files: Sequence[str | os.PathLike[str]] | None = None,
    ignore_files: Sequence[str] | None = None,
    keep_output: str | os.PathLike[str] | None = None,
    evaluations: int | str | None = None,
    problem: str | None = None,
    space: Literal["published", "extended"] | None = None,
    storage: str | os.PathLike[str] | BaseStorage | None = None,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    output: str | os.PathLike[str] = "mlruns",
    finish: bool = False,
    **as_in_optuna: Any,
) -> Tuned:
    """Search for a solver's best parameters, and test them against its defaults.

    The same call again resumes. A keyword that is None has the default that its line gives.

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
            files, names or `Objective` objects.
        unseen: The instances that only the test sees. By default a third is drawn.
        groups: In place of `instances`, those of each kind by its name. A kind gets parameters of
            its own where fresh runs show that this pays.
        features: A function of an instance that gives a dictionary of numbers; a dictionary, a data
            frame or a CSV file of those by instance; or "auto". A selector is learned from them.
        defaults: The values to beat, by name.
        forbidden: Expressions for the combinations that must not run.
        name: Of the results' folder and the MLflow experiment. By default, the solver's.
        description: A remark on the study.
        tune_for: "cost" (the default), "time" or "anytime".
        maximise: A higher cost is better.
        constraints: Limits that the result must keep, such as "mean(memory) <= 50".
        trade_off: The output against which to find the front of cost, such as "cpu_seconds".
        fidelity: A parameter's cheap and full value, as in `{"iterations": [300, 6000]}`.
        portfolio: How many configurations to find, to run side by side.
        aggregate: Go by the "mean" run (the default), or by the usual one, with "rank".
        penalty: For time, how many time-outs an unsolved run counts as: 10.
        best_known: The best-known cost of each instance, by its name.
        max_runs: The runs of the search and its confirmation: 1,000. The test comes on top.
        n_trials: The candidates to search, in place of `max_runs`.
        max_time: For the whole call, in seconds or as in "8h".
        max_cpu_time: The solver's time in the search and its confirmation.
        test_runs: The test's seeds for each instance. By default they follow from `max_runs`.
        seed: Of the runs, the sampler and the draw of the unseen instances: 0.
        sampler: "surrogate" (the default), "tpe", "cmaes", "random", or any of Optuna's samplers.
        batch_size: The candidates that race together: 8. Raise it for many cores.
        capping: For time, end the runs that have fallen behind. It is on by default.
        simplify: Put the winner's needless changes back. It is on by default.
        ablation: Make further runs around the winner. By default only a built-in solver does.
        starts: The first candidates, each a dictionary of values.
        warm_start: An earlier study to build on: its name, its folder, or an `optuna.Study`.
        timeout: Seconds by the clock for one run.
        memory_limit: For one run, in megabytes or as in "4GB".
        retries: How often a run that crashes is tried again.
        deterministic: The seed changes no run, so one on each instance is enough.
        horizon: For anytime quality, the effort up to which progress counts.
        answer_tolerance: For time, the relative difference within which answers agree.
        reuse_process: One process may serve many runs. By default each has its own.
        unpack: The solver gets a plain copy of a packed file.
        files: Further files of the solver, whose edit starts a new attempt.
        ignore_files: Patterns of files that runs may share, and that change no result.
        keep_output: A folder for each run's output.
        evaluations: A built-in solver's budget for one run, such as 50_000.
        problem: The built-in problem that the files hold, where that is ambiguous.
        space: "published" leaves a built-in solver's extensions off.
        storage: An Optuna storage or its URL, which gets a copy of the search.
        workers: How many runs go at once. By default, one for each core.
        scheduler: A Dask scheduler's address or a `Client`, to run on that cluster.
        output: The folder for the ledger, the report and MLflow.
        finish: End the search where it was interrupted, and test the best so far.
        **as_in_optuna: `direction`, `study_name` and `n_jobs` mean what they do there.

    Raises:
        InputError: An argument is wrong, or the solver fails from the start.
        RunError: The study could not go on. Its finished runs are kept.
    """
    passed = dict(locals())
    started = time.monotonic()
    leave_if_only_read("tune")
    if scheduler is not None:
        address_of(scheduler)
    settings = {key: passed[key] for key in passed if key in _SETTINGS and passed[key] is not None}
    settings = in_our_terms(settings | as_in_optuna | {"workers": workers})
    workers = settings.pop("workers")
    _check_keywords(settings)
    instances = with_groups(instances, groups)
    check_workers(workers, scheduler)
    own_sampler = settings.pop("sampler") if isinstance(sampler, BaseSampler) else None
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
        scenarios = ready_to_search(scenarios, sampler=own_sampler, features=source)
        warm_start = None
        if earlier:
            started = [started_from(each, earlier, own) for each in scenarios]
            scenarios, warm_start = [each for each, _ in started], started[0][1]
        announce(scenarios)
        results = reported(run_study(scenarios, options, finish, warm_start))
        return tuned_of(results, options, own, source)

    result = _until_space_is_whole(attempt)
    if own_sampler:
        unbind(own_sampler)
    if suggests:  # A script that has come from Optuna may read only `optuna_study`.
        errors.print(f"{result._study._overview}\nReport: {result.report}", soft_wrap=True)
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
        if key not in _SETTINGS:
            known = [*inspect.signature(tune).parameters, "direction"]
            raise InputError(unknown("argument", key, known, "help(swarmtune.tune) lists them"))
