"""A paper's tables and graphs, with our figure and the published one side by side."""

from collections.abc import Iterator, Sequence

import numpy as np

from tuning.analysis.figures import MISSING
from tuning.data.published import paper_figures
from tuning.report.drawing import Plot, drawing, plain_ticks
from tuning.report.formats import Table
from tuning.reproduction.protocol import Layout, Protocol
from tuning.reproduction.running import Cell
from tuning.reproduction.statistics import compare, costs_of, describe

_LEAST_ERROR = 1e-16  # For a logarithmic axis.


def _by_instance(cells: Sequence[Cell], experiment: str) -> dict[str, dict[str, Cell]]:
    groups: dict[str, dict[str, Cell]] = {}
    for cell in cells:
        if cell.name == experiment:
            groups.setdefault(cell.case.name, {})[cell.contender] = cell
    return groups


def build_table(paper: str, protocol: Protocol, layout: Layout, cells: Sequence[Cell]) -> Table:
    contenders = layout.contenders or protocol.experiments[layout.experiment].contenders
    rows = []
    for instance, own in _by_instance(cells, layout.experiment).items():
        for contender in contenders if instance in (layout.instances or [instance]) else ():
            first, *second = (own[name] for name in contender.split(" - "))
            printed = paper_figures(paper).get((contender, instance), {})
            row = [instance, contender] if contenders[1:] else [instance]
            for name in layout.statistics:
                ours = compare(name, first, *second) if second else describe(name, first)
                row += [ours, printed.get(name) or MISSING]
            rows.append(row)
    names = ["instance", "solver"] if contenders[1:] else ["instance"]
    labels = [each.replace("_", " ").replace("@", " at ") for each in layout.statistics]
    headings = [text for label in labels for text in (label, "paper")]
    return Table(layout.title, names + headings, rows, len(names))


def graphs(protocol: Protocol, cells: Sequence[Cell]) -> Iterator[Plot]:
    for name, experiment in protocol.experiments.items():
        for instance, own in _by_instance(cells, name).items() if experiment.graphs else ():
            plot = Plot(instance, "Median error.")
            with drawing(plot, 2.6) as axes:
                for label, cell in own.items():
                    assert cell.case.best_known
                    optimum = 0 if experiment.errors else cell.case.best_known.value
                    spent = np.linspace(0, max(run.evaluations for run in cell.runs), 51)[1:]
                    errors = [np.median(costs_of(cell, at)) - optimum for at in spent]
                    axes.semilogy(spent, np.maximum(errors, _LEAST_ERROR), label=label)
                axes.set(xlabel="evaluations")
                plain_ticks(axes, "x")
                axes.legend(fontsize=8)
            yield plot
