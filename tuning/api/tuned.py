"""The result of `tune`, and what can be done with it."""

import os
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import optuna
from optuna.samplers import BaseSampler

from swarmtune.algorithms.errors import InputError, RunError, log
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.api.selecting import selected
from swarmtune.tuning.api.study import Study
from swarmtune.tuning.comparison.outcome import SearchOutcome, full_budget
from swarmtune.tuning.execution.cluster.connecting import Scheduler, address_of
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.features.sources import FeatureSource, feature_source
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.contents import Place, study_folder
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.lifecycle.attempt import RunOptions
from swarmtune.tuning.lifecycle.replay import replay
from swarmtune.tuning.lifecycle.restoring import AtHand
from swarmtune.tuning.lifecycle.results import Results
from swarmtune.tuning.lifecycle.retest import Request, run_retest
from swarmtune.tuning.processes.code.loading import LOADING
from swarmtune.tuning.processes.shipping.packaged import Choices, with_choices
from swarmtune.tuning.report.advice import simpler_form
from swarmtune.tuning.report.caveats import on_answers, on_attempts, on_failures, on_retests
from swarmtune.tuning.report.exports import export_of
from swarmtune.tuning.report.fidelity import on_fidelity
from swarmtune.tuning.report.front import on_front
from swarmtune.tuning.report.optuna_view import settled_study
from swarmtune.tuning.report.portfolio import members_lines, on_portfolio, selector_in_words
from swarmtune.tuning.report.usage import Calls
from swarmtune.tuning.report.wording import footnote, sentence
from swarmtune.tuning.scenario.inputs.exported import read_export
from swarmtune.tuning.scenario.inputs.python_call import (
    further_instances,
    with_groups,
)
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import FORMAT_VERSION, Settings
from swarmtune.tuning.search.sampling.ranked import RankedSampler
from swarmtune.tuning.targets.replay import replayer_of
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.labels import plain
from swarmtune.tuning.text.masking import masking_errors

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Tuned:
    """The result of `tune`.

    Attributes:
        parameters: What to use: the candidate if it is proved or likely better, or the defaults.
        candidate: The search's winner, which was tested against the defaults.
        defaults: The parameters that it was tested against.
        recommendation: "proved better", "likely better" or "keep the defaults"; or "nearest miss",
            if neither side keeps the `constraints`.
        verdict: What the test has proved: "better", "worse" or "no clear difference".
        p_value: That of the test.
        report: The path of the report.
        export: The path of the exported configuration.
        speed_up: The candidate's, where time is the measure.
    """

    parameters: dict[str, Any]
    candidate: dict[str, Any]
    defaults: dict[str, Any]
    recommendation: str
    verdict: str
    p_value: float
    report: Path
    export: Path
    speed_up: float | None  # Of the candidate, where time is the measure.
    _evidence: str = field(repr=False)
    _scenario: Scenario = field(repr=False)
    _runner: Runner = field(repr=False)
    _study: Study = field(repr=False, compare=False)
    _outcome: SearchOutcome = field(repr=False, compare=False)
    _sampler: BaseSampler | None = field(repr=False, compare=False)
    _choices: Choices = field(repr=False, compare=False)
    _options: RunOptions = field(repr=False, compare=False)
    _features: FeatureSource | None = field(repr=False, compare=False)
    _optuna_name: str | None = field(repr=False, compare=False)  # In the user's storage.
    # By their fingerprints. A study's results share these, since a retest of any may add some.
    _instances: dict[str, Instance] = field(repr=False, compare=False)

    @cached_property
    def optuna_study(self) -> optuna.Study:
        """Return the search as an Optuna study, whose `best_params` are the `candidate`.

        It is the one in `storage`, unless that could not be written or could not hold its choices.
        """
        objects = [each for own in self._choices.values() for each in own.values()]
        if self._optuna_name and self._options.storage and all(each is None for each in objects):
            return optuna.load_study(
                study_name=self._optuna_name, storage=self._options.storage, sampler=self._sampler
            )
        decoded = partial(with_choices, choices=self._choices)
        return settled_study(self._outcome, self._sampler, decoded=decoded)

    @property
    def portfolio(self) -> list[dict[str, Any]]:
        """Return the configurations to run side by side, or those of its groups or selector."""
        members = [each.parameters for each in self._export.members] or [self._export.parameters]
        return [with_choices(each, self._choices) for each in members]

    def parameters_for(
        self,
        *,
        group: str | None = None,
        features: Any = None,
        instance: Any = None,
    ) -> dict[str, Any]:
        """Return what to use on a new instance.

        Args:
            group: The name of its kind, where the study had `groups`.
            features: Its features, where the study had `features`.
            instance: The instance itself, as `tune` takes it. Any `features` are then their source.

        Raises:
            InputError: The group is unknown, or a feature is missing or is no finite number.
        """
        found = None if instance is None else further_instances([instance], self._scenario)[0]
        values = selected(self._export, group, features, found, self._features)
        return with_choices(values, self._choices)

    @cached_property
    def _export(self) -> Export:
        return export_of(self._outcome)

    @property
    def runs(self) -> "DataFrame":
        """Return a row for each run, with a column for each parameter and further number."""
        return self._study.runs

    @property
    def trials(self) -> "DataFrame":
        """Return a row for each candidate of the search, with the means of its runs."""
        return self._study.trials

    @property
    def front(self) -> "DataFrame":
        """Return a row for each point of the `trade_off`, with its figures and its `export`."""
        return self._study.front

    def _repr_html_(self) -> str | None:
        return self._study._repr_html_()

    def __str__(self) -> str:
        return f"{self._study._overview}\n\n{self._evidence}\nReport: {self.report}"

    def replay(self, export: str | os.PathLike[str] | None = None) -> None:
        """Run the test runs of its export again, or those of the `export` of a point of its front.

        Raises:
            RunError: A cost differs or, for times that a clock took, the speed-up does not hold.
        """
        read = read_export(typed_path(export or self.export))
        target, instances = self._scenario.target, dict(self._instances)
        # A retest in another process may have added some.
        added = [each for each in read.instances if each.fingerprint not in instances]
        if added:
            found = replayer_of(target).instances(
                read.model_copy(update={"instances": added}), [], False
            )
            instances |= {each.fingerprint: own for each, own in zip(added, found, strict=True)}
        tested = [instances[each.fingerprint] for each in read.instances]
        outcome = replay(read, target, tested, self._runner)
        if outcome.differences:
            raise RunError("\n".join(["the replay failed", *outcome.differences, *outcome.changes]))

    @masking_errors()
    def retest(
        self,
        *,
        test_runs: int | None = None,
        instances: Any = None,
        groups: Mapping[str, Any] | None = None,
        features: Any = None,
        workers: int | None = None,
        scheduler: Scheduler | None = None,
    ) -> "Tuned":
        """Test the same candidate again, and return the result of all the test's runs so far.

        Each retest has a smaller share of the level, so trying again keeps the error rate. It goes
        on from the study's latest retest, whichever of the study's results it is called on. Without
        `test_runs` or `instances`, it doubles the test.

        Args:
            test_runs: The seeds on each instance, with those that it has had.
            instances: Further instances, in any form that `tune` takes. They join the unseen ones.
            groups: In place of those, further instances for each of the study's groups.
            features: Those of the further instances, if the study's own source lacks them.
            workers: How many runs go at once, if not as many as in the study.
            scheduler: A Dask scheduler's address or a `Client`, if not that of the study.

        Raises:
            InputError: An argument is wrong, more runs could tell nothing, or the solver or an
                instance has changed.
            RunError: The retest could not go on. The same call again resumes it.
        """
        leave_if_only_read("retest")
        options = replace(self._options, started=time.monotonic())
        if workers is not None or scheduler is not None:
            options = replace(options, workers=workers, scheduler=scheduler)
        if scheduler is not None:
            address_of(scheduler)
        checked = NO_FILE.validate(Settings, {"test_runs": plain(test_runs)}, FORMAT_VERSION)
        request, given = Request(test_runs=checked.test_runs), []
        source = self._features if features is None else feature_source(features)
        if (instances := with_groups(instances, groups)) is not None:
            given = further_instances(instances, self._scenario)
            request = replace(request, instances=lambda target: given, features=source)
        study, known = self._outcome.study, [*given, *self._instances.values()]
        place = Place(study_folder(options.output, study.name), study.fingerprint, options.output)
        at_hand = AtHand(_refuse_stored_code, [self._scenario.target], known)
        results = reported(run_retest(place, request, at_hand, options))
        scenario = replace(self._scenario, unseen=results.scenarios[0].unseen)
        tuned = tuned_of(replace(results, scenarios=[scenario]), options, self._choices, source)
        self._instances.update(tuned._instances)
        return replace(tuned, _sampler=self._sampler, _instances=self._instances)


