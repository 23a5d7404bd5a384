"""Writes the report and the files beside it."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from swarmtune.tuning.comparison.outcome import Outcome, SearchOutcome, full_budget, of_searches
from swarmtune.tuning.comparison.portfolio import portfolio_of
from swarmtune.tuning.ledger.files import replacing, write_text
from swarmtune.tuning.report.advice import advice_on, simpler_form
from swarmtune.tuning.report.caveats import caveats, on_sides
from swarmtune.tuning.report.frames import Rows, apart
from swarmtune.tuning.report.front import Point
from swarmtune.tuning.report.overview import Overview, overview_of, recommended_name
from swarmtune.tuning.report.page import PAGE, front, importance, plots, speed_plots, tables
from swarmtune.tuning.report.page.comparison import critical_difference_plot, paper_table
from swarmtune.tuning.report.page.drawing import Plot
from swarmtune.tuning.report.page.formats import Table, write_csv
from swarmtune.tuning.report.page.iohprofiler import write_profiles
from swarmtune.tuning.report.page.portfolio import selection_plot
from swarmtune.tuning.report.portfolio import (
    groups_table,
    members_table,
    on_portfolio,
    selector_in_words,
)
from swarmtune.tuning.report.usage import Commands
from swarmtune.tuning.report.wording import sentence
from swarmtune.tuning.text.formatting import assignments, spelled
from swarmtune.tuning.text.masking import without_variables

TEST_PLOTS: dict[str, Callable[[Outcome], Plot]] = {
    "convergence": plots.convergence,
    "time to target": plots.time_to_target,
    "pairs": plots.pairs,
    "cactus": speed_plots.cactus,
    "by instance": speed_plots.scatter_by_instance,
}
_TITLES = {"groups": "its groups", "features": "the selector", "portfolio": "the portfolio"}


def write_report(
    outcomes: Sequence[Outcome], points: Mapping[str, list[Point]], folder: Path
) -> None:
    """Write the page, the tables for a paper, every run, and the test's traces.

    `points` are those of each solver's trade-off.
    """
    if searches := of_searches(outcomes):
        for_paper = _write_study(searches, points, folder)
    else:
        for_paper = _write_comparison(outcomes, folder)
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
            "portfolio": None,
        }
        for each in outcomes
    ]
    page = render(
        "comparison.html",
        **_opening(outcomes, overview_of(outcomes, Commands())),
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


def _opening(outcomes: Sequence[Outcome], overview: Overview) -> dict[str, Any]:
    return {
        "study": outcomes[0].study,
        "presentation": outcomes[0].presentation,
        "overview": overview,
        "caveats": caveats(outcomes),
        "sides": on_sides(outcomes),
    }


def _write_study(
    outcomes: Sequence[SearchOutcome], points: Mapping[str, list[Point]], folder: Path
) -> list[Table]:
    main, overview = full_budget(outcomes), overview_of(outcomes, Commands())
    sections = [_section(outcome, points[outcome.target.name], overview) for outcome in main]
    ranks = tables.ranks(main) if len(main) > 1 else None
    page = render(
        PAGE,
        **_opening(outcomes, overview),
        sections=sections,
        ranks=ranks,
        boxes=list(plots.boxes(main)) if ranks else [],
    )
    write_text(folder / PAGE, page)
    return [each["table"] for each in sections]


def render(template: str, **content: Any) -> str:
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters |= {
        "colour": _colour,
        "sentence": sentence,
        "spelled": spelled,
        "without_variables": without_variables,
    }
    return environment.get_template(template).render(content)


def _colour(outcome: Outcome) -> str:
    """Return the class that colours a verdict's box."""
    return outcome.conclusion.split()[0]


def glance(outcomes: Sequence[Outcome], overview: Overview) -> str:
    """Return an overview, and each verdict with its main plot, as HTML for a notebook."""
    shown = []
    for outcome in full_budget(outcomes):
        portfolio = portfolio_of(outcome)
        verdicts = on_portfolio(portfolio) if portfolio else []
        shown.append(
            {"outcome": outcome, "plot": next(_test_plots(outcome)), "portfolio": verdicts}
        )
    return render("glance.html", **_opening(outcomes, overview), sections=shown)


def _test_plots(outcome: Outcome) -> Iterator[Plot]:
    has_traces = any(run.trace for run in outcome.paired.challenger)
    names = outcome.presentation.test_plots(bool(outcome.record.budget), has_traces)
    return (TEST_PLOTS[name](outcome) for name in names)


def _section(outcome: SearchOutcome, points: Sequence[Point], overview: Overview) -> dict[str, Any]:
    usage = Commands()
    advice = list(advice_on(outcome, partial(usage.retest, outcome)))
    if overview.is_about(outcome):
        advice = [each for each in advice if each not in overview.steps]
    else:
        advice = [*usage.configuration(outcome, recommended_name(outcome)), *advice]
    if simpler := simpler_form(outcome):
        advice.append(simpler)
    return {
        "outcome": outcome,
        "changes": importance.changes(outcome),
        "responses": list(importance.responses(outcome)),
        "figure": importance.figure_name(outcome),
        "advice": advice,
        "table": tables.per_instance(outcome),
        "metrics": tables.metrics(outcome),
        "ablation": tables.ablation(outcome),
        "portfolio": _portfolio_after(outcome),
        "front": points and _front(points),
        "plots": [*_test_plots(outcome), plots.search_progress(outcome)],
    }


def _portfolio_after(outcome: Outcome) -> dict[str, Any] | None:
    if not (portfolio := portfolio_of(outcome)):
        return None
    groups = groups_table(portfolio) if portfolio.groups else None
    outcomes = [each.outcome for each in portfolio.groups] or [portfolio.outcome]
    by_instance = tables.per_instance(portfolio.outcome) if portfolio.outcome else None
    return {
        "title": _TITLES[portfolio.record.kind],
        "verdicts": list(zip(outcomes, on_portfolio(portfolio), strict=True)),
        "tables": list(filter(None, [groups, members_table(portfolio)])),
        "selector": selector_in_words(portfolio),
        "plot": selection_plot(portfolio),
        "by_instance": by_instance,
    }


def _front(points: Sequence[Point]) -> tuple[Plot, list[Table]]:
    shown = [each for each in points if each.on_front or each.is_default]
    found = front.figures_table(points), front.parameters_table(shown)
    return front.plot(points), list(filter(None, found))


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
