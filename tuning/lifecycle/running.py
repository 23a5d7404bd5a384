"""Runs a study: its runs go to the ledger, and all else follows from there."""

import contextlib
import math
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from swarmtune.algorithms.errors import InputError, RunError, cause_of, log
from swarmtune.tuning.comparison.contest import contests
from swarmtune.tuning.comparison.outcome import Outcome, outcomes_of
from swarmtune.tuning.execution.cluster.connecting import Scheduler
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.execution.time_budget import Command
from swarmtune.tuning.ledger.contents import Place, read_ledger, study_folder
from swarmtune.tuning.ledger.export import note_solver_folder, write_export
from swarmtune.tuning.ledger.files import write_text
from swarmtune.tuning.ledger.interim import Interim
from swarmtune.tuning.ledger.ledger import Ledger, open_ledger
from swarmtune.tuning.ledger.records import Run, StudyRecord, Trial, WarmStart
from swarmtune.tuning.lifecycle.changes import ingredients_of, what_changed
from swarmtune.tuning.lifecycle.editions import Editions
from swarmtune.tuning.lifecycle.smoke_test import Tried, try_out
from swarmtune.tuning.lifecycle.stages import tune_and_test
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.objectives.scales import calibrate, measure_of
from swarmtune.tuning.report.caveats import on_warm_start
from swarmtune.tuning.report.exports import export_of
from swarmtune.tuning.report.page import PAGE
from swarmtune.tuning.report.progress import StudyProgress
from swarmtune.tuning.report.tracking.rows import (
    final_drafts,
    heading,
    settles,
    trial_draft,
    tuned_draft,
)
from swarmtune.tuning.report.tracking.store import Store
from swarmtune.tuning.report.tracking.tracker import Tracker
from swarmtune.tuning.scenario.scenario import Scenario, open_record
from swarmtune.tuning.search.warm_start import attempt_at, find_earlier, warm_started
from swarmtune.tuning.targets.target import Job
from swarmtune.tuning.text.console import errors

_LEAVING_SECONDS = 1.0  # To stop the tracker, and to print the results.


@dataclass(frozen=True)
class Results:
    study: StudyRecord
    outcomes: list[Outcome]
    folder: Path
    store: Store
    tracker: Tracker
    scenarios: Sequence[Scenario] = ()  # As they were carried out.

    @property
    def measure(self) -> Measure:
        return self.outcomes[0].measure

    @property
    def report(self) -> Path:
        return self.folder / PAGE

    def export(self, outcome: Outcome) -> Path:
        return self.folder / outcome.export_name

    def artifacts(self, outcome: Outcome) -> list[Path]:
        return [self.report] if self.study.rival else [self.export(outcome), self.report]

    def options(self, outcome: Outcome) -> Path | None:
        """The file of the recommended configuration, in its solver's own form."""
        name, export = outcome.target.options_file, self.export(outcome)
        return export.with_name(f"{export.stem}-{name}") if name else None


def run_study(
    scenarios: list[Scenario],
    output: Path,
    workers: int | None,
    scheduler: Scheduler | None = None,
    started: float | None = None,
    finish: bool = False,
) -> Results:
    """Also resumes: the ledger answers for the runs that it has.

    `max_time` counts from `started`. With `finish`, the search has no runs but the ledger's.
    """
    settings, started = scenarios[0].settings, time.monotonic() if started is None else started
    name, end = settings.name, started + (settings.max_time or math.inf)
    store, source = Store.of(output, name), find_earlier(scenarios[0], output)
    with open_ledger(study_folder(output, name)) as ledger, contextlib.ExitStack() as stack:
        if finish and not ledger.latest():
            raise InputError(f"there is nothing to finish: {output} has no runs of {name}")
        editions, trier = Editions(ledger), Runner(workers, scheduler=scheduler)
        # First, so that a broken set-up leaves no attempt and no experiment behind.
        tried = try_out(scenarios, trier, ledger, editions, (time.monotonic() + end) / 2)
        scenarios, warm_start = [each.scenario for each in tried], None
        if source:
            scenarios, warm_start = _built_on(source, tried, trier, ledger, editions)
        if not (workers or scheduler or all(each.is_traced for each in tried)):
            log.warning(
                "this system does not show which files the solver opens, so its runs go one at a "
                "time. If they share no file, --workers allows more."
            )
            workers = 1
        study = open_record(scenarios)
        if finish and study.fingerprint not in ledger.finished():
            scenarios = [
                replace(scenario, stop=1 + ledger.starts(study.fingerprint))
                for scenario in scenarios
            ]
            study = open_record(scenarios)
        if warm_start:
            study.warm_start = warm_start
            errors.print(on_warm_start(study), soft_wrap=not errors.is_terminal)
        ingredients = ingredients_of(scenarios)
        if not finish and (earlier := ledger.ingredients_before(study)) is not None:
            told = what_changed(earlier, ingredients, editions.changes)
            if editions.measures_afresh and earlier == ingredients:
                told = "This comparison has finished before, and is measured afresh."
            errors.print(told, soft_wrap=not errors.is_terminal)
        tracker = stack.enter_context(_tracking(store, study))
        interim = stack.enter_context(contextlib.closing(Interim(ledger.folder, study)))
        study.earlier_attempts = ledger.begin(study, ingredients)
        if scenarios[0].stop > 1:  # The attempt that it finishes had no test of its own.
            study.earlier_attempts = max(study.earlier_attempts - 1, 0)
        if settings.max_time and study.fingerprint in ledger.finished():
            errors.print(
                "This study has had its time. With another max_time it goes on from there."
            )
            study = ledger.study(study.fingerprint)
            interim.remove()
            return replace(_publish(study, ledger, store, tracker, end), scenarios=scenarios)
        if settings.max_time:
            _report_writer()  # Its first import looks at every font, for which the end has no time.
        measure = measure_of(study)
        command = Command(
            started, len(scenarios), partial(tracker.seconds_needed, settles(measure))
        )
        evaluators = [Evaluator(scenario, command) for scenario in scenarios]
        progress = stack.enter_context(StudyProgress(evaluators, measure))

        def on_trial(scenario: Scenario, trial: Trial) -> None:
            draft = trial_draft(scenario.target.name, scenario.label, trial, measure, settled=False)
            tracker.add(draft, hold=trial.outcome == "survived")  # It may get more runs.
            progress.on_trial(scenario, trial)
            interim.add_trial(scenario.label, trial)

        def on_run(job: Job, run: Run, reused: bool) -> None:
            measure.see([run])
            progress.on_run(job, run, reused)
            interim.add_run(job.label, job.parameters, run)

        runner = Runner(workers, ledger, on_run, scheduler, editions.see)
        tunings = (
            tune_and_test(each.scenario, partial(on_trial, each.scenario), each)
            for each in evaluators
        )
        study.solvers = runner.drive(contests(evaluators) if study.rival else list(tunings))
        calibrate(study)
        ledger.finish(study, scenarios[0].target.folder if scenarios[0].runs_users_code else None)
        for scenario in scenarios if study.rival else ():
            ledger.close_edition(scenario.target.name, scenario.target.edition)
        interim.remove()
        progress.finishing()
        return replace(_publish(study, ledger, store, tracker, end), scenarios=scenarios)


