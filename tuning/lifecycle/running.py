"""A study is a search followed by a comparison, and `compare` is that comparison alone.

Running either again resumes it, since the ledger answers for the runs that it has.
"""

import contextlib
from dataclasses import replace
from pathlib import Path

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.comparison.comparison import compare_with_first
from swarmtune.tuning.ledger.contents import Place, read_ledger
from swarmtune.tuning.ledger.copies import Journal
from swarmtune.tuning.ledger.ledger import Ledger
from swarmtune.tuning.ledger.records import WarmStart
from swarmtune.tuning.lifecycle.attempt import Attempt, RunOptions
from swarmtune.tuning.lifecycle.results import Results, publish
from swarmtune.tuning.lifecycle.smoke_test import Tried
from swarmtune.tuning.lifecycle.stages import search_and_compare
from swarmtune.tuning.report.caveats import on_warm_start
from swarmtune.tuning.report.optuna_view import OptunaLog
from swarmtune.tuning.report.tracking.rows import heading
from swarmtune.tuning.report.tracking.store import Store
from swarmtune.tuning.report.tracking.tracker import Tracker
from swarmtune.tuning.scenario.identity import open_record
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.warm_start import attempt_in, find_earlier, warm_started
from swarmtune.tuning.text.console import errors


def run_study(
    scenarios: list[Scenario],
    options: RunOptions,
    finish: bool = False,
    warm_start: WarmStart | None = None,
) -> Results:
    """Search each scenario, and test its winner. With `finish`, only stored runs are searched.

    `warm_start` says what the scenarios have taken over from a study that has no ledger.
    """
    settings, source = scenarios[0].settings, find_earlier(scenarios[0], options.output)
    with contextlib.ExitStack() as stack:
        attempt = Attempt(settings, options, stack)
        ledger = attempt.ledger
        if finish and not ledger.latest():
            raise InputError(
                f"there is nothing to finish: {options.output} has no runs of {settings.name}"
            )
        tried = attempt.try_out(scenarios)
        scenarios = [each.scenario for each in tried]
        if source:
            scenarios, warm_start = _built_on(source, tried, attempt)
        study = open_record(scenarios)
        if finish and study.fingerprint not in ledger.finished():
            stop = 1 + ledger.starts(study.fingerprint)
            scenarios = [replace(scenario, stop=stop) for scenario in scenarios]
            study = open_record(scenarios)
        if warm_start:
            study.warm_start = warm_start
            errors.print(on_warm_start(study), soft_wrap=not errors.is_terminal)
        attempt.begin(study, scenarios, says_why=not finish)
        if scenarios[0].stop > 1:  # The attempt that it finishes had no test of its own.
            study.earlier_attempts = max(study.earlier_attempts - 1, 0)
        if attempt.is_over:
            return attempt.end()

        runner, evaluators = attempt.runner(lambda runs: runs.usual, attempt.on_standing)
        storage = attempt.optuna_log.storage
        found = runner.drive(
            [search_and_compare(each, attempt.on_trial, storage) for each in evaluators]
        )
        study.searches = [each.search for each in found]
        study.comparisons = [each.comparison for each in found]
        study.portfolios = [each.portfolio for each in found if each.portfolio]
        attempt.record()
        return replace(attempt.end(), samplers={each.search.label: each.sampler for each in found})


def run_comparison(scenarios: list[Scenario], options: RunOptions) -> Results:
    """Test each scenario's defaults against the first one's. A finished one is measured afresh."""
    with contextlib.ExitStack() as stack:
        attempt = Attempt(scenarios[0].settings, options, stack)
        scenarios = [each.scenario for each in attempt.try_out(scenarios)]
        if not scenarios[0].runs_users_code:  # Only a smoke test has chosen editions so far.
            scenarios = _in_open_editions(scenarios, attempt)
        study = open_record(scenarios)
        attempt.begin(study, scenarios)
        if not attempt.is_over:
            runner, evaluators = attempt.runner(lambda runs: runs.for_one_side)
            study.comparisons = runner.drive(compare_with_first(evaluators))
            attempt.record()
            for scenario in scenarios:
                attempt.ledger.close_edition(scenario.target.name, scenario.target.edition)
        return attempt.end()


def rebuild(ledger: Ledger, fingerprint: str, output: Path) -> Results:
    """Write a finished study's files and MLflow rows again, from the ledger alone."""
    study = ledger.study(fingerprint)
    store, optuna_log = Store.of(output, study.name), OptunaLog(ledger.folder, study)
    journal = Journal(ledger.folder / "report.log")  # The interim one may be another attempt's.
    journal.remove()
    with contextlib.ExitStack() as stack:
        stack.callback(journal.remove)
        stack.callback(optuna_log.close)
        tracker = stack.enter_context(contextlib.closing(Tracker(store, heading(study), journal)))
        return publish(study, ledger, store, tracker, optuna_log)


def _in_open_editions(scenarios: list[Scenario], attempt: Attempt) -> list[Scenario]:
    solvers = {scenario.target.name: scenario for scenario in scenarios}
    targets = attempt.checker.drive([attempt.editions.chosen(each) for each in solvers.values()])
    named = dict(zip(solvers, targets, strict=True))
    return [replace(scenario, target=named[scenario.target.name]) for scenario in scenarios]


def _built_on(
    source: Place, tried: list[Tried], attempt: Attempt
) -> tuple[list[Scenario], WarmStart]:
    """Warm-start the scenarios. Runs that still hold join this ledger, which needs no other."""
    scenarios, theirs = [each.scenario for each in tried], read_ledger(source.folder)
    earlier, stale = attempt_in(theirs, source.attempt, scenarios), set()
    targets = {each.challenger.target.name: each.challenger.target for each in earlier.comparisons}
    for scenario, job, _ in tried:
        then = targets.get(scenario.target.name)
        if not (job and then):
            continue
        check = attempt.editions.changes_since(theirs, then.edition, scenario, job)
        if not then.edition or attempt.checker.drive([check])[0]:
            stale.add(then.name)
        else:
            attempt.editions.take_over(scenario.target, theirs.inputs(then.name, then.edition))
    scenarios, warm_start = warm_started(scenarios, earlier, stale)
    for arm in (arm for each in scenarios if each.source for arm in each.source.reused):
        arm.runs = [attempt.ledger.find(run.key) or run for run in arm.runs]
        for run in arm.runs:
            attempt.ledger.commit(run)
    return scenarios, warm_start
