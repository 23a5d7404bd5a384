"""Writes the report and the files beside it."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from swarmtune.tuning.judging.front import trade_off
from swarmtune.tuning.judging.outcome import Outcome, caveats, full_budget
from swarmtune.tuning.protocol.seeds import stream_of
from swarmtune.tuning.store.files import write_text
from swarmtune.tuning.text.formatting import assignments
from swarmtune.tuning.views.report import plots, tables
from swarmtune.tuning.views.report.formats import write_csv
from swarmtune.tuning.views.report.optuna_view import write_database

PAGE = "report.html"
_RUN_COLUMNS = (
    *("solver", "stage", "configuration", "instance", "seed", "cost", "error", "hit"),
    *("evaluations", "cpu_seconds", "failure", "solution", "parameters"),
)


def write_report(outcomes: Sequence[Outcome], folder: Path) -> None:
    study, main = outcomes[0].study, full_budget(outcomes)
    sections = [_section(outcome, outcomes) for outcome in main]
    ranks = tables.ranks(main) if main[1:] else None
    page = render(
        PAGE,
        study=study,
        measure=main[0].measure,
        sections=sections,
        caveats=caveats(study, main[0].measure),
        ranks=ranks,
        boxes=list(plots.boxes(main)) if ranks else [],
    )
    write_text(folder / PAGE, page)
    write_text(folder / "table.md", "\n".join(each["table"].markdown() for each in sections))
    write_text(folder / "table.tex", "\n".join(each["table"].latex() for each in sections))
    write_csv(folder / "runs.csv", _RUN_COLUMNS, (row for each in outcomes for row in _runs(each)))
    write_database(outcomes, folder / "optuna.db")


def render(template: str, **content: Any) -> str:
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return environment.get_template(template).render(content)


def _section(outcome: Outcome, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    record, points = outcome.record, trade_off(outcomes, outcome.record.solver)
    drawn = [
        *(
            [plots.convergence(outcome), plots.time_to_target(outcome)]
            if record.budget
            else [plots.pairs(outcome)]
        ),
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
            hit = measure.hit(run)
            yield [
                *(outcome.record.label, stream_of(run.seed), label),
                *(measure.instances[run.instance].name, run.seed),
                measure.instances[run.instance].shown(run.cost),
                None if run.cost is None else measure.error(run.instance, run.cost),
                None if hit is None else int(hit),
                *(run.evaluations, run.cpu_seconds, run.failure, json.dumps(run.solution)),
                parameters,
            ]
