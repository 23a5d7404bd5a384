"""Writes the report and the files beside it."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from swarmtune.tuning.judging.caveats import caveats
from swarmtune.tuning.judging.front import trade_off
from swarmtune.tuning.judging.outcome import Outcome, full_budget
from swarmtune.tuning.protocol.seeds import stream_of
from swarmtune.tuning.store.files import write_text
from swarmtune.tuning.store.records import Run
from swarmtune.tuning.text.formatting import assignments
from swarmtune.tuning.views.report import PAGE, plots, speed_plots, tables
from swarmtune.tuning.views.report.formats import write_csv
from swarmtune.tuning.views.report.optuna_view import write_database

_FIRST_COLUMNS = ("solver", "stage", "configuration", "instance", "seed")
_OF_COSTS = ("cost", "error", "hit")
_OF_TIMES = ("time", "penalised_time", "cap", "status", "answer")
_LAST_COLUMNS = ("evaluations", "cpu_seconds", "failure", "solution", "parameters")


def write_report(outcomes: Sequence[Outcome], folder: Path) -> None:
    study, main = outcomes[0].study, full_budget(outcomes)
    sections = [_section(outcome, outcomes) for outcome in main]
    ranks = tables.ranks(main) if main[1:] else None
    page = render(
        PAGE,
        study=study,
        measure=main[0].measure,
        sections=sections,
        caveats=caveats(outcomes),
        ranks=ranks,
        boxes=list(plots.boxes(main)) if ranks else [],
    )
    write_text(folder / PAGE, page)
    write_text(folder / "table.md", "\n".join(each["table"].markdown() for each in sections))
    write_text(folder / "table.tex", "\n".join(each["table"].latex() for each in sections))
    middle = _OF_TIMES if study.penalty else _OF_COSTS
    rows = (row for each in outcomes for row in _runs(each))
    write_csv(folder / "runs.csv", (*_FIRST_COLUMNS, *middle, *_LAST_COLUMNS), rows)
    write_database(outcomes, folder / "optuna.db")


def render(template: str, **content: Any) -> str:
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return environment.get_template(template).render(content)


def _section(outcome: Outcome, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    record, points = outcome.record, trade_off(outcomes, outcome.record.solver)
    of_test = [plots.convergence, plots.time_to_target] if record.budget else [plots.pairs]
    if outcome.measure.is_timed:
        of_test = [speed_plots.cactus, speed_plots.by_instance]
    drawn = [
        *(draw(outcome) for draw in of_test),
        record.ablation and plots.ablation(outcome, record.ablation),
        plots.importance(outcome),
        plots.search_progress(outcome),
    ]
    return {
        "outcome": outcome,
        "changes": tables.changes(outcome),
        "table": tables.per_instance(outcome),
        "ablation": tables.ablation(outcome),
        "front": points and (tables.front(points), plots.front(points)),
        "plots": [plot for plot in drawn if plot],
    }


def _runs(outcome: Outcome) -> Iterator[list[object]]:
    measure = outcome.measure
    for label, arm in outcome.record.arms():
        parameters = assignments(arm.parameters)
        for run in arm.runs:
            yield [
                *(outcome.record.label, stream_of(run.seed), label),
                *(measure.instances[run.instance].name, run.seed),
                *(_of_time if measure.is_timed else _of_cost)(outcome, run),
                *(run.evaluations, run.cpu_seconds, run.failure, json.dumps(run.solution)),
                parameters,
            ]


def _of_cost(outcome: Outcome, run: Run) -> list[object]:
    measure, hit = outcome.measure, outcome.measure.hit(run)
    error = None if run.cost is None else measure.error(run.instance, run.cost)
    return [measure.result(run), error, None if hit is None else int(hit)]


def _of_time(outcome: Outcome, run: Run) -> list[object]:
    status = "flagged" if outcome.question.answers.is_wrong(run) else "solved"
    if not run.has_finished:
        status = "capped" if run.capped else "timed out" if run.timed_out else "failed"
    return [run.cost, outcome.measure.score(run.instance, run.cost), run.cap, status, run.answer]
