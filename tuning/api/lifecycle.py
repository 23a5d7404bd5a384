"""A study from its plans to its results: runs go to the ledger, and all else follows from there."""

import contextlib
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from swarmtune.algorithms.errors import RunError, cause_of
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.solver_outputs import Newcomers
from swarmtune.tuning.judging.measure import Measure
from swarmtune.tuning.judging.outcome import Outcome, outcomes_of
from swarmtune.tuning.judging.scales import calibrate, measure_of
from swarmtune.tuning.protocol.changes import ingredients_of, what_changed
from swarmtune.tuning.protocol.plan import Plan, open_record
from swarmtune.tuning.protocol.stages import tune_and_test
from swarmtune.tuning.protocol.trial_run import try_out
from swarmtune.tuning.store.export import note_solver_folder, write_export
from swarmtune.tuning.store.ledger import Ledger, open_ledger, study_folder
from swarmtune.tuning.store.records import Run, StudyRecord, Trial
from swarmtune.tuning.targets.target import Job
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.views.exports import export_of
from swarmtune.tuning.views.progress import StudyProgress
from swarmtune.tuning.views.report.page import PAGE, write_report
from swarmtune.tuning.views.tracking.rows import final_rows, heading, trial_row
from swarmtune.tuning.views.tracking.store import Store
from swarmtune.tuning.views.tracking.tracker import Tracker


@dataclass(frozen=True)
class Results:
    study: StudyRecord
    outcomes: list[Outcome]
    folder: Path
    store: Store
    tracker: Tracker
    plans: Sequence[Plan] = ()  # As they were carried out.

    @property
    def measure(self) -> Measure:
        return self.outcomes[0].measure

    @property
    def report(self) -> Path:
        return self.folder / PAGE

    def export(self, outcome: Outcome) -> Path:
        return self.folder / outcome.export_name


def run_study(
    plans: list[Plan], output: Path, workers: int | None, scheduler: str | None = None
) -> Results:
    """Also resumes: the ledger answers for the runs that it has."""
    name = plans[0].settings.name
    store = Store.of(output, name)
    with open_ledger(study_folder(output, name)) as ledger, contextlib.ExitStack() as stack:
        newcomers = Newcomers(plans[0].cases)
        stack.callback(newcomers.look, at_last=True)
        # First, so that a broken set-up leaves no attempt and no experiment behind.
        plans = try_out(plans, Runner(workers, scheduler=scheduler), ledger)
        study, ingredients = open_record(plans), ingredients_of(plans)
        if (earlier := ledger.ingredients_before(study)) is not None:
            errors.print(what_changed(earlier, ingredients), soft_wrap=not errors.is_terminal)
        tracker = stack.enter_context(_tracking(store, study))
        progress = stack.enter_context(StudyProgress(plans))
        measure = measure_of(study)

        def on_trial(plan: Plan, trial: Trial) -> None:
            measure.see(trial.runs)
            tracker.add(trial_row(plan.target.name, plan.label, trial, measure, final=False))
            progress.on_trial(plan, trial)

        def on_run(job: Job, run: Run, reused: bool) -> None:
            newcomers.look()
            progress.on_run(job, run, reused)

        runner = Runner(workers, ledger, on_run, scheduler)
        study.earlier_attempts = ledger.begin(study, ingredients)
        study.solvers = runner.drive(
            [tune_and_test(plan, partial(on_trial, plan)) for plan in plans]
        )
        calibrate(study)
        ledger.finish(study, plans[0].target.folder if plans[0].runs_users_code else None)
        progress.finishing()
        return replace(_publish(study, ledger, store, tracker), plans=plans)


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


def _publish(study: StudyRecord, ledger: Ledger, store: Store, tracker: Tracker) -> Results:
    results = Results(study, outcomes_of(study), ledger.folder / study.fingerprint, store, tracker)
    try:
        results.folder.mkdir(exist_ok=True)
        if code := ledger.code_folder(study.fingerprint):
            note_solver_folder(results.folder, code)
        for outcome in results.outcomes:
            write_export(export_of(outcome), results.export(outcome))
        write_report(results.outcomes, results.folder)
    except (OSError, sqlite3.Error) as error:
        raise RunError(
            f"cannot write to {results.folder}: {cause_of(error)}. Every run is in the ledger; "
            "put that right and run the same command again."
        ) from None
    rows = (final_rows(each, [results.export(each), results.report]) for each in results.outcomes)
    tracker.finish([row for own in rows for row in own])
    return results
