"""`tune`: a study from Python."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import optuna
from optuna.samplers import BaseSampler

from swarmtune.algorithms.errors import InputError, RunError, log, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.api.study import Study
from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.execution.cluster.connecting import Scheduler, address_of
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.lifecycle.attempt import RunOptions
from swarmtune.tuning.lifecycle.replay import replay
from swarmtune.tuning.lifecycle.results import Results
from swarmtune.tuning.lifecycle.running import run_study
from swarmtune.tuning.processes.code.loading import LOADING
from swarmtune.tuning.processes.shipping.packaged import Choices, with_choices
from swarmtune.tuning.report.advice import advice_on
from swarmtune.tuning.report.announcing import announce
from swarmtune.tuning.report.caveats import on_answers
from swarmtune.tuning.report.optuna_view import settled_study
from swarmtune.tuning.report.wording import footnote, sentence
from swarmtune.tuning.scenario.inputs.exported import read_export
from swarmtune.tuning.scenario.inputs.python_call import (
    function_scenario,
    name_of,
    objective_scenarios,
)
from swarmtune.tuning.scenario.inputs.spaces.reading import import_space, is_importable
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.searching import ready_to_search
from swarmtune.tuning.scenario.settings import FORMAT_VERSION, Settings
from swarmtune.tuning.scenario.starts import with_starts
from swarmtune.tuning.search.sampling.ranked import RankedSampler
from swarmtune.tuning.space.declaring import FORBIDDEN, forbidden_in
from swarmtune.tuning.space.from_python import declarations_of, plain, with_labels
from swarmtune.tuning.targets.own.spec import AROUND_RUNS, Spec
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.masking import masking_errors

if TYPE_CHECKING:
    from pandas import DataFrame


OF_THE_SOLVER = [key for key in Spec.declarable() if key not in AROUND_RUNS] + ["reuse_process"]
_KEYWORDS = sorted(
    {*Settings.model_fields, *OF_THE_SOLVER, FORBIDDEN, "workers", "scheduler", "output", "finish"}
    - {"format_version", "solver", "solvers", "trade_off"}
)


@dataclass(frozen=True)
class Tuned:
    """`parameters` are the `candidate` if the verdict is "better", and otherwise the defaults."""

    parameters: dict[str, Any]
    candidate: dict[str, Any]
    verdict: str
    p_value: float
    report: Path
    export: Path
    speed_up: float | None  # Of the candidate, where time is the measure.
    _sentence: str = field(repr=False)
    _scenario: Scenario = field(repr=False)
    _runner: Runner = field(repr=False)
    _study: Study = field(repr=False, compare=False)
    _outcome: SearchOutcome = field(repr=False, compare=False)
    _sampler: BaseSampler | None = field(repr=False, compare=False)
    _choices: Choices = field(repr=False, compare=False)

    @cached_property
    def optuna_study(self) -> optuna.Study:
        """Return the search as an Optuna study in memory. Its `best_params` are the `candidate`."""
        decoded = partial(with_choices, choices=self._choices)
        return settled_study(self._outcome, self._sampler, decoded=decoded)

    @property
    def runs(self) -> "DataFrame":
        return self._study.runs

    @property
    def trials(self) -> "DataFrame":
        return self._study.trials

    def _repr_html_(self) -> str | None:
        return self._study._repr_html_()

    def __str__(self) -> str:
        return f"{self._sentence}\nParameters: {self.parameters}\nReport: {self.report}"

    def replay(self) -> None:
        """Run the export's test runs again. Raises `RunError` unless every cost is the same,
        or, for times that a clock took, unless the speed-up holds.
        """
        export, instances = (
            read_export(self.export),
            {instance.name: instance for instance in self._scenario.instances},
        )
        tested = [instances[each.name] for each in export.instances]
        outcome = replay(export, self._scenario.target, tested, self._runner)
        if outcome.differences:
            raise RunError("\n".join(["the replay failed", *outcome.differences, *outcome.changes]))


@masking_errors()
def tune(
    solver: Callable[[Any, Any, int], float] | str,
    parameters: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    instances: Any = None,
    *,
    unseen: Any = None,
    forbidden: Iterable[str] = (),
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    output: str | os.PathLike[str] = "mlruns",
    finish: bool = False,
    **settings: Any,
) -> Tuned:
    """Tune a function `solver(parameters, instance, seed)` that gives a cost, or a built-in one.

    `parameters` maps each name to a range such as `(0.1, 10.0)`, a list of any choices, or a table
    such as `{"low": 1, "high": 99, "log": True, "default": 10}`. For a function, it may also be a
    `ConfigurationSpace`, or the path of a PCS, JSON or YAML file. `instances` lists anything,
    or is a dictionary by name; for a built-in solver, of files, names or `Objective`s. A third is
    drawn to stay unseen, unless `unseen` lists those. The `settings` are a study file's keys, like
    `max_runs`, `seed`, `maximise` and `timeout`. The same call again resumes; with `finish`, it
    ends the search where it was interrupted, and tests the best so far. With a `scheduler`,
    an address or a Dask `Client`, the runs go to that cluster.

    With `tune_for="time"` the function returns nothing, to be timed, or a dictionary with its
    `answer`, its `time`, or both. With `tune_for="anytime"` it returns a
    dictionary with its `cost` and its `progress`, pairs of effort and cost up to the `horizon`.
    """
    started = time.monotonic()
    leave_if_only_read("tune")
    if not (isinstance(solver, str) or callable(solver)):
        raise InputError(f"expected a function or a built-in solver's name, got {solver!r}")
    source, parameters = (parameters, None) if is_importable(parameters) else (None, parameters)
    if source is not None and isinstance(solver, str):
        raise InputError(f"another tuner's space is for a solver of your own, and not for {solver}")
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters must be a dictionary by name, got {repr(parameters)[:60]}")
    if scheduler is not None:
        address_of(scheduler)
    for key in settings.keys() & {"solvers", "trade_off"}:
        raise InputError(f"{key} is for study files, since tune returns one configuration")
    for key in settings.keys() - set(_KEYWORDS):
        raise InputError(unknown("argument", key, _KEYWORDS))
    wishes, choices = declarations_of(parameters or {})
    if rules := plain(forbidden):
        wishes[FORBIDDEN] = rules
    if imported := None if source is None else import_space(source, forbidden_in(wishes)):
        choices = imported.choices
    sampler = settings.pop("sampler") if isinstance(settings.get("sampler"), BaseSampler) else None
    settings = plain(settings | {"starts": with_labels(settings.get("starts"), choices)})
    own = {key: settings.pop(key) for key in OF_THE_SOLVER if key in settings}
    settings = {key: value for key, value in settings.items() if value is not None}
    name = solver if isinstance(solver, str) else name_of(solver)
    study = NO_FILE.validate(
        Settings, {"name": name, "parameters": {name: wishes}} | settings, FORMAT_VERSION
    )
    if isinstance(solver, str):
        for key in own:
            raise InputError(f"{key} is for a solver of your own, and not for {solver}")
        (scenario,) = objective_scenarios(
            study.model_copy(update={"solvers": [solver]}), instances, unseen
        )
    else:
        scenario = function_scenario(solver, choices, name, own, study, instances, unseen, imported)
    scenario = replace(with_starts(scenario, [name]), is_from_python=True)
    scenarios = ready_to_search([scenario], sampler=sampler)
    runner = Runner(workers, scheduler=scheduler)
    announce(scenarios)
    options = RunOptions(typed_path(output), workers, scheduler, started)
    results = reported(run_study(scenarios, options, finish))
    (outcome,) = results.searches
    used = results.samplers.get(outcome.label)
    advice = [
        line for each in advice_on(outcome) for line in (each.text, *map("  {}".format, each.lines))
    ]
    return Tuned(
        parameters=with_choices(outcome.recommended.parameters, choices),
        candidate=with_choices(outcome.record.challenger.parameters, choices),
        verdict=outcome.verdict.word,
        p_value=outcome.verdict.p_value,
        report=results.report,
        export=results.export(outcome),
        speed_up=outcome.verdict.speed_up.ratio if outcome.verdict.speed_up else None,
        _sentence="\n".join([sentence(outcome), footnote(outcome), *on_answers(outcome), *advice]),
        _scenario=results.scenarios[0],
        _runner=runner,
        _study=Study(results.folder, results.outcomes),
        _outcome=outcome,
        _sampler=used.inner if isinstance(used, RankedSampler) else used,
        _choices=choices,
    )


def leave_if_only_read(function: str) -> None:
    """A script may be loaded just for a name that it defines."""
    if os.environ.get(LOADING):
        sys.exit(f"it calls {function} before that name is defined")


def reported(results: Results) -> Results:
    """Link MLflow's store from the current folder, and warn if it lacks something."""
    results.store.link_from_here()
    if failure := results.tracker.failure:
        log.warning(f"MLflow lacks some of this study: {failure}. The same call again catches up.")
    return results
