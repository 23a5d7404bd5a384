"""Writes a finished study's exports, its report and its Optuna studies, and completes MLflow."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import RunError, cause_of
from swarmtune.tuning.comparison.outcome import (
    Outcome,
    SearchOutcome,
    full_budget,
    of_searches,
    outcomes_of,
)
from swarmtune.tuning.comparison.portfolio import PortfolioOutcome, portfolio_of
from swarmtune.tuning.ledger.export import Export, note_solver_folder, write_export
from swarmtune.tuning.ledger.files import write_text
from swarmtune.tuning.ledger.ledger import Ledger
from swarmtune.tuning.ledger.records import StudyRecord
from swarmtune.tuning.report.exports import export_of
from swarmtune.tuning.report.front import Point, trade_off
from swarmtune.tuning.report.optuna_view import OptunaLog
from swarmtune.tuning.report.page import PAGE
from swarmtune.tuning.report.tracking.rows import challenger_row, point_rows, portfolio_rows
from swarmtune.tuning.report.tracking.store import Store
from swarmtune.tuning.report.tracking.tracker import Tracker
from swarmtune.tuning.report.usage import options_file
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.sampling.batch import BatchSampler

_LEAVING_SECONDS = 1.0  # To stop the tracker, and to print the results.


@dataclass(frozen=True)
class Results:
    study: StudyRecord
    outcomes: list[Outcome]
    folder: Path
    store: Store
    tracker: Tracker
    scenarios: Sequence[Scenario] = ()  # As they were carried out.
    samplers: Mapping[str, BatchSampler] = field(default_factory=dict)  # By their searches' labels.
    # The name of each search in the user's Optuna storage, by its label.
    optuna_names: Mapping[str, str] = field(default_factory=dict)

    @property
    def searches(self) -> list[SearchOutcome]:
        return of_searches(self.outcomes)

    @cached_property
    def points(self) -> dict[str, list[Point]]:
        """Return the points of each solver's trade-off."""
        return {
            each.target.name: trade_off(self.searches, each.target.name)
            for each in full_budget(self.searches)
        }

    @cached_property
    def portfolios(self) -> dict[str, PortfolioOutcome]:
        """Return what each solver has beyond one configuration, by its label."""
        return {each.label: found for each in self.searches if (found := portfolio_of(each))}

    @property
    def exported(self) -> list[SearchOutcome]:
        """Return the outcomes that have an export."""
        points = (each.outcome for own in self.points.values() for each in own)
        return list({each.label: each for each in (*self.searches, *points)}.values())

    @property
    def report(self) -> Path:
        return self.folder / PAGE

    def export(self, outcome: SearchOutcome) -> Path:
        return self.folder / outcome.export_name

    def artifacts(self, outcome: Outcome) -> list[Path]:
        return [
            *(path for each in of_searches([outcome]) for path in self.files(each)),
            self.report,
        ]

    def files(self, outcome: SearchOutcome) -> list[Path]:
        own = [self.export(outcome), self.options(outcome)]
        return [*filter(None, own), *self.members_options(outcome)]

    def members_options(self, outcome: SearchOutcome) -> dict[Path, Values]:
        """Return the files of a portfolio's members in their solver's own form, if it has one."""
        portfolio, files = self.portfolios.get(outcome.label), {}
        for member in portfolio.members if portfolio else ():
            if name := options_file(outcome, member.name):
                files[self.folder / name] = member.arm.parameters
        return files

    def options(self, outcome: SearchOutcome) -> Path | None:
        """Return the file of the recommended configuration in its solver's own form, if any."""
        name = options_file(outcome)
        return self.folder / name if name else None


def publish(
    study: StudyRecord,
    ledger: Ledger,
    store: Store,
    tracker: Tracker,
    optuna_log: OptunaLog,
    deadline: float = math.inf,
) -> Results:
    """Write every view of a finished study. MLflow is waited for until the `deadline`."""
    results = Results(study, outcomes_of(study), ledger.folder / study.fingerprint, store, tracker)
    tracker.add_outcomes(results.outcomes)
    write_report = report_writer()  # MLflow has its last rows to write meanwhile.
    try:
        results.folder.mkdir(exist_ok=True)
        _write_exports(results, ledger.code_folder(study.fingerprint))
        optuna_log.settle(results.searches)
        write_report(results.outcomes, results.points, results.folder)
    except OSError as error:
        raise RunError(
            f"cannot write to {results.folder}: {cause_of(error)}. Every run is in the ledger; "
            "put that right and run the same command again."
        ) from None
    tracker.add(challenger_row(each, results.artifacts(each)) for each in results.outcomes)
    tracker.add(point_rows(results.points, results.files))
    tracker.add(row for each in results.portfolios.values() for row in portfolio_rows(each))
    tracker.finish(deadline - _LEAVING_SECONDS)
    stored_as = optuna_log.finish(deadline - _LEAVING_SECONDS)
    ledger.note_published(study)
    return replace(results, optuna_names=stored_as)


def keep_export(outcome: SearchOutcome, export: Export, folder: Path) -> None:
    """Write an outcome's export under another name, before a retest's takes its place."""
    suffix = f".before-retest-{outcome.record.retests + 1}.json"
    folder.mkdir(exist_ok=True)
    write_export(export, (folder / outcome.export_name).with_suffix(suffix))


def report_writer() -> Callable[[Sequence[Outcome], Mapping[str, list[Point]], Path], None]:
    """Import the report's writer. Matplotlib is slow to import, so no run waits for it."""
    from swarmtune.tuning.report.page.writing import write_report

    return write_report


def _write_exports(results: Results, code: Path | None) -> None:
    if code and results.searches:
        note_solver_folder(results.folder, code)
    for outcome in results.exported:
        write_export(export_of(outcome), results.export(outcome))
        if path := results.options(outcome):
            write_text(path, outcome.target.options(outcome.recommended.parameters))
        for path, parameters in results.members_options(outcome).items():
            write_text(path, outcome.target.options(parameters))