def _built_on(
    source: Place, tried: list[Tried], runner: Runner, ledger: Ledger, editions: Editions
) -> tuple[list[Scenario], WarmStart]:
    """The runs that still hold join this ledger, so that it needs no other."""
    scenarios, theirs = [each.scenario for each in tried], read_ledger(source.folder)
    earlier, stale = attempt_at(source, scenarios), set()
    for scenario, job, _ in tried:
        for record in (
            each for each in earlier.solvers if job and each.solver == scenario.target.name
        ):
            check = editions.changes_since(theirs, record.edition, scenario, job)
            if not record.edition or runner.drive([check])[0]:
                stale.add(record.solver)
            else:
                editions.take_over(scenario.target, theirs.inputs(record.solver, record.edition))
    scenarios, warm_start = warm_started(scenarios, earlier, stale)
    for arm in (arm for scenario in scenarios if scenario.legacy for arm in scenario.legacy.reused):
        arm.runs = [ledger.find(run.key) or run for run in arm.runs]
        for run in arm.runs:
            ledger.commit(run)
    return scenarios, warm_start


def rebuild(ledger: Ledger, fingerprint: str, output: Path) -> Results:
    """Write a finished study's files and MLflow rows again, from the ledger alone."""
    study = ledger.study(fingerprint)
    store = Store.of(output, study.name)
    with _tracking(store, study) as tracker:
        return _publish(study, ledger, store, tracker)


@contextlib.contextmanager
def _tracking(store: Store, study: StudyRecord) -> Iterator[Tracker]:
    tracker = Tracker(store, heading(study))
    try:
        yield tracker
    finally:
        tracker.stop()


def _report_writer() -> Callable[[Sequence[Outcome], Path], None]:
    """Matplotlib is slow to import, so no run waits for it."""
    from swarmtune.tuning.report.page.writing import write_report

    return write_report


def _publish(
    study: StudyRecord, ledger: Ledger, store: Store, tracker: Tracker, end: float = math.inf
) -> Results:
    results = Results(study, outcomes_of(study), ledger.folder / study.fingerprint, store, tracker)
    tracker.hurry(final_drafts(results.outcomes))
    write_report = _report_writer()  # MLflow has its last rows to write meanwhile.
    try:
        results.folder.mkdir(exist_ok=True)
        if not study.rival:
            _write_exports(results, ledger.code_folder(study.fingerprint))
        write_report(results.outcomes, results.folder)
    except (OSError, sqlite3.Error) as error:
        raise RunError(
            f"cannot write to {results.folder}: {cause_of(error)}. Every run is in the ledger; "
            "put that right and run the same command again."
        ) from None
    tuned = (tuned_draft(each, results.artifacts(each)) for each in results.outcomes)
    tracker.finish(tuned, end - _LEAVING_SECONDS)
    return results


def _write_exports(results: Results, code: Path | None) -> None:
    if code:
        note_solver_folder(results.folder, code)
    for outcome in results.outcomes:
        write_export(export_of(outcome), results.export(outcome))
        if path := results.options(outcome):
            write_text(path, outcome.target.options(outcome.recommended.parameters))
