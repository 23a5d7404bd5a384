"""A paper's tables and graphs, with our figure and the published one side by side."""

from collections.abc import Iterator, Sequence

import numpy as np

from swarmtune.tuning.instances.public.published import paper_figures
from swarmtune.tuning.report.page.drawing import Plot, drawing, fit_scale
from swarmtune.tuning.report.page.formats import Table
from swarmtune.tuning.reproduction.cells import Cell
from swarmtune.tuning.reproduction.figures import STANDINGS, compare, costs_of, describe, standing
from swarmtune.tuning.reproduction.paper import Paper, TableLayout
from swarmtune.tuning.text.formatting import MISSING

_LEAST_ERROR = 1e-16  # For a logarithmic axis.


def _by_instance(cells: Sequence[Cell], experiment: str) -> dict[str, dict[str, Cell]]:
    groups: dict[str, dict[str, Cell]] = {}
    for cell in cells:
        if cell.name == experiment:
            groups.setdefault(cell.instance.name, {})[cell.contender] = cell
    return groups


def build_table(name: str, paper: Paper, layout: TableLayout, cells: Sequence[Cell]) -> Table:
    """Make one table of the paper with this name, with our figure before each of its own."""
    contenders = layout.contenders or paper.experiments[layout.experiment].contenders
    has_several = len(contenders) > 1
    rows = []
    for place, group in _groups(layout, contenders, cells).items():
        for contender in contenders:
            printed = paper_figures(name).get((contender, place), {})
            row = [place, contender] if has_several else [place]
            for statistic in layout.statistics:
                row += [_ours(statistic, contender, group), printed.get(statistic) or MISSING]
            rows.append(row)
    headings = ["set" if layout.overall else "instance"]
    if has_several:
        headings.append("solver")
    numbers_from = len(headings)
    for statistic in layout.statistics:
        headings += [statistic.replace("_", " ").replace("@", " at "), "paper"]
    return Table(layout.title, headings, rows, numbers_from)


def _groups(
    layout: TableLayout, contenders: list[str], cells: Sequence[Cell]
) -> dict[str, dict[str, list[Cell]]]:
    """Return the cells behind a table, by the row's instance or set, and then by contender."""
    instances = _by_instance(cells, layout.experiment)
    if layout.overall:
        every = {name: [own[name] for own in instances.values()] for name in contenders}
        return {layout.experiment: every}
    return {
        instance: {name: [cell] for name, cell in own.items()}
        for instance, own in instances.items()
        if not layout.instances or instance in layout.instances
    }


def _ours(statistic: str, contender: str, group: dict[str, list[Cell]]) -> str:
    if statistic in STANDINGS:
        return standing(statistic, contender, group)
    if " - " in contender:
        return compare(statistic, *(group[name][0] for name in contender.split(" - ")))
    return describe(statistic, group[contender])


def graphs(paper: Paper, cells: Sequence[Cell]) -> Iterator[Plot]:
    """Yield a convergence plot for each instance of the experiments that have graphs."""
    for name, experiment in paper.experiments.items():
        if experiment.graphs:
            for instance, by_contender in _by_instance(cells, name).items():
                yield _convergence(instance, by_contender)


def _convergence(instance: str, cells: dict[str, Cell]) -> Plot:
    plot = Plot(instance, "Median error.")
    with drawing(plot, 2.6) as axes:
        for label, cell in cells.items():
            assert cell.instance.best_known
            optimum = 0 if cell.experiment.errors else cell.instance.best_known.value
            spent = np.linspace(0, max(run.evaluations for run in cell.runs), 51)[1:]
            errors = [np.median(costs_of(cell, at)) - optimum for at in spent]
            axes.plot(spent, np.maximum(errors, _LEAST_ERROR), label=label)
        axes.set(xlabel="evaluations")
        fit_scale(axes, "y", (error for line in axes.lines for error in line.get_ydata()))
        axes.legend(fontsize=8)
    return plot