def _refuse_stored_code(preview: list[str]) -> None:
    raise InputError("an earlier retest added objectives; give them among the instances again")


def tuned_of(
    results: Results, options: RunOptions, choices: Choices, features: FeatureSource | None
) -> Tuned:
    (outcome,) = full_budget(results.searches)
    used = results.samplers.get(outcome.label)
    return Tuned(
        parameters=with_choices(outcome.recommended.parameters, choices),
        candidate=with_choices(outcome.record.challenger.parameters, choices),
        defaults=with_choices(outcome.record.baseline.parameters, choices),
        recommendation=outcome.recommendation.word,
        verdict=outcome.verdict.word,
        p_value=outcome.verdict.p_value,
        report=results.report,
        export=results.export(outcome),
        speed_up=outcome.verdict.speed_up.ratio if outcome.verdict.speed_up else None,
        _evidence="\n".join(filter(None, _evidence(outcome, results, choices))),
        _scenario=results.scenarios[-1],
        _runner=Runner(options.workers, scheduler=options.scheduler),
        _study=Study(results.folder, results.outcomes, Calls(choices)),
        _outcome=outcome,
        _sampler=used.inner if isinstance(used, RankedSampler) else used,
        _choices=choices,
        _features=features,
        _options=replace(options, output=options.output.absolute()),  # The caller may move.
        _optuna_name=results.optuna_names.get(outcome.label),
        _instances={each.fingerprint: each for each in results.scenarios[0].instances},
    )


