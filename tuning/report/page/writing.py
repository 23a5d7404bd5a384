"""Writes the report and the files beside it."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from swarmtune.tuning.comparison.choice import choice_among
from swarmtune.tuning.comparison.outcome import Outcome, full_budget
from swarmtune.tuning.ledger.files import replacing, write_text
from swarmtune.tuning.report.advice import advice_on
from swarmtune.tuning.report.caveats import caveats, on_sides
from swarmtune.tuning.report.frames import Rows, apart
from swarmtune.tuning.report.front import trade_off
from swarmtune.tuning.report.page import PAGE, importance, plots, speed_plots, tables
from swarmtune.tuning.report.page.comparison import critical_difference_plot, paper_table
from swarmtune.tuning.report.page.drawing import Plot
from swarmtune.tuning.report.page.formats import Table, write_csv
from swarmtune.tuning.report.page.iohprofiler import write_profiles
from swarmtune.tuning.report.page.optuna_view import write_database
from swarmtune.tuning.text.formatting import assignments, spelled
from swarmtune.tuning.text.masking import without_variables


def write_report(outcomes: Sequence[Outcome], folder: Path) -> None:
    write = _write_comparison if outcomes[0].study.rival else _write_study
    for_paper = write(outcomes, folder)
    write_text(folder / "table.md", "\n".join(each.markdown() for each in for_paper))
    write_text(folder / "table.tex", "\n".join(each.latex() for each in for_paper))
    _write_runs(Rows.of(outcomes), folder / "runs.csv")
    write_profiles(outcomes, folder / "iohprofiler")


def _write_comparison(outcomes: Sequence[Outcome], folder: Path) -> list[Table]:
    table, plot = paper_table(outcomes), critical_difference_plot(outcomes)
    sections = [
        {
            "outcome": each,
            "table": tables.per_instance(each),
            "metrics": tables.metrics(each),
            "plots": list(_test_plots(each)),
        }
        for each in outcomes
    ]
    page = render(
        "comparison.html",
        **_opening(outcomes),
        sections=sections,
        table=table,
        critical=plot,
        ranks=tables.ranks(outcomes),
        boxes=list(plots.boxes(outcomes)),
    )
    write_text(folder / PAGE, page)
    if plot:
        with replacing(folder / "critical-differences.pdf") as draft:
            draft.write_bytes(plot.pdf)
    return [table]


def _opening(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    return {
        "study": outcomes[0].study,
        "measure": outcomes[0].measure,
        "choice": choice_among(outcomes),
        "caveats": caveats(outcomes),
        "sides": on_sides(outcomes),
    }


def _write_study(outcomes: Sequence[Outcome], folder: Path) -> list[Table]:
    main = full_budget(outcomes)
    sections = [_section(outcome, outcomes) for outcome in main]
    ranks = tables.ranks(main) if main[1:] else None
    page = render(
        PAGE,
        **_opening(outcomes),
        sections=sections,
        ranks=ranks,
        boxes=list(plots.boxes(main)) if ranks else [],
    )
    write_text(folder / PAGE, page)
    write_database(outcomes, folder / "optuna.db")
    return [each["table"] for each in sections]


def render(template: str, **content: Any) -> str:
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters |= {"spelled": spelled, "without_variables": without_variables}
    return environment.get_template(template).render(content)


def glance(outcomes: Sequence[Outcome]) -> str:
    """For a notebook: each verdict with its main plot."""
    shown = [{"outcome": each, "plot": next(_test_plots(each))} for each in full_budget(outcomes)]
    return render("glance.html", **_opening(outcomes), sections=shown)


def _test_plots(outcome: Outcome) -> Iterator[Plot]:
    kinds = [plots.convergence, plots.time_to_target] if outcome.record.budget else [plots.pairs]
    if any(run.trace for run in outcome.question.sides.after) and not outcome.record.budget:
        kinds = [plots.convergence, plots.pairs]
    if outcome.measure.is_timed:
        kinds = [speed_plots.cactus, speed_plots.by_instance]
    return (draw(outcome) for draw in kinds)


def _section(outcome: Outcome, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    points = trade_off(outcomes, outcome.record.solver)
    drawn = [
        *_test_plots(outcome),
        plots.search_progress(outcome),
    ]
    return {
        "outcome": outcome,
        "changes": importance.changes(outcome),
        "responses": list(importance.responses(outcome)),
        "figure": importance.figure_name(outcome),
        "advice": list(advice_on(outcome)),
        "table": tables.per_instance(outcome),
        "metrics": tables.metrics(outcome),
        "ablation": tables.ablation(outcome),
        "front": points and (tables.front(points), plots.front(points)),
        "plots": [plot for plot in drawn if plot],
    }


def _write_runs(rows: Rows, path: Path) -> None:
    columns = [*rows.run_columns, "parameters"]
    names = (name for _, run in rows.runs() for name in run.metrics or ())
    metrics = apart(names, columns, "metric_")

    def lines() -> Iterator[list[object]]:
        for entry in rows.entries:
            parameters = assignments(entry.arm.parameters)
            for run in entry.arm.runs:
                *figures, solution = rows.of_run(entry, run)
                further = map((run.metrics or {}).get, metrics)
                yield [*figures, json.dumps(solution), parameters, *further]

    write_csv(path, [*columns, *metrics.values()], lines())
