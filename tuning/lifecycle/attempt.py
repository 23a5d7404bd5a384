"""One attempt at a study or a comparison: its runs go to the ledger, and all else follows."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from optuna.storages import BaseStorage

from swarmtune.algorithms.errors import RunError, log
from swarmtune.tuning.comparison.outcome import calibrate
from swarmtune.tuning.execution.cluster.connecting import Scheduler
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.run_budget import RunBudget
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.execution.time_budget import Command
from swarmtune.tuning.ledger.contents import study_folder
from swarmtune.tuning.ledger.interim import Interim
from swarmtune.tuning.ledger.ledger import open_ledger
from swarmtune.tuning.ledger.records import StudyRecord, Trial
from swarmtune.tuning.ledger.run import Probe, Run, Status
from swarmtune.tuning.lifecycle.changes import ingredients_of, what_changed
from swarmtune.tuning.lifecycle.editions import Editions
from swarmtune.tuning.lifecycle.results import Results, publish, report_writer
from swarmtune.tuning.lifecycle.smoke_test import Tried, try_out
from swarmtune.tuning.report.optuna_view import OptunaLog
from swarmtune.tuning.report.progress import Standing, StudyProgress
from swarmtune.tuning.report.tracking.launcher import start_early
from swarmtune.tuning.report.tracking.rows import heading, progress_row
from swarmtune.tuning.report.tracking.store import Store
from swarmtune.tuning.report.tracking.tracker import REVISION_SECONDS, ROW_SECONDS, Tracker
from swarmtune.tuning.scenario.identity import probes_key
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.formatting import assignments, joined


@dataclass(frozen=True)
class RunOptions:
    """How a study is run. None of this changes a result."""

    output: Path
    workers: int | None = None
    scheduler: Scheduler | None = None
    started: float = field(default_factory=time.monotonic)  # `max_time` counts from here.
    storage: BaseStorage | None = None  # The user's, for a copy of the Optuna studies.


class UnknownParameterError(RunError):
    """An objective has asked its trial for a parameter that the configuration lacks."""


class Attempt:
    """Holds the ledger and the live views, which `stack` closes.

    Its steps come in order: `try_out`, `begin` or `reopen`, `runner` unless it `is_over`, `end`.
    """

    def __init__(
        self,
        settings: Settings,
        options: RunOptions,
        stack: contextlib.ExitStack,
        folder: Path | None = None,
    ) -> None:
        self._settings, self._options, self._stack = settings, options, stack
        self.deadline = options.started + (settings.max_time or math.inf)
        self._store, self.workers = Store.of(options.output, settings.name), options.workers
        start_early()
        folder = folder or study_folder(options.output, settings.name)
        self.ledger = stack.enter_context(open_ledger(folder))
        self._why_over = ""
        self._unreadable: set[str] = set()
        self.editions = Editions(self.ledger)
        self.checker = Runner(options.workers, scheduler=options.scheduler)  # It stores no run.

    def try_out(self, scenarios: list[Scenario]) -> list[Tried]:
        """Smoke-test the solvers first, so that a broken one leaves no attempt behind."""
        halfway = (time.monotonic() + self.deadline) / 2
        tried = try_out(scenarios, self.checker, self.ledger, self.editions, halfway)
        if not (self.workers or self._options.scheduler or all(each.is_traced for each in tried)):
            log.warning(
                "this system does not show which files the solver opens, so its runs go one at a "
                "time. If they share no file, ask for more workers."
            )
            self.workers = 1
        return tried

    def begin(self, study: StudyRecord, scenarios: list[Scenario], says_why: bool = True) -> None:
        """Enter the attempt in the ledger and open its views. A new one `says_why` it is new."""
        ledger, ingredients = self.ledger, ingredients_of(scenarios)
        earlier = ledger.ingredients_before(study)
        if says_why and earlier is not None:
            told = what_changed(earlier, ingredients, self.editions.changes)
            if self.editions.measures_afresh and earlier == ingredients:
                told = "This comparison has finished before, and is measured afresh."
            errors.print(told, soft_wrap=not errors.is_terminal)
        self._open_views(study, scenarios)
        study.earlier_attempts = ledger.begin(study, ingredients)
        if study.fingerprint not in ledger.finished():
            return
        if ledger.study(study.fingerprint).retests:
            self._why_over = "This study has been retested, and these are its latest results."
        elif self._settings.max_time:
            # With more time it would make other runs, and be another study under its fingerprint.
            self._why_over = (
                "This study has had its time. With another max_time it goes on from there."
            )

    def reopen(self, study: StudyRecord, scenarios: list[Scenario]) -> None:
        """Take a finished attempt up again, for further runs of these scenarios."""
        self._open_views(study, scenarios)
        self.ledger.take_up(study)

    @property
    def is_over(self) -> bool:
        """Say whether the ledger's record of it stands, so that nothing is to be run."""
        return bool(self._why_over)

    def _open_views(self, study: StudyRecord, scenarios: list[Scenario]) -> None:
        ledger, stack = self.ledger, self._stack
        self._study, self._scenarios = study, scenarios
        self._interim = Interim(ledger.folder, study)
        stack.callback(self._interim.journal.close)
        self._tracker = Tracker(self._store, heading(study), self._interim.journal)
        stack.callback(self._tracker.close)
        self.optuna_log = OptunaLog(ledger.folder, study, self._options.storage)
        stack.callback(self.optuna_log.close)

    def runner(
        self,
        expected_runs: Callable[[RunBudget], int],
        on_standing: Callable[[Standing], None] | None = None,
    ) -> tuple[Runner, list[Evaluator]]:
        """Return the runner of the attempt's jobs, and an evaluator for each scenario."""
        study, scenarios, options = self._study, self._scenarios, self._options
        if self._settings.max_time:
            report_writer()  # Its first import looks at every font, for which the end has no time.
        objective = scenarios[0].objective
        measure = objective.measure(study.instances + study.cheap_instances)
        self._presentation = objective.presentation(measure)
        revision_seconds = REVISION_SECONDS if measure.is_provisional else 0.0
        command = Command(options.started, len(scenarios), ROW_SECONDS, revision_seconds)
        evaluators = [Evaluator(scenario, command) for scenario in scenarios]
        progress = StudyProgress(evaluators, expected_runs, self._presentation, on_standing)
        self._progress = self._stack.enter_context(progress)
        runner = Runner(
            self.workers, self.ledger, self._on_run, options.scheduler, self.editions.see
        )
        return runner, evaluators

    def on_trial(self, scenario: Scenario, trial: Trial) -> None:
        self._interim.add_trial(scenario.label, trial)
        self._tracker.add_trial(scenario, trial, self._presentation)
        self._progress.on_trial(scenario, trial)

    def on_standing(self, standing: Standing) -> None:
        self._tracker.add([progress_row(standing)])

    def _on_run(self, job: Job, run: Run, reused: bool) -> None:
        if run.trial and run.trial.suggested:
            self._refuse(job, run)
        if run.status is Status.UNREADABLE and run.instance not in self._unreadable:
            self._unreadable.add(run.instance)
            log.warning(f"{run.failure}. It is set aside.")
        self._presentation.measure.see([run])
        self._progress.on_run(job, run, reused)
        self._interim.add_run(job.label, job.parameters, run)

    def _refuse(self, job: Job, run: Run) -> None:
        """Stop at a run that drew values of its own. It joins the runs that show the space."""
        assert run.trial
        self.ledger.note_probe(probes_key(self._scenarios[0]), Probe(fixed=job.parameters, run=run))
        names = [name for name in run.trial.suggested if name not in job.parameters]
        raise UnknownParameterError(
            f"with {assignments(job.parameters)}, {job.target.name} also asks for {joined(names)}"
        )

    def record(self) -> None:
        """Store the study's record, once it has its searches and comparisons."""
        first = self._scenarios[0]
        calibrate(self._study)
        if first.runs_users_code:
            self.ledger.finish(self._study, code=first.target.folder)
        else:
            files = [each.path for each in first.instances if each.path]
            self.ledger.finish(self._study, files=files)
        self._progress.finishing()

    def end(self) -> Results:
        """Write the results."""
        study = self._study
        if self.is_over:
            errors.print(self._why_over)
            study = self.ledger.study(study.fingerprint)
        results = publish(
            study, self.ledger, self._store, self._tracker, self.optuna_log, self.deadline
        )
        self._interim.journal.remove()
        return replace(results, scenarios=self._scenarios)