def _evidence(outcome: SearchOutcome, results: Results, choices: Choices) -> Iterator[str]:
    """Yield the lines that follow the overview of a printed result."""
    if portfolio := results.portfolios.get(outcome.label):
        yield from (*on_portfolio(portfolio), *selector_in_words(portfolio))
        yield from (*members_lines(portfolio), "One configuration for all instances:")
    yield sentence(outcome)
    if outcome.changes and not outcome.takes_candidate:
        yield f"The candidate was: {with_choices(outcome.record.challenger.parameters, choices)}"
    yield footnote(outcome)
    yield from (*on_retests([outcome]), *on_attempts(outcome.study), *on_answers(outcome))
    yield from on_failures(outcome.study, outcome.presentation)
    yield from (*on_fidelity(outcome), *on_front(results.points[outcome.target.name]))
    if simpler := simpler_form(outcome):
        yield " ".join([simpler.text, *simpler.lines])


def leave_if_only_read(function: str) -> None:
    """End a script that is being loaded only for a name that it defines."""
    if os.environ.get(LOADING):
        sys.exit(f"it calls {function} before that name is defined")


def reported(results: Results) -> Results:
    """Link MLflow's store from the current folder, and warn if it lacks something."""
    results.store.link_from_here()
    if failure := results.tracker.failure:
        log.warning(f"MLflow lacks some of this study: {failure}. The same call again catches up.")
    return results
